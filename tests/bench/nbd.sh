#!/usr/bin/env bash
# The NBD export beside `nbdkit memory`, under fio. The two take turns, and the medians are compared.
set -euo pipefail

rounds=${ROUNDS:-5}
seconds=2
work=$(mktemp -d)
servers=()
trap 'kill "${servers[@]}"; wait; rm -rf "$work"' EXIT
cd "$work"

size=$(nandbed create flash.img --json | jq .disk_bytes)
nandbed serve flash.img --unix nandbed.sock &
servers+=($!)
nbdkit -f -U memory.sock memory "$size" &
servers+=($!)
until [[ -S nandbed.sock && -S memory.sock ]]; do sleep 0.1; done

# job SERVER FIO_OPTION...: prints requests a second.
job() {
  fio --name=job --ioengine=nbd --uri="nbd+unix:///?socket=$1.sock" --output-format=json \
    --output=result.json "${@:2}" >/dev/null
  jq '.jobs[0] | .read.iops + .write.iops | round' result.json
}

median() { sort -n "$1" | sed -n "$(((rounds + 1) / 2))p"; }

# compare TITLE FIO_OPTION...
compare() {
  rm -f ./*.rates
  for _ in $(seq "$rounds"); do
    for server in nandbed memory; do
      job "$server" --time_based --runtime="$seconds" "${@:2}" >>"$server.rates"
    done
  done
  awk -v title="$1" -v ours="$(median nandbed.rates)" -v theirs="$(median memory.rates)" \
    'BEGIN { printf "%-36s %10d %14d %6.2f\n", title, ours, theirs, ours / theirs }'
}

whole=$((size >> 20))m
half=$((size >> 21))m
printf '%-36s %10s %14s %6s\n' 'NBD, requests a second' nandbed 'nbdkit memory' ratio
# Twice, so that every page of the image has been touched.
for server in nandbed memory; do job "$server" --rw=write --bs=1m --size="$whole" --loops=2 >/dev/null; done
compare '1 MiB sequential write, depth 4' --rw=write --bs=1m --iodepth=4 --size="$whole"
compare '1 MiB sequential read, depth 4' --rw=read --bs=1m --iodepth=4 --size="$whole"
for server in nandbed memory; do job "$server" --rw=trim --bs=1m --offset="$half" >/dev/null; done
compare '4 KiB random write, depth 16' --rw=randwrite --bs=4k --iodepth=16 --size="$half" --norandommap
compare '4 KiB random read, depth 16' --rw=randread --bs=4k --iodepth=16 --size="$half" --norandommap
