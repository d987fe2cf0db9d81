#!/usr/bin/env bash
# From a firmware image or a dump to its files.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=tests/e2e/firmware_lib.sh
source "$(dirname "$0")/../e2e/firmware_lib.sh"

prepare() {
  modprobe -a zstd deflate lzo
  make_files
  mkdir mnt
}

expect_nothing_left() { expect_equal "$(find /dev -name 'mtd[0-9]*' -o -name 'ubi[0-9b]*')" ""; }

# expect_files [OPTION...]: a.img mounts with them, and takes a write.
expect_files() {
  nandbed mount a.img mnt "$@"
  diff -r files mnt
  cp files/etc/text mnt/new
  sync mnt/new
  nandbed umount mnt
  expect_nothing_left
  expect_info a.img '.violations_by_rule | del(."address-out-of-range") == {}'
}

import() { nandbed create a.img --force --from "$@" &>log || fail "$(cat log)"; }

test_ubi_images_of_each_geometry() {
  local page block subpage
  prepare
  while read -r page block subpage; do
    make_ubi a.ubi "$page" "$block" "$subpage"
    import a.ubi
    expect_info a.img ".geometry | .page_bytes == $page and .pages_per_block == $block / $page"
    expect_files
  done <<<$'512 16384 512\n512 16384 256\n2048 131072 2048\n2048 131072 512\n4096 262144 4096\n4096 262144 1024'
}

test_bare_ubifs_and_jffs2_images() {
  local page block subpage
  prepare
  while read -r page block subpage; do
    make_ubifs a.ubifs "$page" "$block" "$subpage"
    import a.ubifs
    expect_files
    mkfs.jffs2 -r files -o a.jffs2 -e "$block" -n
    import a.jffs2
    expect_info a.img ".geometry | .page_bytes == $page and .pages_per_block == $block / $page"
    expect_files
  done <<<$'512 16384 256\n2048 131072 2048\n4096 262144 512'
}

test_load_puts_an_image_on_each_part() {
  local chip
  prepare
  make_ubi a.ubi 2048 131072 2048
  mkfs.jffs2 -r files -o a.jffs2 -e 16KiB
  for chip in EN27LN2G08:ubi S8F4G08U0M:ubi K9Q1G08V0A:jffs2; do
    nandbed create a.img --force --chip "${chip%:*}" --blocks 128 --bad-blocks 20 --ftl none >/dev/null
    nandbed load a.img "a.${chip#*:}"
    expect_files
  done
}

test_nandsims_dumps_with_bit_errors_and_bad_blocks() {
  local id bch type page spare block
  prepare
  while read -r id bch type page spare block; do
    modprobe nandsim id_bytes="$id" bch="$bch" parts=48 badblocks=1,5
    if [[ $type == ubi ]]; then make_ubi image "$page" "$block" "$page"; else mkfs.jffs2 -r files -o image -e "$block" -n; fi
    nandwrite -qp /dev/mtd0 image
    nanddump -q --noecc --oob --bb=dumpbad -f raw /dev/mtd0
    rmmod nandsim
    # In the first header, and in the first page of each block after the bad ones.
    for at in 0 {6..20}; do flip raw $((at * block * (page + spare) / page + 9)) 4; done
    import raw
    grep -q -- "--ecc $([[ $bch == 0 ]] && echo hamming || echo "bch$bch") and 16 correctable" log || fail "$(cat log)"
    expect_info a.img '.bad_blocks.factory == [1, 5] and .geometry.blocks == 48'
    expect_files
  done <<'TEXT'
0x20,0x33 0 jffs2 512 16 16384
0x20,0xa2,0x00,0x15 0 ubi 2048 64 131072
0x20,0xa2,0x00,0x26 9 ubi 4096 128 262144
TEXT
}

test_mkfs_and_a_step_that_fails() {
  local type
  prepare
  for type in ubifs jffs2; do
    nandbed create a.img --force --blocks 64 >/dev/null
    expect_error 1 "mount" nandbed mount a.img mnt --mkfs $type -o nonsense
    expect_nothing_left
    expect_error 2 "the chip is blank" nandbed mount a.img mnt
    nandbed mount a.img mnt --mkfs $type
    expect_equal "$(findmnt -no FSTYPE mnt)" $type
    cp -a files/. mnt
    nandbed umount mnt
    cp a.img before.img
    nandbed mount a.img mnt --read-only
    nandbed umount mnt
    cmp a.img before.img
    expect_files --mkfs $type
  done
  expect_error 2 "this one holds jffs2" nandbed mount a.img mnt --mkfs ubifs
  nandbed mount a.img mnt
  kill -KILL "$(server_of a.img)"
  nandbed umount mnt
  await test ! -e /dev/mtd0
}

test_the_guide() {
  local commands
  prepare
  make_router factory.bin
  commands=$(sed -n 's/^# \(nandbed\|mkdir\|echo\|dd\|cat\|ls\)\b/\1/p' "$guest_folder/../../docs/guides/firmware.md")
  rmdir mnt
  bash -c "$commands" &>output
  # shellcheck disable=SC2016
  diff <(sed -n '/^```console/,/^```$/{/^```/d;/^# /d;p}' "$guest_folder/../../docs/guides/firmware.md") output
  expect_nothing_left

  nandbed mount flash.img mnt 2>/dev/null
  diff -r files mnt
  nandbed umount mnt
  expect_error 2 "it has kernel (data), rootfs (squashfs), data (ubifs), spare (empty)" nandbed mount flash.img mnt --volume other
  expect_error 2 "lacks a filesystem" nandbed mount flash.img mnt --volume spare
  expect_error 2 "only an empty volume" nandbed mount flash.img mnt --volume rootfs --mkfs ubifs
  nandbed mount flash.img mnt --volume spare --mkfs ubifs
  nandbed umount mnt
  expect_nothing_left
}

# The host compiles, since that would take the guest minutes.
build_with_dkms() {
  local release
  release=$(basename "$NANDBED_KERNEL"/lib/modules/*)
  cmake --install "$(dirname "$NANDBED_MODULE")" --prefix "$1/usr" >/dev/null
  mkdir "$1/tree" "$1/src"
  # It makes a signing key in its own folder, which the host must not be left with.
  unshare --mount sh -ec 'mount -t tmpfs tmpfs /var/lib/dkms; "$@"' - \
    dkms build "$1/usr/share/nandbed/module" -k "$release" --dkmstree "$1/tree" --sourcetree "$1/src"
}

test_dkms_installs_the_module() {
  local release
  release=$(uname -r)
  mkdir -p upper/{modules,work} mnt
  modprobe overlay
  mount -t overlay -o "lowerdir=$NANDBED_KERNEL/lib/modules,upperdir=upper/modules,workdir=upper/work" overlay /lib/modules
  mount -t tmpfs tmpfs /var/lib/dkms
  cp -a "$NANDBED_DKMS/tree/." /var/lib/dkms
  unset MODPROBE_OPTIONS
  PATH=$NANDBED_DKMS/usr/bin:$PATH
  nandbed create a.img --blocks 64 >/dev/null
  expect_error 2 "linux-headers-$release && dkms install $NANDBED_DKMS/usr/share/nandbed/module" nandbed mount a.img mnt --mkfs jffs2
  dkms install nandbed/0.1.0 --sourcetree "$NANDBED_DKMS/src" --no-depmod
  depmod "$release" "/lib/modules/$release"/{updates/dkms/nandbed.ko*,kernel/drivers/mtd/{mtd.ko*,nand/*.ko*,nand/{raw,onenand}/*.ko*},kernel/lib/bch.ko*}
  nandbed mount a.img mnt --mkfs jffs2
  nandbed umount mnt
}

need_module
if [[ $1 == dkms* && -z ${NANDBED_IN_GUEST:-} ]]; then
  need_root
  need_guest
  NANDBED_DKMS=$(mktemp -d)
  trap 'rm -rf "$NANDBED_DKMS"' EXIT
  export NANDBED_DKMS
  build_with_dkms "$NANDBED_DKMS"
  (guest_main "$@")
  exit
fi
guest_main "$@"
