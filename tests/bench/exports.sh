#!/usr/bin/env bash
# Each export beside its reference, under fio. The two take short turns, so that each pair of turns
# meets the same load on the machine. A row has the median of each rate, and of the pairs' ratios.
set -euo pipefail
export LC_ALL=C

rounds=${ROUNDS:-9}
seconds=1
work=$(mktemp -d)
servers=()
engine=()

stop_servers() {
  ((${#servers[@]} == 0)) || kill "${servers[@]}"
  wait || true
  servers=()
}
trap 'stop_servers; rm -rf --one-file-system "$work"' EXIT
cd "$work"

# job TARGET FIO_OPTION...: prints requests a second. The target is a socket or a file.
job() {
  local target=(--filename="$1" --fallocate=none --invalidate=0 "${engine[@]}")
  [[ ! -S $1 ]] || target=(--ioengine=nbd --uri="nbd+unix:///?socket=$1")
  fio --name=job "${target[@]}" --output-format=json --output=result.json "${@:2}" >/dev/null
  jq '.jobs[0] | .read.iops + .write.iops | round' result.json
}

median() { sort -g "$1" | sed -n "$(((rounds + 1) / 2))p"; }

ratios() { awk '{ print $1 / $2 }'; }
row() { printf '%-36s %10d %14d %6.3f\n' "$1" "$2" "$3" "${4:-$(ratios <<<"$2 $3")}"; }
heading() { printf '\n%-36s %10s %14s %6s\n' "$1" nandbed "$2" ratio; }

# compare TITLE FIO_OPTION...
compare() {
  rm -f ./*.rates
  for _ in $(seq "$rounds"); do
    job "$ours" --time_based --runtime="$seconds" "${@:2}" >>ours.rates
    job "$theirs" --time_based --runtime="$seconds" "${@:2}" >>theirs.rates
  done
  row "$1" "$(median ours.rates)" "$(median theirs.rates)" \
    "$(median <(paste ours.rates theirs.rates | ratios))"
}

trim_half() {
  if [[ -S $1 ]]; then
    job "$1" --rw=trim --bs=1m --offset="$half" >/dev/null
  elif [[ $1 == "$ours" ]]; then
    fallocate --punch-hole --offset "$half" --length $((size >> 21))m "$1"
  fi
}

# compare_all OURS THEIRS SEQUENTIAL_DEPTH RANDOM_DEPTH
compare_all() {
  local ours=$1 theirs=$2 whole=$((size >> 20))m half=$((size >> 21))m target
  # Twice, so that every page of the image has been touched.
  for target in "$1" "$2"; do job "$target" --rw=write --bs=1m --size="$whole" --loops=2 >/dev/null; done
  compare "1 MiB sequential write, depth $3" --rw=write --bs=1m --iodepth="$3" --size="$whole"
  compare "1 MiB sequential read, depth $3" --rw=read --bs=1m --iodepth="$3" --size="$whole"
  for target in "$1" "$2"; do trim_half "$target"; done
  compare "4 KiB random write, depth $4" --rw=randwrite --bs=4k --iodepth="$4" --size="$half" --norandommap
  compare "4 KiB random read, depth $4" --rw=randread --bs=4k --iodepth="$4" --size="$half" --norandommap
  stop_servers
}

# start CONDITION COMMAND...
start() {
  "${@:2}" &
  servers+=($!)
  until eval "$1"; do
    kill -0 $!
    sleep 0.1
  done
}

bench_nbd() {
  heading 'NBD, requests a second' 'nbdkit memory'
  start '[[ -S ours.sock ]]' nandbed serve flash.img --unix ours.sock
  start '[[ -S memory.sock ]]' nbdkit -f -U memory.sock memory "$size"
  compare_all ours.sock memory.sock 4 16
}

# compare_files SEQUENTIAL_DEPTH RANDOM_DEPTH
compare_files() {
  mkdir -p files
  touch passed
  truncate -s "$size" plain
  start '[[ -e files/disk ]]' nandbed fuse -f flash.img files
  start '[[ -s passed ]]' "$(dirname "$(command -v nandbed)")/tests/bench_plain_fuse" plain passed
  compare_all files/disk passed "$@"
}

bench_fuse() {
  heading 'FUSE, requests a second' 'a plain file'
  compare_files 1 1
}

bench_queued() {
  local engine=(--ioengine=libaio --direct=1)
  heading 'FUSE under libaio' 'a plain file'
  compare_files 4 16
}

# pace TITLE CREATE_OPTION...
pace() {
  local direction before after
  nandbed create flash.img --force "${@:2}" >/dev/null
  start '[[ -S paced.sock ]]' nandbed serve flash.img --unix paced.sock --realtime
  for direction in write read; do
    before=$(nandbed info flash.img --json | jq .flash.time_ns)
    job paced.sock --rw=$direction --bs=1m --iodepth=4 --size=32m >/dev/null
    after=$(nandbed info flash.img --json | jq .flash.time_ns)
    row "$1, $direction" "$(jq ".jobs[0].$direction.bw" result.json)" \
      $((32768 * 1000000000 / (after - before)))
  done
  stop_servers
}

# 1 MiB sequential requests at depth 4.
bench_realtime() {
  local chip planes
  heading '--realtime, KiB a second' 'emulated clock'
  for chip in EN27LN2G08 S8F4G08U0M; do
    for planes in 1 2; do pace "$chip, --planes $planes" --chip $chip --planes $planes; done
  done
}

for part in ${PARTS:-nbd fuse queued realtime}; do
  size=$(nandbed create flash.img --force --json | jq .disk_bytes)
  "bench_$part"
done
