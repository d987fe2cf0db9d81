#!/usr/bin/env bash
# Real filesystems, through `nandbed mount`.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# churn IMAGE TYPE: writes and deletes files until the disk has been filled four times over.
churn() {
  local disk_bytes file_bytes round
  disk_bytes=$(nandbed info "$1" --json | jq .disk_bytes)
  file_bytes=$((disk_bytes / 24))
  random_file noise $((2 * file_bytes))
  nandbed mount "$1" mnt --mkfs "$2"
  expect_equal "$(findmnt -no FSTYPE mnt)" "$2"
  for round in {1..100}; do
    rm -f "mnt/big$((round % 8))"
    sync -f mnt
    dd if=noise of="mnt/big$((round % 8))" bs=1M skip=$((round * 997)) count="$file_bytes" \
      iflag=skip_bytes,count_bytes conv=fsync status=none
    echo "$round" >"mnt/small$round"
  done
  rm mnt/big[01]
  sync -f mnt
}

# carries TYPE FSCK_COMMAND [CREATE_OPTION...]
carries() {
  local type=$1 fsck=$2 trimmed
  need_mount "$type"
  mkdir -p mnt
  nandbed create a.img --force "${@:3}"
  churn a.img "$type"
  trimmed=$(nandbed info a.img --json | jq .host.trimmed_bytes)
  fstrim mnt
  expect_info a.img ".host.trimmed_bytes > $trimmed + .disk_bytes / 10"
  sha256sum mnt/big* mnt/small* >sums
  nandbed umount mnt
  nandbed check a.img

  nandbed mount a.img mnt
  sha256sum --quiet -c sums
  nandbed umount mnt
  nandbed fuse a.img mnt
  $fsck mnt/disk
  nandbed umount mnt
  expect_info a.img '.host.written_bytes > 4 * .disk_bytes and .erase_count.mean > 3
    and .violations == 0 and .ecc.uncorrectable == 0'
}

test_ext4() { carries ext4 "e2fsck -fn"; }
test_btrfs() { carries btrfs "btrfs check --check-data-csum"; }
test_ext4_on_s8f4g08u0m() { carries ext4 "e2fsck -fn" --chip S8F4G08U0M --blocks 512; }
test_ext4_on_k9q1g08v0a() { carries ext4 "e2fsck -fn" --chip K9Q1G08V0A --blocks 4096 --ftl page; }
test_ext4_on_kfm1216q2a() { carries ext4 "e2fsck -fn" --chip KFM1216Q2A; }
test_ext4_on_log_blocks() { carries ext4 "e2fsck -fn" --ftl log-block --blocks 512; }
test_ext4_on_two_planes() { carries ext4 "e2fsck -fn" --planes 2 --blocks 768; }
test_ext4_on_two_onfi_planes() { carries ext4 "e2fsck -fn" --planes 2 --blocks 256 --chip S8F4G08U0M; }
test_ext4_on_two_planes_of_log_blocks() {
  carries ext4 "e2fsck -fn" --planes 2 --blocks 256 --ftl log-block
  carries ext4 "e2fsck -fn" --planes 2 --blocks 256 --ftl log-block --chip S8F4G08U0M
}
test_xfs_on_s8f4g08u0m() { carries xfs "xfs_repair -nf" --chip S8F4G08U0M; }

expect_nothing_left() {
  expect_failure findmnt "$PWD/mnt"
  flock -n a.img true
  expect_equal "$(losetup -a | wc -l)" "$loops"
}

prepare_mount() {
  need_mount ext4
  loops=$(losetup -a | wc -l)
  mkdir mnt
  nandbed create a.img --blocks 256
}

test_a_failed_mount_undoes_its_steps() {
  prepare_mount
  expect_error 2 "the disk is blank" nandbed mount a.img mnt
  expect_nothing_left
  expect_error 2 "mkfs.nosuchfs is not installed" nandbed mount a.img mnt --mkfs nosuchfs
  expect_error 1 "mkfs.xfs failed" nandbed mount a.img mnt --mkfs xfs # too small for it
  expect_nothing_left
  expect_error 1 "nandbed: mount: " nandbed mount a.img mnt --mkfs ext4 -o nosuchoption
  expect_nothing_left
  expect_error 2 "the disk is blank" nandbed mount a.img mnt
  expect_error 2 "needs root" as_nobody nandbed mount a.img mnt
}

test_mkfs_spares_a_disk_that_holds_anything() {
  prepare_mount
  serve a.img
  io 'write -P 1 9M 1'
  stop_server
  expect_error 2 "formats only a blank disk" nandbed mount a.img mnt --mkfs ext4
  nandbed create a.img --blocks 256 --force
  nandbed mount a.img mnt --mkfs ext4
  echo kept >mnt/file
  nandbed umount mnt
  expect_error 2 "this one holds ext4" nandbed mount a.img mnt --mkfs btrfs
  nandbed mount a.img mnt --mkfs ext4 --read-only
  expect_equal "$(<mnt/file)" kept
  expect_failure touch mnt/other
}

test_umount_minds_busy_and_foreign_mounts() {
  prepare_mount
  nandbed mount a.img mnt --mkfs ext4
  exec 3>mnt/file
  expect_error 1 "busy" nandbed umount mnt
  exec 3>&-
  umount mnt # the system's own is enough
  await flock -n a.img true
  expect_nothing_left
  mount -t tmpfs tmpfs mnt
  expect_error 2 "not mounted by nandbed" nandbed umount mnt
}

test_the_demo_mounts_ext4() {
  need_mount ext4
  "$NANDBED_SOURCE/scripts/demo.sh" >log
  grep -q 'files match' log
  expect_failure grep -q NBD log
}

test_the_demo_falls_back_to_nbd() {
  cp "$NANDBED_SOURCE/scripts/demo.sh" .
  if ((EUID == 0)); then as_nobody ./demo.sh >log; else ./demo.sh >log; fi
  grep -q 'over NBD' log
  grep -q 'files match' log
}

test_mount_replaces_the_mount_of_a_killed_server() {
  need_mount ext4
  nandbed create a.img --blocks 128
  mkdir mnt
  nandbed mount a.img mnt --mkfs ext4
  echo kept >mnt/file
  sync mnt/file
  kill -KILL "$(server_of a.img)"
  await flock -n a.img true
  nandbed mount a.img mnt
  expect_equal "$(findmnt -n mnt | wc -l) $(<mnt/file)" "1 kept"
  echo lost >mnt/file
  nandbed power a.img off --after 1
  expect_error 1 "the last flush failed" nandbed umount mnt
  expect_failure findmnt mnt
}

test_btrfs_is_made_while_another_image_is_mounted() {
  need_mount btrfs
  mkdir mnt other
  nandbed create a.img --blocks 64
  nandbed create b.img --blocks 512
  nandbed mount a.img other --mkfs ext2
  nandbed mount b.img mnt --mkfs btrfs
  expect_equal "$(findmnt -no FSTYPE mnt)" btrfs
}

main "$@"
