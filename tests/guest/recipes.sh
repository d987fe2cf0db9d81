#!/usr/bin/env bash
# The recipes that run on the host. block.sh and nandsim.sh run the others.
# shellcheck source=tests/guest/lib.sh
source "$(dirname "$0")/lib.sh"

test_a_qemu_drive() {
  need_guest
  qemu-img create -q -f qcow2 system.qcow2 1M
  random_file model 1M
  # The recipe's machine becomes our guest, with the recipe's drives.
  mkdir bin
  cat >bin/qemu-system-x86_64 <<TEXT
#!/bin/sh
exec "$guest_folder/boot.sh" 'modprobe virtio_blk &&
  dd if=$PWD/model of=/dev/vdb bs=1M conv=fsync && blkdiscard -o 1M -l 1M /dev/vdb' "\$@"
TEXT
  chmod +x bin/*
  PATH=$PWD/bin:$PATH recipe "A QEMU drive"
  expect_info flash.img '.host.trimmed_bytes == 1048576'
  serve flash.img
  qemu-img dd -f raw bs=1M count=1 "if=$uri" of=copy
  cmp model copy
}

test_nbdfuse() {
  need_fuse
  recipe nbdfuse
  expect_info flash.img '.host.written_bytes > 0'
}

test_a_dump_of_a_card() {
  random_file model 100k
  nandbed create real.img --chip K9Q1G08V0A --seed 7
  # shellcheck disable=SC2016
  nandbed serve real.img --run 'nbdcopy "$uri" volume &&
    mcopy -i volume@@24064 model ::pic.jpg && nbdcopy volume "$uri"'
  nandbed dump real.img card.bin
  recipe "A dump of a real card"
  cmp model photos/pic.jpg
}

main "$@"
