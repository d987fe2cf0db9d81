#!/usr/bin/env bash
# Filesystems and clients that the host's kernel may lack, on our disks.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"

attach() {
  nandbed serve a.img --unix nbd.sock &
  server=$!
  await test -S nbd.sock
  nbd-client -unix nbd.sock /dev/nbd0 -timeout 600 >/dev/null
}

detach() {
  nbd-client -d /dev/nbd0 >/dev/null
  stop_server
}

trimmed() { nandbed info a.img --json | jq .host.trimmed_bytes; }

# exercise TYPE BLOCKS MKFS_OPTION...: makes, fills, trims, remounts and checks a filesystem.
exercise() {
  local type=$1 before count=0
  modprobe -a nbd crc32_generic crc32c_generic
  nandbed create a.img --blocks "$2" --ftl "${ftl:-page}"
  attach
  "mkfs.$type" "${@:3}" /dev/nbd0 >/dev/null
  mkdir mnt
  mount -t "$type" /dev/nbd0 mnt

  random_file model 2M
  while cp model "mnt/$count" 2>error; do count=$((count + 1)); done
  grep -q "No space left" error
  ((count >= 4)) || fail "only $count files fit"
  sync -f mnt
  before=$(trimmed)
  rm "mnt/$count" mnt/0 mnt/2 -f
  sync -f mnt
  fstrim mnt
  umount mnt
  (($(trimmed) - before >= 2 << 20)) || fail "the trim did not reach the disk"
  detach

  nandbed check a.img
  attach
  mount -t "$type" /dev/nbd0 mnt
  for file in 1 $(seq 3 $((count - 1))); do cmp model "mnt/$file"; done
  umount mnt
  case $type in
    vfat) fsck.vfat -n /dev/nbd0 ;;
    f2fs) fsck.f2fs -f --dry-run /dev/nbd0 >fsck.log; expect_failure grep -F '[Fail]' fsck.log ;;
    ext4) fsck.ext4 -fn /dev/nbd0 ;;
  esac
  detach
  expect_info a.img '.violations == 0'
}

test_fat_on_the_kernels_nbd_client() { exercise vfat 128; }
test_fat_on_log_blocks() { ftl=log-block exercise vfat 128; }
test_f2fs_on_the_kernels_nbd_client() { exercise f2fs 512 -q; }
test_ext4_on_the_kernels_nbd_client() { exercise ext4 160 -q -b 4096; }

test_a_new_card_mounts() {
  modprobe -a fuse loop
  nandbed create card.img --chip K9Q1G08V0A
  mkdir mnt
  random_file model 300k
  nandbed mount card.img mnt
  expect_equal "$(findmnt -no FSTYPE mnt)" vfat
  expect_equal "$(cat /sys/block/loop0/loop/offset)" $((47 * 512))
  cp model mnt/photo.jpg
  nandbed umount mnt
  nandbed mount card.img mnt --read-only
  cmp model mnt/photo.jpg
  nandbed umount mnt
  expect_info card.img '.violations == 0'
}

test_the_nbd_client_recipe() {
  recipe nbd-client
  expect_info flash.img '.host.written_bytes > 0 and .host.trimmed_bytes > 0'
}

guest_main "$@"
