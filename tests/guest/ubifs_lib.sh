# shellcheck shell=bash
# UBIFS on a.img, mounted at mnt.

# shellcheck source=tests/guest/lib.sh
source "$(dirname "${BASH_SOURCE[0]}")/lib.sh"

prepare() {
  load_module
  modprobe -a zstd deflate lzo ubifs
  mkdir mnt
}

# UBI formats a blank chip as it attaches.
make_ubifs() {
  nandbed mtd a.img --log flash.log >/dev/null
  ubiattach -m 0 >/dev/null
  ubimkvol /dev/ubi0 -N data -s 5MiB >/dev/null
  mount -t ubifs ubi0:data mnt
}

start() {
  nandbed mtd a.img --log flash.log >/dev/null
  ubiattach -m 0 >/dev/null && mount -t ubifs ubi0:data mnt
}

stop() {
  umount mnt
  ubidetach -m 0
  nandbed umount /dev/mtd0
}
