#!/usr/bin/env bash
# `nandbed crashtest`, with the shipped examples.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

example() {
  local folder=$NANDBED_SOURCE/examples/crashtest
  nandbed crashtest a.img --mkfs ext4 --workload "$folder/$1" --verify "$folder/verify.sh" "${@:2}"
}

prepare() {
  nandbed create a.img --blocks 128
  cp a.img before.img
}

test_the_careful_example_passes_at_every_point() {
  need_mount ext4
  prepare
  example save-careful.sh --points all --jobs 2 --junit out.xml --json >out
  jq -e '.failed == 0 and .passed == .operations and ([.points[].marks | length] | unique) == [0, 1, 2, 3]' out
  expect_equal "$(xmllint --xpath 'count(//testcase[not(failure)])' out.xml)" "$(jq .passed out)"
  cmp a.img before.img
}

test_the_careless_example_is_caught_and_reproduced() {
  local status=0
  need_mount ext4
  prepare
  example save-careless.sh --points 5 --junit out.xml --json >out || status=$?
  expect_equal $status 1
  jq '[.points[] | select(.ok | not)][0]' out >failure
  jq -e '.output | test("was saved, but")' failure
  nandbed check "$(jq -r .image failure)"
  expect_equal "$(xmllint --xpath 'count(//failure)' out.xml)" "$(jq .failed out)"
  expect_failure sh -c "$(jq -r .reproduce failure) >again"
  grep -q "was saved, but" again
  cmp "$(jq -r .image failure)" "$(sed -n 's/^  image: //p' again)"
  cmp a.img before.img
}

# shellcheck disable=SC2016
test_nbd_needs_no_filesystem_and_a_hung_check_times_out() {
  local write='for n in 1 2 3; do qemu-io -f raw -c "write -P $n ${n}M 8k" -c flush "$uri" && echo $n >>"$NANDBED_MARKS"; done'
  local check='for n in $(cat "$NANDBED_MARKS"); do qemu-io -f raw -c "read -P $n ${n}M 8k" "$uri" || exit 1; done'
  prepare
  nandbed crashtest a.img --nbd --workload "$write" --verify "$check" --points all --write-cache 1M
  nandbed crashtest a.img --nbd --workload "$write" --timeout 3 --points 1 --json >out \
    --verify '[ "$NANDBED_POINT" = 0 ] || sleep 1000' && fail "it passed"
  jq -e '.points[0].failure | test("timed out")' out
}

# raw OPTION...: the example that lacks a flush.
raw() {
  local folder=$NANDBED_SOURCE/examples/crashtest
  nandbed crashtest a.img --nbd --workload "$folder/raw-save.sh" --verify "$folder/raw-verify.sh" "$@"
}

test_a_cut_that_cannot_happen_is_no_pass() {
  prepare
  expect_error 2 "there is no operation 9999" raw --point 9999 --junit out.xml
  [[ ! -e out.xml ]]
  expect_error 2 "nothing to cut" nandbed crashtest a.img --nbd --workload true --verify true
  expect_error 1 "the workload exited with status 3" nandbed crashtest a.img --nbd --workload 'exit 3' --verify true
}

test_the_cache_and_the_tear_can_be_chosen_without_root() {
  need_root
  prepare
  cp "$NANDBED_SOURCE"/examples/crashtest/raw-* .
  chmod -R a+rwX .
  user() { as_nobody nandbed crashtest a.img --nbd --workload ./raw-save.sh --verify ./raw-verify.sh --json "$@"; }
  expect_failure user
  user --write-cache 0 --tear clean | jq -e '.failed == 0 and all(.points[]; .cut | test("did not begin|finished"))'
}

test_a_recording_gives_the_same_images_with_any_number_of_jobs() {
  local image check=$NANDBED_SOURCE/examples/crashtest/raw-verify.sh
  nandbed create a.img --chip K9Q1G08V0A --ftl page --blocks 128
  raw --points all --tear torn --keep first >/dev/null && fail "it passed"
  rm a.img
  expect_failure nandbed crashtest --replay first/a.recording --verify "$check" --jobs 3 --keep second
  for image in first/*.img; do cmp "$image" "second/${image#first/}"; done
  expect_error 2 "give --verify again" nandbed crashtest --replay first/a.recording
  head -c -40 first/a.recording >short
  expect_error 2 "short: truncated" nandbed crashtest --replay short --verify true
  printf x | dd of=first/a.recording bs=1 seek=100 conv=notrunc status=none
  expect_error 2 "checksum is wrong" nandbed crashtest --replay first/a.recording --verify true
  expect_error 2 "not a recording" nandbed crashtest --replay "$image" --verify true
}

# shellcheck disable=SC2016
test_marks_may_replace_the_file_but_must_end_their_line() {
  local write='for n in 1 2 3; do qemu-io -f raw -c "write ${n}M 4k" "$uri" && echo $n >"$NANDBED_MARKS"; done'
  prepare
  nandbed crashtest a.img --nbd --workload "$write" --verify true --json | jq -e '.points[-1].marks == ["1", "2", "3"]'
  expect_error 2 "lacks a newline" nandbed crashtest a.img --nbd --workload "${write/echo/printf}" --verify true
}

test_ctrl_c_invents_no_failure_and_leaves_nothing() {
  local delay status folder=$NANDBED_SOURCE/examples/crashtest
  need_mount ext4
  prepare
  mkdir scratch
  for delay in 0.05 0.13 0.21 0.34 0.55 0.89 1.1; do
    status=0
    # As a terminal does, timeout signals the whole group.
    TMPDIR=$PWD/scratch timeout --preserve-status -s INT $delay nandbed crashtest a.img --mkfs ext4 --points all --jobs 2 \
      --workload "$folder/save-careful.sh" --verify "$folder/verify.sh" --keep kept --junit out.xml --json >out || status=$?
    [[ $status == 130 && ! -s out ]] && continue # before it had begun
    expect_equal $status 1
    jq -e '.interrupted and .failed == 0' out >/dev/null
    expect_equal "$(xmllint --xpath 'count(//error)' out.xml)" 1
    expect_equal "$(ls scratch)$(findmnt -rno TARGET | grep "$PWD" || true)$(pgrep -f "$PWD/scratch" || true)" ""
    [[ ! -e kept ]]
  done
}

# shellcheck disable=SC2016
test_the_default_check_is_fsck() {
  local write='for n in 1 2 3; do mkdir "$NANDBED_DIR/$n" && seq 9000 >"$NANDBED_DIR/$n/f" && sync "$NANDBED_DIR/$n/f"; done'
  need_mount ext4
  prepare
  nandbed crashtest a.img --mkfs ext4 --workload "$write" --points 8
  # With no journal, or with none of its flushes, it is not safe.
  nandbed crashtest a.img --mkfs ext2 --workload "$write" --points 8 >out && fail "ext2 passed"
  grep -q 'e2fsck exited with status 4' out
  expect_failure nandbed crashtest a.img --mkfs ext4 -o barrier=0 --workload "$write"
}

# shellcheck disable=SC2016
test_a_partition_can_be_chosen_and_is_named() {
  local label
  need_mount ext4
  mkdir mnt
  for label in dos gpt; do
    nandbed create a.img --blocks 256 --force
    truncate -s "$(nandbed info a.img --json | jq .disk_bytes)" $label
    if [[ $label == dos ]]; then
      printf '%s\n' ,4M ,,E ,9M | sfdisk -q dos
    else
      printf '%s\n' 'label: gpt' 'gpt1: size=4M' 'gpt5: size=9M' | sfdisk -q gpt
    fi
    nandbed serve a.img --run "nbdcopy $label \$uri"
    expect_error 2 "no partition 7 to mount; the disk has 1 (4 MiB), 5 (9 MiB)" nandbed mount a.img mnt --partition 7
    expect_error 0 "mounted partition 1 (4 MiB); --partition chooses another: 5 (9 MiB)" nandbed mount a.img mnt --mkfs ext2
    touch mnt/boot
    nandbed umount mnt
    expect_error 0 "mounted partition 5 (9 MiB)" nandbed mount a.img mnt --partition 5 --mkfs ext4
    touch mnt/root
    nandbed umount mnt
    nandbed crashtest a.img --partition 5 --points 2 --json \
      --workload 'touch "$NANDBED_DIR/new"' --verify 'ls "$NANDBED_DIR/root"' | jq -e '.partition == 5 and .passed == 2'
    nandbed mount a.img mnt --partition 1
    ls mnt/boot
    nandbed umount mnt
  done
  nandbed create a.img --blocks 64 --force
  expect_error 2 "has no partition table" nandbed mount a.img mnt --partition 1 --mkfs ext4
}

# shellcheck disable=SC2016
test_a_pass_that_shows_little_says_so() {
  need_mount ext4
  prepare
  nandbed crashtest a.img --mkfs ext4 --workload 'touch elsewhere' --verify true --points 1 --json >out
  jq -e '.warnings | join(";") | test("changed nothing.*no marks.*1 of the")' out
  # This fails only the first time, as a program might that takes EINTR badly.
  nandbed crashtest a.img --mkfs ext4 --workload 'touch "$NANDBED_DIR/f"; ! mkdir once' --verify true --points 1 --json >out
  jq -e '.warnings | join(";") | test("by the clock") and (test("changed nothing") | not)' out
}

main "$@"
