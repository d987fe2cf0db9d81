#!/usr/bin/env bash
# Pages pass between our driver and Linux's, which runs on nandsim.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"

blocks=8
pages=$((blocks * 64))

prepare() {
  load_nandsim parts=$blocks
  nandbed create a.img --blocks $blocks --bad-blocks 0 --ftl none
  random_file model $((pages * 2048))
}

# Four bits in each sector of page 70: three in its data and one in its parity.
flip_four_bits() {
  local sector at flips=()
  for sector in 0 1 2 3; do
    at=$((sector * 512))
    flips+=("70:$at:7" "70:$((at + 200)):3" "70:$((at + 511)):0" "70:$((2084 + sector * 7)):5")
  done
  nandbed inject a.img "flip=$(IFS=, && echo "${flips[*]}")" >/dev/null
}

copy_to_nandsim() {
  nandbed dump a.img - >raw
  flash_erase -q /dev/mtd0 0 0
  nandwrite -q --noecc --oob /dev/mtd0 raw
}

test_linux_reads_what_our_driver_wrote() {
  prepare
  nandbed load a.img model --layout data
  copy_to_nandsim
  nanddump -q /dev/mtd0 | cmp - model
  expect_ecc 0 0

  flip_four_bits
  copy_to_nandsim
  nanddump -q /dev/mtd0 | cmp - model
  expect_ecc 16 0

  nandbed inject a.img flip=70:100:1 >/dev/null
  copy_to_nandsim
  nanddump -q /dev/mtd0 >damaged
  expect_ecc 28 1
}

test_our_driver_reads_what_linux_wrote() {
  prepare
  nandwrite -q /dev/mtd0 model
  nanddump -q --noecc --oob --bb=dumpbad -f raw /dev/mtd0
  nandbed load a.img raw
  nandbed dump a.img - --layout data | cmp - model

  flip_four_bits
  expect_equal "$(nandbed dump a.img - | cmp -l - raw | wc -l)" 16
  nandbed dump a.img - --layout data | cmp - model
}

test_the_recipe_brings_data_and_bad_blocks() {
  load_nandsim parts=$blocks badblocks=2
  random_file model 512k
  nandwrite -q /dev/mtd0 model
  recipe "Moving from nandsim"
  expect_info flash.img '.bad_blocks.factory == [2]'
  nandbed dump flash.img copy --layout data --bad skip
  cmp -n 512k model copy
  need_module
  load_module
  nanddump -q "$(nandbed mtd flash.img)" >copy
  cmp -n 512k model copy
}

guest_main "$@"
