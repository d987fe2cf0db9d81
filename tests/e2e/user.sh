#!/usr/bin/env bash
# What works without root. Run by root, these tests become nobody.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

user() { if ((EUID == 0)); then as_nobody "$@"; else "$@"; fi; }

# shellcheck disable=SC2016  # $uri is for the inner shell
test_create_serve_endure_and_report() {
  mkdir -m 777 home
  user nandbed create home/a.img --blocks 64 --capacity 4M
  random_file data 4M
  user nandbed serve home/a.img --run 'nbdcopy data "$uri" && nbdcopy "$uri" home/back'
  cmp data home/back
  user nandbed endure home/a.img --writes 20M --json >results.json
  jq -e '.run.written_bytes == 20 * 1048576' results.json
  user nandbed report results.json -o home/page.html
  grep -q '<svg' home/page.html
  expect_error 2 "needs root" user nandbed mount home/a.img home
}

use_the_files() {
  mkdir -m 777 home
  user mkdir home/files
  user nandbed create home/a.img --blocks 64
  user nandbed fuse home/a.img home/files
  trap 'user nandbed umount home/files || umount -l home/files' EXIT
  user mkfs.ext4 -q -b 4096 home/files/disk
  user e2fsck -fn home/files/disk
  user nandbed umount home/files
  trap - EXIT
  expect_info home/a.img '.host.written_bytes > 0 and .host.flushes > 0'
}

# A system without udev keeps /dev/fuse for root. Here it gets the usual mode, for this test alone.
use_the_files_with_udevs_mode() {
  mkdir dev
  mount -t tmpfs -o mode=700 tmpfs dev
  cp -a /dev/fuse dev
  chmod 666 dev/fuse
  mount --bind dev/fuse /dev/fuse
  use_the_files
}

test_fuse() {
  need_fuse
  if ((EUID == 0)); then privately use_the_files_with_udevs_mode; else (use_the_files); fi
}

main "$@"
