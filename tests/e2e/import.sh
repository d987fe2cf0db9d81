#!/usr/bin/env bash
# `create --from`, `load` of an image, and ECC schemes. tests/guest mounts what they make.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"
# shellcheck source=tests/e2e/firmware_lib.sh
source "$(dirname "$0")/firmware_lib.sh"

import() { nandbed create a.img --force --from "$@" &>log || fail "$(cat log)"; }

# expect_data FILE: the good blocks of a.img start with it.
expect_data() {
  nandbed dump a.img data --force --layout data --bad skip 2>/dev/null
  cmp -n "$(stat -c %s "$1")" data "$1"
}

# shellcheck disable=SC2016
expect_disk() { nandbed serve a.img --read-only --run 'nbdcopy "$uri" -' | cmp - "$1"; }

# refuse WORDS FILE [OPTION...]
refuse() {
  expect_error 2 "$1" nandbed create new.img --from "${@:2}"
  [[ ! -e new.img ]] || fail "it left an image"
}

test_a_raw_dump_is_recognised_in_each_layout() {
  local geometry scheme layout
  make_files
  while read -r geometry scheme; do
    IFS=, read -r page spare block <<<"$geometry"
    make_ubi a.ubi "$page" "$block" "$page"
    nandbed create b.img --force --geometry "$geometry" --blocks 96 --bad-blocks 3 --ecc "$scheme" --json >info
    nandbed load b.img a.ubi --ecc "$scheme"
    [[ $scheme == none ]] || nandbed inject b.img flip=0:20:1,1:3:0
    for layout in pages interleaved split; do
      # Without a common spare and an ECC, nothing tells this one from data with a tail.
      [[ $layout != split || ($scheme != none && $spare != 200) ]] || continue
      nandbed dump b.img raw --force --layout $layout
      import raw
      expect_info a.img ".geometry == $(jq -c .geometry info) and .bad_blocks == $(jq -c .bad_blocks info)"
      expect_info a.img ".ecc.scheme == \"$scheme\""
      expect_data a.ubi
    done
  done <<<$'512,16,16384 hamming\n2048,64,131072 none\n2048,128,65536 bch12\n4096,200,131072 bch8'
}

test_a_code_that_did_not_write_a_page_corrects_nothing() {
  local scheme
  random_file model 256k
  for scheme in hamming smartmedia none; do
    nandbed create b.img --force --chip K9Q1G08V0A --blocks 16 --bad-blocks 0 --ecc $scheme
    nandbed load b.img model --layout data --ecc $scheme
    nandbed dump b.img $scheme
    nandbed create a.img --force --chip K9Q1G08V0A --blocks 16 --ftl none
    nandbed load a.img $scheme 2>log
    expect_data model
  done
  grep -q "no ECC that nandbed knows fits.*--new-parity" log
  nandbed load a.img none --new-parity
  nandbed dump a.img - | cmp - hamming
  nandbed load a.img hamming --new-parity --ecc smartmedia
  nandbed dump a.img - | cmp - smartmedia

  # Blocks of three schemes. Those without one are named, and left as they are.
  cp hamming mixed
  dd if=smartmedia of=mixed bs=16896 skip=8 seek=8 count=7 conv=notrunc status=none
  dd if=none of=mixed bs=16896 skip=15 seek=15 conv=notrunc status=none
  nandbed load a.img mixed
  expect_error 1 "could not be corrected: 480-511" nandbed dump a.img data --force --layout data
  cmp data model
}

test_dump_names_the_pages_that_it_cannot_correct() {
  local chip
  random_file model 256k
  for chip in "${chips[@]}"; do
    nandbed create a.img --force --chip "$chip" --blocks 16 --bad-blocks 0 --ftl none
    nandbed load a.img model --layout data --pad
    nandbed inject a.img flip=3:0:0 "flip=$(seq -s, -f 5:%g:0 8)" "flip=$(seq -s, -f 6:%g:1 8)"
    expect_error 1 "these pages could not be corrected: 5-6" nandbed dump a.img data --force --layout data
    expect_equal "$(cmp -l -n 256k data model | wc -l)" 16
  done
}

# card BLOCKS PAGES: a.bin is the dump of such a card, and disk its disk.
card() {
  nandbed create b.img --force --geometry "512,16,$(($2 * 512))" --blocks "$1" --ftl ssfdc --seed 3 --json >info
  serve b.img
  io 'write -P 7 1M 64k' "write -P 8 $(($(jq .disk_bytes info) - 65536)) 64k"
  nbdcopy "$uri" disk
  stop_server
  nandbed dump b.img a.bin --force
}

test_cards_of_each_size() {
  local blocks pages sectors
  while read -r blocks pages sectors; do
    card "$blocks" "$pages"
    [[ $blocks != 2048 ]] || { head -c 1024 /dev/zero | cat - a.bin >a.smc && mv a.smc a.bin; }
    import a.bin
    expect_info a.img ".ftl == \"ssfdc\" and .disk_bytes == $sectors * 512"
    expect_disk disk
  done <<<$'512 16 8000\n1024 16 16000\n1024 32 32000\n2048 32 64000\n4096 32 128000'
  head -c $((2048 * 16896)) a.bin >half
  refuse "is cut short: its disk should have" half
}

test_no_block_of_a_card_moves_to_another_zone() {
  card 2048 32
  nandbed create a.img --chip K9Q1G08V0A
  expect_error 2 "another size of card" nandbed load a.img a.bin
  expect_error 2 "another size of card" nandbed load a.img a.bin --bad skip
  nandbed dump b.img skipped --bad skip
  refuse "bad blocks were skipped" skipped
  nandbed create a.img --force --chip K9Q1G08V0A --blocks 2048 --bad-blocks 0
  expect_error 2 "sectors would be wrong" nandbed load a.img skipped --bad skip
  cp b.img a.img
  nandbed load a.img skipped --bad skip 2>&1 | grep "only if it had the same bad blocks"
  expect_disk disk
  card 1024 16
  nandbed create a.img --force --chip K9Q1G08V0A --blocks 512
  expect_error 2 "another size of card" nandbed load a.img a.bin
}

test_a_disk_image_goes_on_the_ftl() {
  make_files
  make_ubi a.ubi 2048 131072 2048
  mv a.ubi files # which is no reason to take the disk for UBI
  mkfs.ext4 -q -d files disk 19M
  import disk
  expect_disk disk
  head -c 5M disk >short
  refuse "cut short" short
  random_file noise 1M
  refuse "give --ftl page for a disk" noise
  import noise --ftl page
  expect_disk noise
  expect_error 2 "needs another name" nandbed create disk --from disk --force
}

test_damaged_images_are_refused_and_change_nothing() {
  local file size
  make_files
  make_ubi a.ubi 2048 131072 2048
  mkfs.jffs2 -r files -o a.jffs2 -e 128KiB
  make_router router.bin
  nandbed create a.img --blocks 64 --ftl none
  cp a.img before.img
  for file in a.ubi root.ubifs a.jffs2 router.ubi; do
    size=$(stat -c %s $file)
    head -c $(((size - 120000) / 131072 * 131072)) $file >short
    cp $file flipped
    flip flipped "$(grep -obUaP '\x00text' $file | tail -n 1 | cut -d: -f1 | grep . || echo 200000)" 1
    for bad in short flipped; do
      refuse "damaged or cut short" $bad
      expect_error 2 "damaged or cut short" nandbed load a.img $bad
    done
    nandbed create b.img --force --from flipped --salvage
  done
  head -c 1000 a.ubi >short
  refuse "cut short" short
  mkfs.jffs2 -r files -o big -b
  refuse "big-endian" big
  gzip -k a.ubi
  refuse "is compressed" a.ubi.gz
  make_ubi small.ubi 512 16384 512
  expect_error 2 "for blocks of 16 KiB and pages of 512" nandbed load a.img small.ubi
  random_file noise 100000
  expect_error 2 "--pad takes it" nandbed load a.img noise --layout data
  cmp a.img before.img
  nandbed load a.img noise --layout data --pad
  expect_data noise
  # shellcheck disable=SC2002
  cat a.jffs2 | nandbed load a.img -
  expect_data a.jffs2
}

test_two_readings_are_named_with_their_options() {
  local size
  make_files
  make_ubi a.ubi 2048 131072 512
  size=$(stat -c %s a.ubi)
  cat a.ubi a.ubi >twice
  refuse "--offset 0 --length $size for a UBI image with rootfs (UBIFS); or --offset $size" twice
  import twice --offset "$size"
  expect_data a.ubi
  mkfs.jffs2 -r files -o a.jffs2 -e 16KiB
  nandbed create b.img --chip K9Q1G08V0A --blocks 64 --bad-blocks 0 --ftl none
  nandbed load b.img a.jffs2 --ecc none
  nandbed dump b.img raw
  refuse "page=512,spare=16,block=16K --layout pages, or" raw
  import raw --geometry page=512,spare=16,block=16K --layout pages
  expect_data a.jffs2
}

test_damage_at_either_end_is_not_taken_for_something_else() {
  make_files
  mkfs.jffs2 -r files -o a.jffs2 -e 64KiB -n
  cp a.jffs2 flipped
  flip flipped 0 1
  refuse "bytes are no node" flipped
  cp a.jffs2 zeroed
  dd if=/dev/zero of=zeroed bs=2048 count=1 conv=notrunc status=none
  refuse "damaged or cut short" zeroed
  tail -c +65537 a.jffs2 >headless
  refuse "its start seems to be missing" headless

  # UBI needs only a block's second header.
  make_ubi a.ubi 2048 131072 2048
  flip a.ubi 9 1
  flip a.ubi $(($(stat -c %s a.ubi) - 131072)) 1
  import a.ubi
  expect_data a.ubi
}

test_each_filesystem_in_a_file_is_offered() {
  make_files
  make_router router.bin
  mkfs.jffs2 -r files -o a.jffs2 -e 128KiB -p
  mkfs.jffs2 -r files/etc -o b.jffs2 -e 128KiB
  cat a.jffs2 b.jffs2 >both
  refuse "or --offset $(stat -c %s a.jffs2) --length" both
  cat data.ubifs data.ubifs >both
  refuse "or --offset $(stat -c %s data.ubifs) --length" both
  cat root.squashfs b.jffs2 >both
  refuse "for squashfs; or --offset $(stat -c %s root.squashfs) --length" both
  cat kernel root.squashfs >both
  refuse "give --offset 200000 --length" both
  cat kernel data.ubifs kernel >both
  import both
  grep -- "--offset 200000 --length $(stat -c %s data.ubifs)" log

  cat router.ubi router.ubi >both
  nandbed create a.img --force --blocks 256 --ftl none
  expect_error 2 "holds several filesystems" nandbed load a.img both
  refuse "whose volumes need" router.ubi --blocks 32
}

test_a_raw_dump_names_what_its_ecc_cannot_correct() {
  mkdir files
  seq 500 | tee files/a files/b >files/c
  mkfs.jffs2 -r files -o a.jffs2 -e 128KiB
  nandbed create b.img --blocks 64 --bad-blocks 0 --ftl none
  nandbed load b.img a.jffs2
  nandbed dump b.img raw
  import raw
  grep "a raw dump with pages of 2048 + 64" log

  random_file noise 256k
  nandbed load b.img noise --layout data --pad
  nandbed inject b.img "flip=$(seq -s, -f 70:%g:0 9)"
  nandbed dump b.img raw --force
  import raw
  grep "cannot be corrected, and will give read errors: 70$" log
}

main "$@"
