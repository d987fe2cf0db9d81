#!/usr/bin/env bash
# Filesystems that lose their power, again and again. NANDBED_RUNS is the number of cuts for each.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# Writes numbered files, and notes each once fsync has returned, until that fails.
load() {
  local number
  for ((number = $1; ; number++)); do
    head -c $((number * 7919 % 40000 + 1)) noise | dd of="mnt/$number" conv=fsync status=none || return 0
    sync mnt || return 0
    echo "$number" >>synced
  done
}

expect_synced_files() {
  local number
  while read -r number; do
    head -c $((number * 7919 % 40000 + 1)) noise | cmp - "mnt/$number"
  done <synced
}

# cuts TYPE CHIP CREATE_OPTION...
cuts() {
  local type=$1 seed=${NANDBED_SEED:-1} rounds=${NANDBED_RUNS:-10} round options=()
  need_mount "$type"
  echo "seed: $seed"
  RANDOM=$seed
  mkdir mnt
  random_file noise 40000
  nandbed create a.img --chip "$2" --seed "$seed" "${@:3}"
  nandbed fuse a.img mnt
  if [[ $type == ext4 ]]; then mkfs.ext4 -q mnt/disk; else mkfs.btrfs -q --mixed mnt/disk; fi
  nandbed umount mnt
  for round in $(seq "$rounds"); do
    options=()
    ((round % 2)) || options=(--write-cache 256K)
    nandbed mount a.img mnt "${options[@]}"
    find mnt -maxdepth 1 -type f -delete
    sync -f mnt
    : >synced
    nandbed power a.img off --after $((RANDOM % 1500 + 1))
    load $((round * 1000)) 2>/dev/null
    expect_info a.img ".state == \"off\" and .power_cuts == $round"
    nandbed umount mnt

    nandbed mount a.img mnt
    expect_synced_files
    cat synced >>all
    nandbed umount mnt
    nandbed fuse a.img mnt
    if [[ $type == ext4 ]]; then e2fsck -fn mnt/disk; else btrfs check --check-data-csum mnt/disk; fi &>fsck.log ||
      fail "round $round: $(<fsck.log)"
    nandbed umount mnt
  done
  (($(wc -l <all) > rounds)) || fail "hardly a file was synced"
  nandbed check a.img
  expect_info a.img '.violations == 0'
}

test_ext4_on_en27ln2g08() { cuts ext4 EN27LN2G08 --blocks 256; }
test_ext4_on_s8f4g08u0m() { cuts ext4 S8F4G08U0M --blocks 256; }
test_ext4_on_k9q1g08v0a() { cuts ext4 K9Q1G08V0A --blocks 2048 --ftl page; }
test_ext4_on_kfm1216q2a() { cuts ext4 KFM1216Q2A --blocks 256; }
test_btrfs_on_en27ln2g08() { cuts btrfs EN27LN2G08 --blocks 512; }
test_btrfs_on_s8f4g08u0m() { cuts btrfs S8F4G08U0M --blocks 512; }
test_btrfs_on_k9q1g08v0a() { cuts btrfs K9Q1G08V0A --blocks 4096 --ftl page; }
test_btrfs_on_kfm1216q2a() { cuts btrfs KFM1216Q2A; }

main "$@"
