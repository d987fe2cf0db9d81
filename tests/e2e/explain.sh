#!/usr/bin/env bash
# `nandbed explain`, and the fault `tear`.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# expect_explained JQ_CONDITION [OPTION...]
expect_explained() {
  nandbed explain a.img "${@:2}" --json >said
  jq -e "$1" said >/dev/null || fail "not $1 in $(jq -c . said)"
}

test_the_history_has_what_the_log_has() {
  local logged
  nandbed create a.img --blocks 64 --bad-blocks 0
  nandbed inject a.img fail-program=9 fail-erase=3
  nandbed power a.img off --after 200
  serve a.img --log log
  expect_failure io 'write 0 1M'
  logged=$(jq -sc 'map(select(.result != "ok") | {time_ns, block, page})' log)
  expect_explained "[.events[] | {time_ns, block, page}] == $logged and [.events[].event] == [\"failed\", \"failed\", \"cut\"]"
  stop_server
  cp a.img before.img
  expect_explained '.cut == 1' --page "$(jq '.[2].page' <<<"$logged")"
  expect_explained '.state == "bad" and .pages[8].state == "failed"' --block "$(jq '.[0].block' <<<"$logged")"
  nandbed explain a.img | grep -q 'cut 1 tore the program'
  nandbed explain a.img --offset 4k
  cmp a.img before.img
}

test_an_offset_leads_to_its_page_under_each_ftl() {
  local ftl page
  for ftl in page ssfdc; do
    nandbed create a.img --chip K9Q1G08V0A --ftl $ftl --blocks 128 --force
    serve a.img
    io 'write -P 0x5A 1M 512' flush
    expect_explained '.state == "unmapped"' --offset 1100k
    expect_explained '.state == "stored"' --offset 0x100001
    page=$(jq .flash.page said)
    nandbed inject a.img "gravepages=$page:1"
    expect_explained '.state == "stored"' --offset 1M
    io 'read -P 0x5A 1M 512'
    expect_explained '.state == "unreadable" and .flash.state == "dead"' --offset 1M
    stop_server
    expect_explained '.state == "unreadable" or .state == "lost"' --offset 1M
    nandbed inject a.img --clear
    nandbed dump a.img $ftl.bin
    expect_equal "$(od -An -tx1 -N1 -j $((page * 528)) $ftl.bin)" " 5a"
  done
}

test_a_violation_has_its_page_and_the_history_is_bounded() {
  nandbed create a.img --ftl none --blocks 16 --bad-blocks 0
  {
    echo 'cmd 00; addr 00 00 45 00 00; cmd 30; wait'
    for _ in {1..300}; do echo 'cmd 42'; done
  } | nandbed bus a.img - >/dev/null 2>&1 || true
  expect_explained '.violations == 300 and (.events | length == 256 and all(.page == 69 and .rule == "unknown-command"))'
  nandbed explain a.img | grep -q '246 earlier events'
}

test_a_place_that_is_not_there_is_refused() {
  nandbed create a.img --blocks 64
  expect_error 2 "the last is 4095" nandbed explain a.img --page 4096
  expect_error 2 "the last is 63" nandbed explain a.img --block 64
  expect_error 2 "there is no offset" nandbed explain a.img --offset 1G
  expect_error 2 "only one" nandbed explain a.img --page 1 --block 1
}

test_tear_is_a_fault_like_any_other() {
  nandbed create a.img --blocks 64
  nandbed inject a.img tear=Clean
  expect_equal "$(nandbed inject a.img --list)" tear=clean
  echo 'tear = "torn"' >faults.toml
  expect_equal "$(nandbed inject a.img --file faults.toml --list)" tear=torn
  expect_equal "$(nandbed inject a.img tear=weak --list)" ""
  expect_error 2 "did you mean 'torn'" nandbed inject a.img tear=tron
}

main "$@"
