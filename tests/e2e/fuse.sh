#!/usr/bin/env bash
# The FUSE export's files.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

mount_files() {
  need_fuse
  mkdir -p files
  [[ -e a,b.img ]] || nandbed create a,b.img --blocks 64 --capacity 4M
  nandbed fuse a,b.img files "$@"
}

test_the_disk_acts_as_a_file_of_fixed_size() {
  mount_files
  expect_equal "$(echo files/*)" "files/disk files/info.json files/raw"
  random_file model 4M
  cp model files/disk
  for file in model files/disk; do
    printf 'odd bytes' | dd of="$file" bs=1 seek=2045 conv=notrunc,fsync status=none
    fallocate -p -o 10001 -l 100000 "$file"
  done
  fallocate -z -n -o 300001 -l 5000 files/disk
  fallocate -p -o 300001 -l 5000 model
  : >files/disk
  expect_error 1 "No space left" dd if=/dev/zero of=files/disk bs=1M seek=4 count=1 status=none
  jq -e '.host.trimmed_bytes == 100000 and .host.flushes >= 1' files/info.json
  nandbed umount files
  mount_files
  cmp model files/disk
}

test_queued_requests_of_all_sizes_are_answered() {
  mount_files
  timeout 100 fio --name=mixed --filename=files/disk --fallocate=none --ioengine=libaio --direct=1 \
    --size=2M --offset_increment=2M --numjobs=2 --iodepth=8 --rw=randwrite --bsrange=512-128k \
    --fsync=16 --loops=5 --verify=crc32c --randseed=1 >/dev/null
  random_file model 4M
  dd if=model of=files/disk bs=4M status=none
  dd if=files/disk bs=4M status=none | cmp - model
}

test_an_aborted_connection_ends_the_server() {
  need_root
  need_fuse
  mkdir files
  nandbed create a.img --blocks 16
  LSAN_OPTIONS=detect_leaks=0 nandbed fuse a.img files -f &
  await test -e files/disk
  exec 3<>files/disk
  printf 'kept' >&3
  expect_failure umount -f files
  wait $!
  exec 3<&-
  umount files
  nandbed fuse a.img files
  expect_equal "$(head -c 4 files/disk)" kept
}

test_holes_can_be_found() {
  mount_files
  dd if=/dev/urandom of=files/disk bs=64k seek=16 count=1 status=none
  expect_equal "$(qemu-img map -f raw --output=json files/disk | jq -c 'map([.start, .data])')" \
    '[[0,false],[1048576,true],[1114112,false]]'
}

test_holes_are_holes_under_a_write_cache() {
  mount_files --write-cache 1M
  dd if=/dev/urandom of=files/disk bs=256k seek=4 count=1 status=none
  expect_equal "$(qemu-img map -f raw --output=json files/disk | jq -c 'map([.start, .data])')" \
    '[[0,false],[1048576,true],[1310720,false]]'
}

test_a_synchronous_write_survives_a_cut() {
  local flag
  mount_files --write-cache 1M
  for flag in sync dsync direct,sync; do
    random_file data 64K
    dd if=data of=files/disk bs=64k oflag=$flag status=none
    nandbed power a,b.img off
    nandbed power a,b.img on
    cmp -n 64K data files/disk
  done
}

test_a_log_may_be_an_inherited_pipe() {
  mount_files --log >(grep -c '"program"' >count)
  printf x >files/disk
  nandbed umount files
  await test -s count
  (($(<count) > 0))
}

test_a_detached_server_leaves_the_next_mount_alone() {
  need_root
  need_fuse
  mkdir files
  nandbed create first.img --blocks 16
  # libfuse frees the mount point's name only by unmounting it.
  LSAN_OPTIONS=detect_leaks=0 nandbed fuse first.img files -f &
  await test -e files/disk
  exec 3<files/disk
  umount -l files
  mount_files
  kill $!
  wait $!
  exec 3<&-
  expect_equal "$(stat -c %s files/disk)" 4194304
}

test_raw_shows_pages_with_their_spares() {
  mount_files
  expect_equal "$(stat -c %s files/raw)" $((64 * 64 * 2112))
  printf 'a needle' >files/disk
  local offset
  offset=$(grep -abo 'a needle' files/raw | cut -d: -f1)
  expect_equal $((offset % 2112)) 0
  expect_failure dd if=/dev/zero of=files/raw count=1 conv=notrunc
  ((EUID != 0)) || expect_error 1 "not permitted" rm -f files/raw
}

test_read_only_and_a_chip_without_a_disk() {
  mount_files --read-only
  expect_error 1 "Read-only" dd if=/dev/zero of=files/disk count=1 status=none
  nandbed umount files
  nandbed create a,b.img --force --blocks 8 --ftl none
  mount_files
  expect_equal "$(echo files/*)" "files/info.json files/raw"
}

test_a_signal_unmounts_and_a_dead_server_can_be_unmounted() {
  need_fuse
  mkdir files
  nandbed create a.img --blocks 64
  for signal in TERM KILL; do
    nandbed fuse a.img files -f &
    await test -e files/disk
    kill -"$signal" $!
    wait $! || [[ $signal == KILL ]]
    [[ $signal == TERM ]] || nandbed umount files
    expect_failure findmnt "$PWD/files"
    nandbed check a.img
  done
}

test_bad_mount_points_are_refused() {
  need_fuse
  nandbed create a.img --blocks 16
  expect_error 2 "would hide the image" nandbed fuse a.img .
  expect_error 2 "No such file" nandbed fuse a.img missing
  expect_error 2 "Not a directory" nandbed fuse a.img a.img
  expect_error 2 "nothing is mounted" nandbed umount .
}

main "$@"
