#!/usr/bin/env bash
# UBI, UBIFS and JFFS2 on the kernel module.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"

prepare() {
  load_module
  modprobe -a zstd deflate lzo ubifs
  mkdir mnt
}

# UBI formats a blank chip as it attaches.
make_ubifs() {
  nandbed mtd a.img >/dev/null
  ubiattach -m 0 >/dev/null
  ubimkvol /dev/ubi0 -N data -s 5MiB >/dev/null
  mount -t ubifs ubi0:data mnt
}

start() {
  nandbed mtd a.img >/dev/null
  ubiattach -m 0 >/dev/null && mount -t ubifs ubi0:data mnt
}

stop() {
  umount mnt
  ubidetach -m 0
  nandbed umount /dev/mtd0
}

make_files() {
  mkdir -p files/folder
  random_file files/random 700k
  seq 30000 >files/folder/text
  ln -s folder/text files/link
}

test_ubifs_survives_a_restart() {
  prepare
  make_files
  for chip in EN27LN2G08 S8F4G08U0M KFM1216Q2A; do
    blank "$chip" --bad-blocks 2
    make_ubifs
    cp -a files mnt
    stop
    start
    diff -r files mnt/files
    expect_ecc 0 0
    stop
    expect_violations "$(probe_violations "$chip")"
  done
}

test_jffs2_survives_a_restart() {
  load_module
  make_files
  mkdir mnt
  blocks=256 blank K9Q1G08V0A --bad-blocks 4
  nandbed mtd a.img >/dev/null
  flash_erase -q --jffs2 /dev/mtd0 0 0
  mount -t jffs2 mtd0 mnt
  cp -a files mnt
  umount mnt
  nandbed umount /dev/mtd0
  nandbed mtd a.img >/dev/null
  mount -t jffs2 mtd0 mnt
  diff -r files mnt/files
  expect_ecc 0 0
  umount mnt
  expect_violations
}

ubi_has_a_bad_block() { [[ $(</sys/class/ubi/ubi0/bad_peb_count) == 1 ]]; }

test_ubi_moves_data_off_a_failing_block() {
  load_module
  modprobe ubi
  random_file model 64k
  for chip in EN27LN2G08 S8F4G08U0M KFM1216Q2A; do
    blank "$chip" --bad-blocks 0
    nandbed mtd a.img >/dev/null
    ubiattach -m 0 >/dev/null
    ubimkvol /dev/ubi0 -N data -s 1MiB >/dev/null
    # ubiupdatevol would write whole blocks. UBIFS appends, so the failing block has data to lose.
    modprobe -a zstd deflate lzo ubifs
    ubirsvol /dev/ubi0 -N data -s 5MiB
    mkdir -p mnt
    mount -t ubifs ubi0:data mnt
    dd if=model of=mnt/before conv=fsync status=none
    dmesg -C
    nandbed inject a.img fail-program=1 >/dev/null
    dd if=model of=mnt/after conv=fsync status=none
    await ubi_has_a_bad_block
    dmesg -t | grep ^ubi
    stop
    start
    cmp model mnt/before
    cmp model mnt/after
    nandbed info a.img --json | jq -Mc .bad_blocks,.violations_by_rule
    dmesg -t | grep eraseblock
    stop
  done
}

need_module
guest_main "$@"
