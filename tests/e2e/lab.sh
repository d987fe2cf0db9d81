#!/usr/bin/env bash
# endure, replay and report.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# expect_json FILE JQ_CONDITION
expect_json() { jq -e "$2" "$1" >/dev/null || fail "not $2 in $(jq -c 'del(.series, .erase_counts)' "$1")"; }

test_endure_reports_a_whole_life() {
  nandbed create a.img --blocks 128 --endurance 30
  nandbed endure a.img --workload zipf:1.1 --per-day 1M --csv life.csv --json >out
  expect_json out '.run.stopped == "worn-out" and .run.wrong_sectors == 0 and .run.verified_bytes > .disk_bytes
    and .life.end == {bytes: .host.written_bytes, basis: "measured", written_bytes: .host.written_bytes}
    and .life.first_worn_block.bytes < .life.end.bytes
    and (.life.years * 365 * 1048576 / .life.end.bytes - 1 | fabs) < 1e-6
    and .run.write_latency_ns.p50 >= 250000 and .run.write_latency_ns.max >= 2000000'
  expect_equal "$(wc -l <life.csv)" "$(jq '.series | length + 1' out)"
}

test_endure_stops_on_a_signal_and_resumes() {
  local run
  nandbed create a.img --blocks 128
  nandbed endure a.img --json >first &
  run=$!
  await grep -q a.img "/proc/$run/maps"
  sleep 1
  kill "$run"
  wait "$run"
  expect_json first '.run.stopped == "interrupted" and .life.end.basis == "extrapolated"'
  nandbed endure a.img --writes 20M --json >second
  expect_json second ".run.written_bytes == 20 * 1048576 and .run.wrong_sectors == 0
    and .host.written_bytes == $(jq .host.written_bytes first) + .run.written_bytes"
}

test_endure_fails_when_data_is_lost() {
  local page status=0
  nandbed create a.img --blocks 64 --bad-blocks 0
  nandbed inject a.img "gravepages=$(for page in {1000..1063}; do echo "$page:1"; done | paste -sd,)"
  nandbed endure a.img --writes 30M --json >out || status=$?
  expect_equal "$status" 1
  expect_json out '.run.unreadable_requests > 0'
}

test_an_accelerated_life_is_within_5_percent() {
  nandbed create a.img --blocks 128 --endurance 1000 --spare 30
  cp a.img b.img
  nandbed endure a.img --json >exact
  nandbed endure b.img --accelerate 10 --json >fast
  expect_json fast ".life.end.basis == \"extrapolated\"
    and (.life.end.bytes / $(jq .life.end.bytes exact) - 1 | fabs) < 0.05"
}

# Each trace writes 4 KiB at 8 KiB and 1 KiB at 0, and reads 512 bytes.
write_traces() {
  printf '%s\n' 'fio version 2 iolog' '/dev/x add' '/dev/x open' '/dev/x write 8192 4096' \
    '/dev/x write 0 1024' '/dev/x read 512 512' '/dev/x close' >fio2
  printf '%s\n' 'fio version 3 iolog' '0 /dev/x add' '1 /dev/x open' '2 /dev/x write 8192 4096' \
    '3 /dev/x write 0 1024' '4 /dev/x read 512 512' >fio3
  printf '  8,0    1   %s\n' '1 0.000000000 97 Q WS 16 + 8 [app]' '2 0.000001000 97 D WS 16 + 8 [app]' \
    '3 0.000002000  0 C WS 16 + 8 [0]' '4 0.000003000 97 Q W 0 + 2 [app]' \
    '5 0.000004000 97 Q R 1 + 1 [app]' >blkparse
  printf '128166372003061629,hm,0,%s,1331\n' Write,8192,4096 Write,0,1024 Read,512,512 >msr
  printf '0,%s,0.5\n' 16,4096,w 0,1024,W 1,512,r >spc
  printf '0.5 0 %s\n' '16 8 0' '0 2 0' '1 1 1' >disksim
  { printf '\xef\xbb\xbfTimestamp;Hostname;DiskNumber;Type;Offset;Size;ResponseTime\r\n;;;;;;\r\n' &&
    sed 's/,/;/g; s/$/\r/' msr; } >spreadsheet
  iconv -t UTF-16 spc >utf16
  sed 's/^[0-9]*/#NUM!/' msr >overflowed
  gzip <fio2 >zipped
}

test_every_trace_format_gives_the_same_requests() {
  local trace
  write_traces
  for trace in fio2 fio3 blkparse msr spc disksim spreadsheet overflowed utf16 zipped -; do
    nandbed create a.img --blocks 64 --force
    nandbed replay a.img $trace --json <zipped >out
    expect_json out '.host.written_bytes == 5120 and .host.read_bytes == 512'
  done
  serve a.img
  expect_equal "$(nbdinfo --map "$uri" | awk '$4 == "data" { print $1, $2 }' | xargs)" "0 2048 8192 4096"
}

test_a_bad_trace_is_refused_before_any_write() {
  write_traces
  nandbed create a.img --blocks 64
  expect_error 2 "is the trace itself" nandbed replay a.img spc --csv ./spc
  echo '0,16,lots,w,0.5' >>spc
  expect_error 2 "spc:4: the size 'lots'" nandbed replay a.img spc
  sed '1s/Write/Wr\tite/' msr >first
  expect_error 2 "first:1: " nandbed replay a.img first
  echo '0.5 0 99999999 8 0' >>disksim
  expect_error 2 "--wrap" nandbed replay a.img disksim
  expect_info a.img '.host.written_bytes == 0'
  nandbed replay a.img disksim --wrap >/dev/null
  expect_info a.img '.host.written_bytes == 5120 + 4096'
}

test_a_recording_replays_here_and_in_fio_and_for_a_life() {
  nandbed create a.img --blocks 64 --endurance 20
  cp a.img b.img
  serve a.img --record day.iolog
  io 'write 0 1M' 'write 2M 64k' 'discard 0 8k' 'read 0 4k'
  stop_server
  nandbed replay b.img day.iolog >/dev/null
  expect_info b.img '.host | .written_bytes == 1114112 and .trimmed_bytes == 8192 and .read_bytes == 4096'
  fio --name=r --ioengine=null --read_iolog=day.iolog --output-format=json --output=fio.json
  expect_json fio.json '.jobs[0].write.io_bytes == 1114112'
  nandbed replay b.img day.iolog --loop --json >out
  expect_json out '.run.stopped == "worn-out"'
}

test_a_report_is_one_file_and_keeps_text_as_text() {
  local name='<script>"x"&.json'
  nandbed create a.img --blocks 64 --endurance 20
  nandbed endure a.img --json --csv life.csv >"$name"
  nandbed report a.img "$name" life.csv -o report.html
  (($(grep -o '<svg' report.html | wc -l) >= 5)) || fail "too few charts"
  grep -q '&#60;script&#62;' report.html
  expect_failure grep -E '<script|src=|href=|\bnan\b' report.html
  expect_error 2 "a.img" nandbed report "$name" -o a.img
  nandbed check a.img
}

test_a_cut_in_the_last_flush_fails_the_run() {
  local ftl cut status
  for ftl in page ssfdc; do
    for cut in {1..12}; do
      nandbed create a.img --chip K9Q1G08V0A --ftl $ftl --blocks 64 --force >/dev/null
      nandbed power a.img off --after "$cut"
      status=0
      nandbed endure a.img --fill 1 --writes 4k --json >out.json || status=$?
      expect_equal "$status $(jq -r .run.stopped out.json)" "1 power-off"
    done
  done
}

main "$@"
