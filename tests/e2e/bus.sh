#!/usr/bin/env bash
# The chip through `nandbed bus`, and users' own profiles.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

blank() { nandbed create a.img --ftl none --blocks 64 --bad-blocks 0; }

test_a_script_prints_what_it_reads_and_its_writes_last() {
  blank
  expect_equal "$(nandbed bus a.img - <<<'cmd 90; addr 00; read 5')" "c8 da 90 95 44"
  nandbed bus a.img - <<<'cmd 80; addr 00 00 40 00 00; write 12 34; cmd 10; wait'
  nandbed bus a.img - --json >out <<<'cmd 00; addr 00 00 40 00 00; cmd 30; wait; read 3'
  expect_equal "$(jq -c '[.ok, .output]' out)" '[true,["12 34 ff"]]'
}

test_a_violation_is_named_and_strict_stops_at_it() {
  blank
  printf '%s\n' 'cmd 80; addr 00 00 41 00 00; write 00; cmd 10; wait' \
    'cmd 80; addr 00 00 40 00 00; write 00; cmd 10; wait' 'cmd 70; read 1' >order.bus
  cp a.img b.img
  expect_error 0 "order.bus:2: " nandbed bus a.img order.bus
  expect_info a.img '.violations_by_rule == {"page-order": 1}'
  expect_error 1 "page-order" nandbed bus b.img order.bus --strict
}

test_a_script_that_cuts_the_power_leaves_it_off() {
  blank
  nandbed bus a.img - <<<'power off'
  expect_info a.img '.state == "off" and .power_cuts == 1'
  nandbed bus a.img - <<<'power off; power on'
  expect_info a.img '.state == "ok" and .power_cuts == 2'
}

test_a_bad_script_changes_nothing() {
  blank
  cp a.img before.img
  printf '%s\n' 'cmd 60; addr 40 00 00; cmd d0' 'wiat' >typo.bus
  expect_error 2 "typo.bus:2" nandbed bus a.img typo.bus
  expect_error 2 "holds no statement" nandbed bus a.img - </dev/null
  cmp a.img before.img
  expect_error 1 "stdin:1" nandbed bus a.img - <<<'cmd 90; addr 00; expect c9'
}

test_a_closed_stream_never_leads_into_the_image() {
  nandbed create a.img --blocks 64 >&-
  nandbed bus a.img - <<<'cmd 77' 2>&-
  nandbed endure a.img --writes 8M --json >&- <&-
  nandbed check a.img
}

test_the_log_and_the_energy_follow_the_datasheet() {
  blank
  nandbed bus a.img - --log flash.log <<<'cmd 60; addr 80 00 00; cmd d0; wait'
  expect_equal "$(jq -c '[.op, .block]' flash.log)" '["erase",2]'
  # 2 ms at 15 mA and 3.3 V.
  expect_info a.img '.energy_joules / 99e-6 | . > 0.999 and . < 1.001'
}

test_an_edited_profile_gives_an_8_gib_part_with_4_kib_pages() {
  nandbed chips EN27LN2G08 | sed -e 's/^name = .*/name = "BIG"/' \
    -e 's/^page_bytes = .*/page_bytes = 4096/' -e 's/^spare_bytes = .*/spare_bytes = 224/' \
    -e 's/^pages_per_block = .*/pages_per_block = 128/' -e 's/^blocks = .*/blocks = 16384/' \
    -e 's/^good_blocks = .*/good_blocks = 16064/' -e 's/^ecc_bits = .*/ecc_bits = 8/' \
    -e 's/^pages = .*/pages = [0, 127]/' -e 's/^columns = .*/columns = [4096]/' >big.toml
  nandbed create a.img --chip big.toml
  rm big.toml
  serve a.img
  io 'write -P 7 7G 3M' 'write -P 8 5 9000'
  stop_server
  serve a.img
  io 'read -P 7 7G 3M' 'read -P 8 5 9000'
  expect_info a.img '.chip == "BIG" and .geometry.page_bytes == 4096 and .violations == 0'
}

test_realtime_is_never_faster_than_the_chip() {
  local start before
  nandbed create a.img --blocks 128
  serve a.img --realtime
  before=$(nandbed info a.img --json | jq .flash.time_ns)
  start=$(date +%s%N)
  io 'write 0 4M'
  # 2048 programs take 0.5 s at the least.
  expect_info a.img ".flash.time_ns - $before | . > 5e8 and . <= $(($(date +%s%N) - start))"
}

test_expect_compares_a_onenands_words() {
  nandbed create a.img --chip KFM1216Q2A --ftl none
  nandbed bus a.img - <<<'poke 0200 1234*2 5678; expect 0200 1234*2 5678; expect f000 00ec'
  expect_error 1 "word 1 is 5678, expected 5679" nandbed bus a.img - <<<'poke 0200 1234 5678; expect 0200 1234 5679'
}

main "$@"
