#!/usr/bin/env bash
# ext4 on emulated flash: fills it until collection runs, then remounts and verifies.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

rounds=40
file_mib=16
work=$(mktemp -d)
cd "$work"

clean_up() {
  if mountpoint -q mnt; then nandbed umount mnt; fi
  rm -rf --one-file-system "$work"
}
trap clean_up EXIT

show() {
  echo "\$ $*"
  "$@"
}

# Makes the next file, and names the one of eight that it replaces.
next_file() {
  name=file$((RANDOM % 8))
  head -c "${file_mib}M" /dev/urandom >"originals/$name"
}

with_a_mount() {
  show nandbed mount flash.img mnt --mkfs ext4
  echo "Writing and deleting $((rounds * file_mib)) MiB of files..."
  for _ in $(seq "$rounds"); do
    next_file
    rm -f "mnt/$name"
    cp "originals/$name" mnt
    sync -f mnt
  done
  show nandbed umount mnt
  show nandbed mount flash.img mnt
  cp mnt/file* copies
  show nandbed umount mnt
}

# debugfs edits a local copy of the filesystem, and each version of it goes to the disk.
# shellcheck disable=SC2016  # $uri is for the inner shell
over_nbd() {
  echo "Mounting needs root, /dev/fuse and loop devices, so this runs over NBD instead."
  truncate -s "$(nandbed serve flash.img --run 'nbdinfo --size "$uri"')" ext4.raw
  mkfs.ext4 -q -b 4096 ext4.raw
  echo "Writing and deleting $((rounds * file_mib)) MiB of files..."
  for round in $(seq "$rounds"); do
    next_file
    printf 'rm %s\nwrite originals/%s %s\n' "$name" "$name" "$name" |
      debugfs -w -f - ext4.raw &>/dev/null
    if ((round % 8 == 0)); then nandbed serve flash.img --run 'nbdcopy ext4.raw "$uri"'; fi
  done
  rm ext4.raw
  show nandbed serve flash.img --run 'nbdcopy "$uri" ext4.raw'
  show e2fsck -fn ext4.raw
  for name in originals/*; do
    debugfs -R "dump ${name#*/} copies/${name#*/}" ext4.raw 2>/dev/null
  done
}

mkdir mnt originals copies
show nandbed create flash.img
if ((EUID == 0)) && (: <>/dev/fuse && : <>/dev/loop-control) 2>/dev/null; then
  with_a_mount
else
  over_nbd
fi
diff -r originals copies
echo "All files match what was written."
show nandbed check flash.img
show nandbed info flash.img
nandbed info flash.img --json | jq -e '.flash.block_erases > .geometry.blocks' >/dev/null
