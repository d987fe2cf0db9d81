#!/usr/bin/env bash
# The host lets the image down: its disk fills, or the file is cut short.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

cause="the image has been cut short, or the host's disk is full"

small_folder() {
  need_root
  mkdir small
  mount -t tmpfs -o "size=$1" tmpfs small || skip "needs to mount a tmpfs"
}

fill_the_disk() { expect_failure dd if=/dev/zero of=small/filler bs=64k; }

# fails_over_nbd IMAGE MISHAP...
fails_over_nbd() {
  local status=0
  serve "$1" 2>server.log
  io 'write 0 64k'
  "${@:2}"
  expect_failure io 'write 0 6M' 'write 0 6M'
  grep -q 'Input/output error' io.log
  expect_failure io 'read 0 512'
  grep -q "$cause" server.log
  stop_server || status=$?
  expect_equal "$status" 1
}

# fails_over_fuse IMAGE MISHAP...
fails_over_fuse() {
  local status=0
  need_fuse
  mkdir -p files
  nandbed fuse -f "$1" files 2>server.log &
  await test -e files/disk
  "${@:2}"
  dd if=/dev/zero of=files/disk bs=6M count=1 2>/dev/null || true
  expect_error 1 "Input/output error" dd if=/dev/zero of=files/disk bs=6M count=1 status=none
  grep -q "$cause" server.log
  expect_error 1 "the last flush failed" nandbed umount files
  wait $! || status=$?
  expect_equal "$status" 1
}

test_a_full_host_disk_is_an_error_before_any_change() {
  small_folder 300k
  expect_error 2 "No space left on device" nandbed create small/a.img
  expect_equal "$(ls -A small)" ""
  nandbed create a.img --blocks 64
  cp --sparse=always a.img small/a.img
  expect_error 2 "No space left on device" nandbed serve small/a.img --run true
  cmp a.img small/a.img
}

test_a_disk_with_room_for_one_copy_of_the_chip_is_enough() {
  small_folder 11m
  nandbed create small/a.img --blocks 64
  serve small/a.img
  io 'write -P 1 0 6M' flush 'write -P 2 0 6M' 'write -P 3 0 6M' flush 'read -P 3 0 6M'
  stop_server
}

test_an_image_cut_short_while_served_gives_errors() {
  local way size
  for way in nbd fuse; do
    for size in 500000 100000 0; do
      nandbed create a.img --blocks 64 --force
      "fails_over_$way" a.img truncate -s "$size" a.img
    done
  done
}

test_a_disk_that_fills_while_serving_gives_errors_and_spares_the_image() {
  local way
  small_folder 20m
  for way in nbd fuse; do
    nandbed create small/a.img --blocks 64 --force
    "fails_over_$way" small/a.img fill_the_disk
    rm small/filler
    nandbed check small/a.img
  done
}

main "$@"
