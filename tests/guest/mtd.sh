#!/usr/bin/env bash
# The kernel module, under Linux's NAND drivers and mtd-utils.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"

chips=(EN27LN2G08 S8F4G08U0M K9Q1G08V0A KFM1216Q2A)

# identify CHIP MESSAGE: at full size, where the message comes from the chip's own answers.
identify() {
  local info
  nandbed create a.img --chip "$1" --ftl none >/dev/null
  dmesg -C
  expect_equal "$(nandbed mtd a.img)" /dev/mtd0
  dmesg -t >log
  [[ $(xargs <log) == *"$2"* ]] || fail "no '$2' in: $(head -n 4 log)"
  info=$(nandbed info a.img --json)
  expect_equal "$(cat /sys/class/mtd/mtd0/{writesize,oobsize,erasesize,size})" \
    "$(jq '.geometry | .page_bytes, .spare_bytes,
           .page_bytes * .pages_per_block * (1, .blocks)' <<<"$info")"
  expect_equal "$(grep -oP 'eraseblock \K\d+' log)" "$(jq '.bad_blocks.factory[]' <<<"$info")"
  expect_violations "$(probe_violations "$1")"
  nandbed umount /dev/mtd0
  [[ ! -e /dev/mtd0 ]] || fail "the device is still there"
  rm a.img
}

test_linux_identifies_each_chip_and_its_bad_blocks() {
  load_module
  identify EN27LN2G08 "256 MiB, SLC, erase size: 128 KiB, page size: 2048, OOB size: 64"
  # Only the ONFI page has the part's name.
  identify S8F4G08U0M "S8F4G08U0M nand: 512 MiB, SLC, erase size: 128 KiB, page size: 2048, OOB size: 128"
  identify K9Q1G08V0A "128 MiB, SLC, erase size: 16 KiB, page size: 512, OOB size: 16"
  identify KFM1216Q2A "Muxed OneNAND 64MB"
  rmmod nandbed
}

test_nandtest_and_nandbiterrs() {
  local -A strength=([EN27LN2G08]=4 [S8F4G08U0M]=4 [K9Q1G08V0A]=1 [KFM1216Q2A]=1)
  [[ -x $NANDBED_KERNEL/nandbiterrs ]] || skip "needs nandbiterrs, which ./dev test fetches"
  load_module
  for chip in "${chips[@]}"; do
    blank "$chip" --bad-blocks 0
    nandbed mtd a.img >/dev/null
    nandtest -p 2 -l $((256 << 10)) /dev/mtd0 >log
    grep -q "Finished pass 2 successfully" log
    expect_ecc 0 0
    expect_violations "$(probe_violations "$chip")"

    # It adds errors until a read fails, and passes however soon that is.
    "$NANDBED_KERNEL/nandbiterrs" -i /dev/mtd0 &>log
    grep -q "Read error after $((strength[$chip] + 1)) bit errors" log || fail "$chip: $(cat log)"
    expect_violations "$(probe_violations "$chip")" too-many-programs
    nandbed umount /dev/mtd0
  done
}

read_page() { dd if=/dev/mtd0 bs=2k count=1 status=none; }

test_io_fails_without_power_and_returns_with_it() {
  load_module
  random_file model 2k
  for chip in "${chips[@]}"; do
    blank "$chip" --bad-blocks 0
    nandbed mtd a.img >/dev/null
    nandwrite -q /dev/mtd0 model
    read_page | cmp - model
    nandbed power a.img off --after 1 >/dev/null
    expect_error 1 "Input/output" dd if=model of=/dev/mtd0 bs=2k seek=64 status=none
    expect_error 1 "Input/output" read_page
    nandbed power a.img on >/dev/null
    read_page | cmp - model
    # A cut that Linux sleeps through.
    nandbed power a.img off >/dev/null
    nandbed power a.img on >/dev/null
    nandwrite -q -s $((256 << 10)) /dev/mtd0 model
    nanddump -q -s $((256 << 10)) -l 2048 /dev/mtd0 | cmp - model
    nandbed umount /dev/mtd0
    expect_violations "$(probe_violations "$chip")"
  done
}

test_io_fails_when_the_process_dies_and_the_module_unloads() {
  for chip in EN27LN2G08 KFM1216Q2A; do
    load_module
    blank "$chip"
    nandbed mtd a.img -f >path &
    server=$!
    await test -s path
    exec 3</dev/mtd0
    expect_error 1 "in use" nandbed umount /dev/mtd0
    # The reader is waiting for an answer when the process dies.
    kill -STOP "$server"
    dd if=/dev/mtd0 of=/dev/null bs=2k count=1 2>error &
    await grep -q link_begin "/proc/$!/stack"
    kill -KILL "$server"
    if wait $!; then fail "the read succeeded"; fi
    grep -q "Input/output" error
    expect_error 1 "Input/output" dd bs=2k count=1 status=none <&3
    exec 3<&-
    rmmod nandbed
    [[ ! -e /dev/mtd0 ]] || fail "the device is still there"
    nandbed check a.img
    rm path
  done
}

test_options_and_refusals() {
  nandbed create disk.img --blocks 16 >/dev/null
  cp "$(command -v nandbed)" . # away from the module that it would load
  expect_error 2 "dkms install" ./nandbed mtd disk.img
  load_module
  nandbed create odd.img --ftl none --blocks 18 >/dev/null
  expect_error 2 "multiple of 4" nandbed mtd odd.img
  nandbed create small.img --ftl none --blocks 16 --chip KFM1216Q2A >/dev/null
  expect_error 2 "another geometry" nandbed mtd small.img
  nandbed chips EN27LN2G08 | sed 's/^id = .*/id = [0xC8, 0x02, 0x90, 0x95, 0x44]/' >other.toml
  nandbed create other.img --ftl none --blocks 16 --chip other.toml >/dev/null
  expect_error 2 "does not know" nandbed mtd other.img

  # Two at once. Our FTL leaves the first alone, and nothing changes the second.
  nandbed dump disk.img - >before
  cp disk.img kept.img
  cp disk.img original.img
  expect_equal "$(nandbed mtd disk.img --log log --realtime)" /dev/mtd0
  expect_equal "$(nandbed mtd kept.img --read-only)" /dev/mtd1
  expect_error 2 "already serving" nandbed mtd disk.img
  nanddump -q --oob --noecc --bb=dumpbad /dev/mtd1 | cmp - before
  expect_failure flash_erase /dev/mtd1 0 1
  nandbed umount /dev/mtd1
  nandbed umount /dev/mtd0
  cmp kept.img original.img
  nandbed dump disk.img - | cmp - before
  grep -q '"op":"read"' log

  modprobe mtdram
  expect_error 2 "not made by nandbed" nandbed umount /dev/mtd0

  # A signal removes the device too. With --realtime, this erase takes its two seconds.
  nandbed chips EN27LN2G08 | sed 's/^erase = .*/erase = "1s"/' >slow.toml
  blank slow.toml --bad-blocks 0
  nandbed mtd a.img -f --realtime >path &
  await test -s path
  local start=$SECONDS
  flash_erase -q /dev/mtd1 0 2
  ((SECONDS - start >= 2)) || fail "--realtime took no time"
  kill $!
  wait $!
  rmmod nandbed
}

need_module
guest_main "$@"
