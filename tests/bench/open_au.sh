#!/usr/bin/env bash
# flashbench, which finds how many erase blocks a real card can keep open, on the emulated disk in real
# time. It prints a table of the speeds of 8 KiB writes that go to several blocks in turn.
set -euo pipefail
PATH=$PATH:/usr/sbin
work=$(mktemp -d)
trap 'nandbed umount "$work/mnt" 2>/dev/null || true; rm -rf --one-file-system "$work"' EXIT
mkdir "$work/mnt"

echo "| Blocks written in turn | 1 | 2 | 3 | 4 | 5 | 6 | 7 |"
echo "|---|---|---|---|---|---|---|---|"
for ftl in page "log-block --log-blocks 2" "log-block --log-blocks 4" "log-block --log-blocks 6"; do
  read -ra options <<<"$ftl"
  nandbed create "$work/a.img" --force --blocks 512 --ftl "${options[@]}" >/dev/null
  nandbed endure "$work/a.img" --workload sequential --writes 64M --force &>/dev/null
  nandbed fuse "$work/a.img" "$work/mnt" --realtime --scratch
  row="| \`$ftl\` |"
  for blocks in {1..7}; do
    row+=" $(flashbench --out=/dev/null --open-au --open-au-nr="$blocks" --erasesize=131072 --blocksize=8192 "$work/mnt/disk" | awk '$1 == "8KiB" { print $2 }') |"
  done
  echo "$row"
  nandbed umount "$work/mnt"
done
