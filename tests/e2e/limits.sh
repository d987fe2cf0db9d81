#!/usr/bin/env bash
# Input past a stated limit. Most of it is endless, so only a refusal ends the command.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# refused WORDS ARGUMENT...: in 256 MiB of address space.
refused() { expect_error 2 "$1" prlimit --as=$((256 << 20)) nandbed "${@:2}"; }

# endless LINE
endless() { yes "$1" || true; }

nested() { printf "%$1s" | tr ' ' '['; }

blank() { nandbed create a.img --blocks 16 && cp a.img before.img; }

test_toml_files() {
  local command
  blank
  echo "a = $(nested 900)" >deep.toml
  echo "a = $(nested 1000)" >long.toml
  for command in 'create b.img --chip' 'inject a.img --file' sweep; do
    # shellcheck disable=SC2086
    {
      endless '# a comment' | refused "longer than the limit" $command /dev/stdin
      refused "deep.toml:1" $command deep.toml
      refused "long.toml:1: the line is longer than 1000 bytes" $command long.toml
    }
  done
  cmp a.img before.img
}

test_a_plan_of_too_many_runs() {
  printf '%s = [\n%s\n]\n' seeds "$(seq -f %g, 9000)" workloads "$(seq -f '"zipf:1.%g",' 9000)" >plan.toml
  refused 100000 sweep plan.toml
}

test_bus_scripts() {
  blank
  endless 'cmd 70' | refused "limit of 64 MiB" bus a.img -
  refused "stdin:1" bus a.img - <<<'write ff*1048577'
  refused "stdin:1" bus a.img - <<<'read 99999999999'
  refused "stdin:1" bus a.img - <<<"write $(printf 'ff*1048576 %.0s' {1..1000})"
  cmp a.img before.img
}

test_traces() {
  blank
  head -c 500M /dev/zero | tr '\0' 1 | gzip -1 >line.gz
  refused "line.gz:1" replay a.img line.gz
  echo '1,host,0,Write,0,4294967808,1' >huge.csv
  refused "huge.csv:1" replay a.img huge.csv --wrap
  cmp a.img before.img
}

test_dumps() {
  blank
  refused "do not fit" load a.img /dev/zero
  truncate -s 1T huge.bin
  refused "do not fit" load a.img huge.bin
  cmp a.img before.img
}

test_results() {
  truncate -s 1T huge.json
  refused "limit of 64 MiB" report huge.json -o page.html
  nested 1000000 >deep.json
  refused "nested more than 16" report deep.json -o page.html
}

test_sizes() {
  refused "can have from 2 to 262144 blocks" create a.img --blocks 262145
  blank
  refused "32 MiB" endure a.img --io-size 1T
  cmp a.img before.img
}

# Without /proc, a draft needs a name.
hide_proc_and_stop_a_load() {
  mount -t tmpfs tmpfs /proc
  nandbed load a.img dump &
  exec 3>dump
  head -c 2M /dev/zero >&3
  ls .nandbed-*.new
  kill $!
  expect_failure wait $!
}

test_a_named_draft_goes_with_a_stop_signal() {
  nandbed create a.img --blocks 64
  mkfifo dump
  privately hide_proc_and_stop_a_load
  expect_equal "$(ls -A)" $'a.img\ndump'
}

main "$@"
