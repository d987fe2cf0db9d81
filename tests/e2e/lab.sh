#!/usr/bin/env bash
# endure, watch and report, and replay for a life.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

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
  expect_json first '.run.stopped == "interrupted" and .life.end.basis != "measured"'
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

test_estimates_are_within_10_percent_of_true_runs() {
  "$NANDBED_SOURCE/tests/bench/estimates.sh" 400 EN27LN2G08:page:32 >table || fail "$(cat table)"
  (($(grep -o '%' table | wc -l) >= 13)) || fail "too many are withheld: $(cat table)"
}

test_a_life_that_cannot_be_known_is_withheld() {
  nandbed create a.img --blocks 64
  nandbed endure a.img --writes 8M --per-day 1G --json >out
  expect_json out '.life.years == null and (.life.end | .basis == "too-short" and .bytes == null and .more_bytes > 0)'
  nandbed endure a.img --writes 40M --per-day 1M --json >out
  expect_json out '.life.years > 100 and .life.retention_years == 10 and (.warnings[0] | test("resting data"))'
  nandbed endure a.img --writes 4M --accelerate 20000 --json >out
  expect_json out '.warnings[0] | test("off by more than 10%")'
}

test_a_life_belongs_to_the_workload_that_wore_the_chip() {
  nandbed create a.img --blocks 64 --endurance 20
  cp a.img b.img
  nandbed endure a.img --json >first
  nandbed endure a.img --workload sequential --json >out
  expect_json out '.life | .end.bytes == null and .first_worn_block == null'
  nandbed endure a.img --json >out
  expect_json out ".life == $(jq .life first)"
  nandbed endure b.img --workload sequential --writes 30M >/dev/null
  nandbed endure b.img --json >out
  expect_json out '.life.end.bytes == .run.written_bytes and (.warnings[0] | test("had taken 30 MiB"))'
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

test_a_report_reads_a_spreadsheet_or_names_the_cell() {
  local file
  printf '%s\n' 'workloads = ["uniform", "sequential"]' 'seeds = [1, 2]' 'blocks = 32' 'endurance = 20' 'per_day = "1M"' >plan.toml
  nandbed sweep plan.toml -o plain.csv 2>log
  expect_equal "$(grep -c '^done: ' log)" 4
  nandbed report plain.csv -o plain.html
  grep -q 'uniform (2 seeds)' plain.html
  grep -q 'at 1 MiB a day' plain.html
  grouped() { sed -E ":a; s/(^|[,;\"])([0-9]+)([0-9]{3})([,;.\"_]|$)/\1\2_\3\4/; ta; s/([0-9])_([0-9])/\1$1\2/g"; }
  tr , ';' <plain.csv | grouped '#' | sed -E 's/([0-9])\.([0-9])/\1,\2/g; s/#/./g' >points.csv
  tr , ';' <plain.csv | grouped , >commas.csv
  { cat plain.csv && echo 'Total,,,,,,123,,456'; } >totals.csv
  for file in points commas totals; do
    expect_failure cmp $file.csv plain.csv
    nandbed report $file.csv | cmp - plain.html
  done
  sed -E '2s/^(([^,]*,){8})[^,]*/\1####/' plain.csv >narrow.csv
  expect_error 2 "narrow.csv: line 2, column written_bytes: '####'" nandbed report narrow.csv
}

test_a_sweep_passes_warnings_on() {
  printf '%s\n' 'blocks = 64' 'writes = "1M"' 'per_day = "1G"' >plan.toml
  nandbed sweep plan.toml --json >out 2>log
  expect_json out '.[0] | .years == null and .life_basis == "too-short"'
  grep -q 'spent on filling' log
  nandbed report plan.csv | grep -q 'too short'
}

test_watch_gives_differences_that_add_up() {
  local watcher
  nandbed create a.img --blocks 64
  expect_error 2 "not being served" nandbed watch a.img
  serve a.img
  nandbed watch a.img --every 50ms --json >lines &
  watcher=$!
  await test -s lines
  io 'write 0 1M' 'read 0 64k'
  nandbed watch a.img --every 10ms --count 2 >table
  expect_equal "$(wc -l <table)" 3
  script -qec 'nandbed watch a.img --every 10ms --count 1' /dev/null </dev/null >screen
  grep -q 'wear, a block to a cell' screen
  stop_server
  wait "$watcher"
  expect_equal "$(jq -sc '[(map(.written_bytes) | add), (map(.read_bytes) | add)]' lines)" '[1048576,65536]'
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
