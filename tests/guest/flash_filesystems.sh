#!/usr/bin/env bash
# UBI, UBIFS and JFFS2 on the kernel module.
# shellcheck source=tests/guest/ubifs_lib.sh
source "$(dirname "$0")/ubifs_lib.sh"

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

# It reads into buffers of its own, which the kernel guards from a process's data.
test_jffs2_on_onenand() {
  make_files
  mkdir mnt
  mkfs.jffs2 -r files -o a.jffs2 -e 128KiB -n
  nandbed create a.img --from a.jffs2 --chip KFM1216Q2A &>/dev/null
  nandbed mount a.img mnt
  diff -r files mnt
  nandbed umount mnt
}

ubi_is_idle() { grep -qx ubi_thread "$(dirname "$(grep -slx ubi_bgt0d /proc/*/comm)")/wchan"; }
ubi_has_a_bad_block() { [[ $(</sys/class/ubi/ubi0/bad_peb_count) == 1 ]]; }

test_ubi_moves_data_off_a_failing_block() {
  local block
  prepare
  random_file model 32k
  for chip in EN27LN2G08 S8F4G08U0M KFM1216Q2A; do
    blank "$chip" --bad-blocks 0
    make_ubifs
    # UBIFS appends, so the next program is in the block that holds this file.
    dd if=model of=mnt/before bs=32k conv=fsync status=none
    await ubi_is_idle # it erases a new chip in the background, and would take the failure
    dmesg -C
    nandbed inject a.img fail-program=1 >/dev/null
    dd if=model of=mnt/after bs=32k conv=fsync status=none
    await ubi_has_a_bad_block
    block=$(dmesg | grep -oP 'recover PEB \K\d+(?=, move data)')
    expect_info a.img ".bad_blocks.grown == [$block]"
    stop
    start
    ubi_has_a_bad_block
    cmp model mnt/before
    cmp model mnt/after
    stop
    # Linux marks a block by programming its spare alone.
    expect_violations "$(probe_violations "$chip")" "$([[ $chip != S8* ]] || echo spare-without-main)"
  done
}

need_module
guest_main "$@"
