#!/usr/bin/env bash
# Chips by their ID or their sizes, and each ECC scheme, with Linux as the judge.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"

sizes() { cat /sys/class/mtd/mtd0/{writesize,oobsize,erasesize,subpagesize} | xargs; }

# nandsim itself takes no page of 8 KiB, but only after Linux has told what it found.
# Not with jq, which takes the guest a second to start.
geometry_in() {
  local key json
  json=$(<"$1")
  for key in page_bytes spare_bytes pages_per_block blocks; do
    [[ $json =~ \"$key\":\ *([0-9]+) ]] && printf '%s ' "${BASH_REMATCH[1]}"
  done
  echo
}

test_an_id_gives_the_geometry_that_linux_gives() {
  local id ours theirs bch page spare pages blocks
  load_module
  for id in 20,e6 ec,d6 20,33 ec,73 20,35 98,75 20,36 ec,76 20,78 98,39 ec,79 20,71 \
    20,a2,00,15 ec,f0,00,15 ec,a1,00,15 2c,f1,80,95,04 ec,f1,00,95,41 01,f1,00,1d c2,f1,80,95,02 \
    20,aa,00,15 2c,da,90,95,06 c8,da,90,95,44 ad,da,10,95,44 ef,da,90,95,04 20,ac,00,15 \
    98,f1,80,15,72,16,08 98,d1,90,15,76,14,01,00 98,dc,90,26,76,15,01,08 98,dc,90,26,76,16 \
    98,dc,91,15,76,16 2c,dc,90,a6,54 20,a1,00,25 20,ac,00,36 ec,d3,51,95 2c,d3,90,a6,64 \
    ec,d5,94,29,34,41 20,a2,00,37 ec,d5,84,72,50,42 ad,d5,94,25,44,41 98,d7,94,32,76,56,09,00; do
    nandbed create a.img --force --id "0x${id//,/,0x}" --bad-blocks 0 --json >info
    read -r page spare pages blocks < <(geometry_in info)
    ours="$((page * pages * blocks >> 20)) $((page * pages >> 10)) $page $spare"
    bch=$([[ $ours == *" 512 16" ]] && echo 0 || echo 4)
    dmesg -C
    modprobe nandsim id_bytes="0x${id//,/,0x}" bch="$bch" 2>/dev/null || true
    theirs=$(dmesg -t | sed -nE 's/^nand: ([0-9]+) MiB.*size: ([0-9]+) KiB.*size: ([0-9]+),.* ([0-9]+)$/\1 \2 \3 \4/p')
    expect_equal "$id: $ours" "$id: $theirs"
    [[ -e /dev/mtd0 ]] || continue
    theirs=$(sizes)
    rmmod nandsim
    [[ $id =~ ^(20,e6|ec,f1|98,dc,90|ec,d5|2c,dc) ]] || continue
    nandbed create a.img --force --id "0x${id//,/,0x}" --blocks 8 >/dev/null
    nandbed mtd a.img >/dev/null
    expect_equal "$id: $(sizes)" "$id: $theirs"
    nandbed umount /dev/mtd0
  done
}

# both_ways SCHEME OPTION...: what load writes, Linux reads, and the reverse. Each mends a bit.
both_ways() {
  local page pages half bits=1
  nandbed create a.img --force --ftl none --bad-blocks 0 "${@:2}" --json >info
  read -r page _ pages _ < <(geometry_in info)
  half=$((page * pages))
  head -c "$half" model >part
  [[ $1 != none ]] || bits=0
  nandbed load a.img part --layout data --bad skip --ecc "$1" 2>/dev/null
  ((bits == 0)) || nandbed inject a.img flip=1:300:2 >/dev/null
  nandbed mtd a.img >/dev/null
  nanddump -q -l "$half" /dev/mtd0 | cmp - part
  # Linux does not hear of what the S8F4G08U0M mends.
  [[ $* == *S8F* ]] || expect_ecc $bits 0
  nandwrite -q -s "$half" /dev/mtd0 part
  seen=$(sizes)
  nandbed umount /dev/mtd0
  ((bits == 0)) || nandbed inject a.img "flip=$pages:7:1" >/dev/null
  nandbed dump a.img back --force --layout data 2>/dev/null
  cmp -n $((2 * half)) back <(cat part part)
}

# NANDBED_STRENGTHS=all takes every strength of BCH.
strengths() { if [[ ${NANDBED_STRENGTHS:-} == all ]]; then seq -f bch%g "$1"; else echo bch1 bch4 "bch$1"; fi; }

test_each_part_and_scheme_both_ways() {
  local scheme
  load_module
  random_file model 128k
  for scheme in hamming none $(strengths 9); do both_ways "$scheme" --blocks 4; done
  for scheme in hamming on-die $(strengths 19); do both_ways "$scheme" --blocks 4 --chip S8F4G08U0M; done
  for scheme in hamming smartmedia none; do both_ways "$scheme" --blocks 4 --chip K9Q1G08V0A; done
  both_ways on-die --chip KFM1216Q2A
}

# The first release's `mtd` wrote `seq 9999` to the start of each, and its images remember no scheme.
test_what_the_first_release_wrote_stays_readable() {
  local packed
  load_module
  seq 9999 >model
  for packed in "$guest_folder"/../released/1-mtd/*.xz; do
    xz -dc "$packed" >a.img
    nandbed inject a.img flip=1:300:2 >/dev/null
    nandbed dump a.img back --force --layout data --bad skip
    cmp -n "$(stat -c %s model)" back model
    nandbed mtd a.img >/dev/null
    nanddump -q -l 65536 /dev/mtd0 >back
    cmp -n "$(stat -c %s model)" back model
    nandbed umount /dev/mtd0
  done
}

test_any_geometry_both_ways() {
  local scheme geometry expected seen
  load_module
  random_file model 256k
  while read -r scheme geometry expected; do
    both_ways "$scheme" --blocks 4 --geometry "$geometry"
    expect_equal "$seen" "$expected"
  done <<'TEXT'
bch16 4096,224,256K 4096 224 262144 1024
hamming 4096,224,64K,512 4096 224 65536 512
hamming 2048,32,64K,off 2048 32 65536 2048
hamming 1024,16,16K 1024 16 16384 512
bch64 16384,4096,128K,off 16384 4096 131072 16384
smartmedia 512,16,64K,256 512 16 65536 256
TEXT
}

need_module
guest_main "$@"
