#!/usr/bin/env bash
# Every command with an FTL plug-in, and without the one that an image needs.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

example=(--ftl-plugin "$(dirname "$NANDBED_PLUGIN")/block_copy.so" --ftl-option mended)
probe=(--ftl-plugin "$(dirname "$NANDBED_PLUGIN")/probe.so")

test_a_served_disk_keeps_flushed_data_through_a_cut() {
  nandbed create a.img --blocks 64 "${example[@]}"
  nandbed inject a.img tear=torn
  serve a.img "${example[@]}"
  expect_failure nbdinfo --can trim "$uri"
  io 'write -P 7 100 300k' flush
  nandbed power a.img off --after 20
  expect_failure io 'write -P 8 0 128k' flush
  nandbed power a.img on
  io 'read -P 7 100 300k'
  expect_info a.img '.ftl == "block-copy" and .disk_bytes == 52 * 131072 and .violations == 0'
  stop_server
  nandbed check a.img "${example[@]}"
  nandbed explain a.img --offset 100 "${example[@]}" | grep "can be read"
  nandbed report a.img "${example[@]}" | grep -c "<td>6.5 MiB"
  # shellcheck disable=SC2016
  nbdkit -U - "$NANDBED_PLUGIN" a.img "ftl-plugin=${example[1]}" ftl-option=mended \
    --run 'qemu-io -f raw -c "read -P 7 100 300k" "$uri"'
}

test_an_image_names_its_plugin_and_the_raw_commands_need_none() {
  local command
  cp "${example[1]}" findable.so
  nandbed create a.img --blocks 64 --ftl-plugin findable.so
  expect_failure grep -a findable a.img
  nandbed endure a.img --ftl-plugin findable.so --writes 1M >/dev/null
  for command in check "serve --run true" endure "explain --offset 0"; do
    # shellcheck disable=SC2086
    expect_error 2 "needs the FTL plug-in 'block-copy'; give --ftl-plugin" nandbed $command a.img
  done
  expect_info a.img '.ftl == "block-copy" and .disk_bytes == null'
  nandbed info a.img | grep "needs the FTL plug-in 'block-copy'"
  nandbed inject a.img flip=70:0:0
  nandbed age a.img --cycles 10
  nandbed snapshot a.img b.img
  nandbed dump a.img raw
  nandbed load b.img raw
  nandbed create c.img --from raw --ftl-plugin findable.so
  for command in b c; do
    nandbed endure $command.img --ftl-plugin findable.so --writes 512 --fill 10 --json >out
    expect_json out '.ftl == "block-copy" and .run.fill_bytes == 0 and .run.wrong_sectors == 0'
  done
}

test_the_wrong_plugin_or_a_bad_one_is_refused() {
  nandbed create page.img --blocks 64
  expect_error 2 "its FTL is 'page', and this plug-in is 'probe'" nandbed endure page.img "${probe[@]}"
  expect_error 2 "has no option 'hang'; did you mean" nandbed create a.img "${probe[@]}" --ftl-option hang
  expect_error 2 "--ftl-option needs --ftl-plugin" nandbed create a.img --ftl-option hangs
  expect_error 2 "not both" nandbed create a.img --ftl page "${probe[@]}"
  expect_error 2 "it needs 12 free spare bytes" nandbed create a.img --chip K9Q1G08V0A "${probe[@]}"
  expect_error 1 "does not read as the 0x0" nandbed create a.img --blocks 64 "${probe[@]}" --ftl-option unsaid-ones
  expect_error 2 "is not a shared object" nandbed create a.img --ftl-plugin page.img
  head -c 2000 "${probe[1]}" >short.so
  expect_error 2 "short.so: is cut short" nandbed create a.img --ftl-plugin short.so
  cc -shared -x c -o bad.so - <<<'int nothing;'
  expect_error 2 "does not define nandbed_ftl_plugin" nandbed create a.img --ftl-plugin bad.so
  cc -shared -x c -o bad.so - <<<'int nandbed_ftl_plugin = 2;'
  expect_error 2 "is for version 2" nandbed create a.img --ftl-plugin bad.so
  [[ ! -e a.img ]]
}

test_a_plugin_that_misbehaves_does_not_pass() {
  nandbed create a.img --blocks 64 "${probe[@]}"
  expect_error 1 "has called exit" nandbed check a.img "${probe[@]}" --ftl-option exits
  expect_error 2 "gave 3328 sectors of 2048 bytes" nandbed check a.img "${probe[@]}" --ftl-option shrinks
  expect_error 2 "blank as 0xff; give it the same options" nandbed check a.img "${probe[@]}" --ftl-option ones
  expect_error 1 "past the end of the buffer" nandbed create b.img --blocks 64 "${probe[@]}" --ftl-option overruns
  nandbed torture --chip EN27LN2G08 "${probe[@]}" --ftl-option reprograms --faults none --runs 1 >out && fail "it passed"
  grep "broke a rule of the datasheet: .*, at page 9" out
}

test_looking_changes_nothing_though_the_plugin_writes_as_it_mounts() {
  nandbed create a.img --blocks 64 "${probe[@]}"
  nandbed power a.img off --after 1
  cp a.img before.img
  nandbed info a.img "${probe[@]}" --ftl-option repairs --json >out
  expect_json out '.disk_bytes > 0 and .erase_count.max == 0 and .flash.block_erases == 0'
  nandbed serve a.img --read-only "${probe[@]}" --ftl-option repairs --run true
  cmp a.img before.img
}

test_torture_reports_a_crash_or_a_hang_and_goes_on() {
  local fault
  for fault in "crashes:crashed: Aborted" hangs:hangs; do
    nandbed torture --chip EN27LN2G08 "${probe[@]}" --ftl-option "${fault%%:*}" --faults none --runs 2 --json >out &&
      fail "it passed"
    expect_json out "[.failures[] | select(.finding | contains(\"${fault#*:}\")) | .seed] | sort == [1, 2]"
  done
  expect_error 2 "it needs 12 free" nandbed torture --chip K9Q1G08V0A "${probe[@]}" --runs 1
}

test_a_life_is_measured_or_withheld() {
  printf '%s\n' 'blocks = 32' 'endurance = 20' 'workloads = ["sequential"]' 'ftls = ["page", "block-copy"]' >plan.toml
  nandbed sweep plan.toml "${example[@]}" --json >out
  expect_json out 'map(.ftl) == ["page", "block-copy"] and all(.life_bytes > 20 * 20 * 131072)'
  nandbed sweep plan.toml "${example[@]:0:2}" 2>&1 | grep "1 of 2 runs are done already"
  nandbed create a.img --blocks 32 "${example[@]}"
  printf '%s\n' op,offset,length write,0,4096 trim,0,4096 >trace.csv
  nandbed replay a.img trace.csv --loop --writes 1M "${example[@]}" --json >out
  expect_json out '.life.end.bytes == null and .host.trimmed_bytes == 0 and any(.warnings[]; contains("run it to the end"))'
}

test_a_crash_test_finds_the_flaw_and_names_the_plugin_to_repeat_it() {
  nandbed create a.img --blocks 64 "${example[@]}"
  # shellcheck disable=SC2016
  local crash_test=(nandbed crashtest a.img --nbd --tear torn --points 8 --json
    --setup 'qemu-io -f raw -c "write -P 1 0 128k" "$uri"' --workload 'qemu-io -f raw -c "write -P 2 0 2k" -c flush "$uri"'
    --verify 'qemu-io -f raw -c "read -P 1 2k 126k" "$uri"')
  "${crash_test[@]}" "${example[@]}" >out
  "${crash_test[@]}" "${example[@]:0:2}" >out && fail "the flaw passed"
  grep -c -- "--ftl-plugin=.*block_copy.so" out
}

main "$@"
