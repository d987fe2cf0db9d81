#!/usr/bin/env bash
# `nandbed lifetime`.
# shellcheck disable=SC2016
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

logger=$NANDBED_SOURCE/examples/lifetime/logger.sh

# NANDBED_CYCLES and NANDBED_BLOCKS make it a longer run.
test_the_answer_is_within_10_percent_of_a_real_life() {
  local runs=0 journal
  need_mount ext4
  nandbed create a.img --blocks "${NANDBED_BLOCKS:-128}" --endurance "${NANDBED_CYCLES:-30}"
  cp a.img before.img
  nandbed lifetime a.img --mkfs ext4 -o discard --setup "$logger" --workload "$logger" --stands-for 1d --json >out
  cmp a.img before.img
  expect_json out '.writes | .program_bytes < .disk_bytes and .disk_bytes < .flash_bytes'
  mkdir mnt
  nandbed mount a.img mnt --mkfs ext4 -o discard --scratch
  journal=$(dumpe2fs -h "$(findmnt -no SOURCE mnt)" | awk '/^Total journal blocks/ { print $4 }')
  expect_json out ".writes.journal_bytes == ($journal - 1) * 4096"
  NANDBED_DIR=mnt "$logger"
  while NANDBED_DIR=mnt "$logger" 2>/dev/null; do ((++runs)); done
  expect_info a.img '.state == "read-only"'
  echo "it lasted $runs runs, and lifetime said $(jq '.life.years * 365' out)"
  expect_json out ".life.years * 365 / $runs - 1 | fabs < 0.1"
}

test_a_filesystem_that_trims_nothing_gets_a_shorter_life_and_a_warning() {
  need_mount btrfs
  nandbed create a.img --blocks 512 --endurance 10
  life() { nandbed lifetime a.img --mkfs btrfs --setup "$logger" --workload "$logger" --stands-for 1d --json -o "$1"; }
  life discard=sync >trimmed
  life nodiscard >out
  expect_json out ".life.years < $(jq .life.years trimmed) and (.warnings | join(\";\") | test(\"is a guess\"))"
}

test_a_long_run_without_trims_is_a_guess_too() {
  need_mount ext4
  nandbed create a.img --blocks 128 --endurance 200
  nandbed lifetime a.img --mkfs ext4 --workload "for i in \$(seq 40); do '$logger'; done" --json >out
  expect_json out '.warnings | join(";") | test("is a guess")'
}

test_scattered_overwrites_are_within_10_percent_of_a_real_life() {
  local runs=0 setup='head -c 6M /dev/urandom >"$NANDBED_DIR/f"'
  need_mount ext4
  cat >program <<'TEXT'
use IO::Handle;
open(my $file, "+<", "$ENV{NANDBED_DIR}/f") or die;
for (1 .. 150) { sysseek($file, 4096 * int(rand(1536)), 0); syswrite($file, "x" x 4096) or die }
$file->sync or die;
TEXT
  nandbed create a.img --blocks 128 --endurance 30
  nandbed lifetime a.img --mkfs ext2 -o discard --setup "$setup" --workload 'perl program' --json >out
  expect_json out '.warnings | join(";") | test("scattered places")'
  mkdir mnt
  nandbed mount a.img mnt --mkfs ext2 -o discard --scratch
  NANDBED_DIR=mnt sh -c "$setup"
  nandbed umount mnt
  nandbed mount a.img mnt -o discard --scratch
  while NANDBED_DIR=mnt perl program 2>/dev/null; do ((++runs)); done
  echo "it lasted $runs runs, and lifetime said $(jq .run.passes out)"
  expect_json out ".run.passes / $runs - 1 | fabs < 0.1"
}

test_what_one_run_cannot_show_is_warned_of() {
  local rewrite='for i in $(seq 60); do dd if=/dev/zero of="$NANDBED_DIR/f" bs=64k count=1 conv=notrunc; done'
  need_mount ext4
  nandbed create a.img --blocks 128 --endurance 5
  nandbed lifetime a.img --mkfs ext4 -o discard --workload "$rewrite; sleep 60 &" --stands-for 1h --json >out
  expect_json out '.warnings | join(";") | test("merged in memory.*left processes running")'
}

test_a_program_that_shows_nothing_is_refused() {
  need_mount ext4
  nandbed create a.img --blocks 128 --endurance 5
  expect_error 2 "changed nothing" nandbed lifetime a.img --mkfs ext4 --workload 'touch elsewhere'
  expect_error 1 "the workload exited with status 3: no" nandbed lifetime a.img --mkfs ext4 --workload 'echo no; exit 3'
  nandbed lifetime a.img --mkfs ext4 --mkfs ext2 --workload 'seq 99999 >"$NANDBED_DIR/f"' --json >out
  jq -e 'map(.run.filesystem) == ["ext4", "ext2"] and (.[0].warnings | join(";") | test("only by a sync.*grew by"))' out
}

main "$@"
