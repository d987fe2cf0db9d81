#!/usr/bin/env bash
# SmartMedia cards as other software sees them, and dumps.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

export MTOOLS_SKIP_CHECK=0

card() { nandbed create "$1" --chip K9Q1G08V0A "${@:2}"; }

# hex FILE OFFSET COUNT
hex() { od -An -v -tx1 -j "$2" -N "$3" "$1" | xargs; }

test_a_new_card_suits_mtools_and_fsck() {
  need_fuse
  mkdir mnt
  card a.img
  expect_info a.img '.ftl == "ssfdc" and .disk_bytes == 131072000'
  nandbed fuse a.img mnt
  card b.img
  expect_error 2 "a.img is mounted there" nandbed fuse b.img mnt
  # Active, type 06h, from sector 47, for 255,953 sectors.
  expect_equal "$(hex mnt/disk 446 16)" "80 01 10 00 06 0f 60 f3 2f 00 00 00 d1 e7 03 00"
  dd if=mnt/disk of=volume bs=1M skip=$((47 * 512)) iflag=skip_bytes conv=sparse status=none
  fsck.fat -nv volume | grep -q 'Data area starts at byte 41472' # sector 128 of the card
  random_file photo 3000000
  mcopy -i mnt/disk@@$((47 * 512)) photo ::PHOTO.JPG
  nandbed umount mnt

  card b.img --seed 9 --force
  nandbed dump a.img - | nandbed load b.img -
  nandbed check b.img
  nandbed fuse b.img mnt
  mtype -i mnt/disk@@$((47 * 512)) ::PHOTO.JPG | cmp - photo
  dd if=mnt/disk of=volume bs=1M skip=$((47 * 512)) iflag=skip_bytes conv=sparse status=none
  fsck.fat -n volume
}

test_a_dump_is_the_same_disk_under_another_seed() {
  local chip
  random_file noise 5M
  for chip in "${chips[@]}"; do
    nandbed create a.img --force --chip "$chip" --blocks 512 --ftl page --seed 2 --bad-blocks 5
    nandbed create b.img --force --chip "$chip" --blocks 512 --ftl none --seed 3 --bad-blocks 6
    serve a.img
    nbdcopy noise "$uri"
    stop_server
    nandbed dump a.img a.bin --force
    nandbed load b.img a.bin
    expect_info b.img ".bad_blocks.factory == $(nandbed info a.img --json | jq -c .bad_blocks.factory)"
    serve b.img
    nbdcopy "$uri" disk
    cmp -n 5M disk noise
    io 'write -P 1 0 6M' 'write -P 2 0 6M' 'read -P 2 0 6M'
    stop_server
    expect_info b.img '.violations == 0 and .ecc.uncorrectable == 0'
  done
}

test_layouts_and_bad_block_rules() {
  local block=$((64 * 2112)) layout
  nandbed create a.img --ftl none --blocks 64 --bad-blocks 0
  nandbed inject a.img badblocks=1
  nandbed bus a.img - <<<'cmd 80; addr 00 00 80 00 00; write 11; cmd 85; addr 05 08; write 22; cmd 10; wait'
  for layout in pages data split; do nandbed dump a.img $layout --layout $layout; done
  nandbed dump a.img pad --bad pad
  nandbed dump a.img skip --bad skip
  expect_equal "$(stat -c %s pages data split pad skip | xargs)" \
    "$((64 * block)) $((64 * 64 * 2048)) $((64 * block)) $((64 * block)) $((63 * block))"
  expect_equal "$(hex pages $((2 * block)) 1) $(hex pages $((2 * block + 2053)) 1)" "11 22"
  expect_equal "$(hex split $((128 * 2048)) 1) $(hex split $((4096 * 2048 + 128 * 64 + 5)) 1)" "11 22"
  expect_equal "$(hex data $((128 * 2048)) 1) $(hex skip $block 1)" "11 11"
  expect_equal "$(tr -d '\377' <pad | wc -c)" 2

  nandbed create b.img --ftl none --blocks 64 --bad-blocks 0
  nandbed load b.img split --layout split
  nandbed dump b.img - | cmp - pages
  nandbed load b.img skip --bad skip
  nandbed dump b.img - | cmp - pages
  nandbed inject b.img badblocks=2
  tr '\21' '\23' <pad >other
  expect_error 2 "has data for block 2" nandbed load b.img other --bad pad
}

test_a_disk_on_two_planes_needs_a_dump_of_every_block() {
  random_file noise 2M
  nandbed create a.img --blocks 66 --planes 2 --bad-blocks 1
  nandbed serve a.img --run "nbdcopy noise \"\$uri\""
  nandbed dump a.img whole
  nandbed dump a.img skip --bad skip
  nandbed create b.img --blocks 66 --bad-blocks 0
  nandbed inject b.img badblocks=2
  cp b.img before.img
  expect_error 2 "two planes" nandbed load b.img skip --bad skip
  cmp b.img before.img
  expect_error 2 "two planes" nandbed create c.img --from skip --blocks 66
  nandbed load b.img whole
  nandbed create c.img --from whole # 66 is no multiple of four
  for image in b.img c.img; do
    expect_info $image '.planes == 2 and .geometry.blocks == 66'
    nandbed serve $image --run "nbdcopy \"\$uri\" out"
    cmp -n 2M noise out
  done
}

test_a_load_says_when_the_ftl_cannot_know_the_bad_blocks() {
  nandbed create a.img --blocks 64 --bad-blocks 1
  nandbed dump a.img skip --bad skip
  nandbed create b.img --blocks 64 --bad-blocks 1 --seed 2
  nandbed load b.img skip --bad skip 2>notice
  grep -q "bad blocks of the dump's chip" notice
}

test_loading_keeps_the_chips_age() {
  local chip
  for chip in "${chips[@]}"; do
    nandbed create a.img --chip "$chip" --blocks 8 --ftl none --bad-blocks 0 --force
    nandbed age a.img --time 1h
    head -c 4096 /dev/zero | nandbed load a.img - --layout data --bad skip
    expect_info a.img '.flash.time_ns / 1e9 | floor == 3600'
  done
}

test_a_dump_of_the_wrong_size_changes_nothing() {
  nandbed create a.img --blocks 64
  nandbed dump a.img data --layout data
  cp a.img before.img
  expect_error 2 "--layout data" nandbed load a.img data
  head -c 1000000 data | expect_error 2 "$((64 * 64 * 2112))" nandbed load a.img -
  cmp a.img before.img
  expect_error 2 "--force" nandbed dump a.img data
  expect_failure nandbed dump a.img a.img --force
  cmp a.img before.img
}

main "$@"
