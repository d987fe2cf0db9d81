#!/usr/bin/env bash
# Steady-state write amplification on the EN27LN2G08, beside its target. The figures follow from the
# seed, not from the machine, so this is a test as well. --short leaves out the slowest rows.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

# measure FILL_PERCENT POLICY WORKLOAD WARM_UP
measure() {
  nandbed create a.img --force --bad-blocks 0 --gc "$2" --capacity $((2048 * (131072 * $1 / 100))) >/dev/null
  nandbed endure a.img --workload "$3" --writes "$4" >/dev/null
  nandbed endure a.img --workload "$3" --writes 512M --json | jq .run.write_amplification
}

# model FILL_PERCENT RESERVED_BLOCKS: Desnoyers (2012), for greedy collection and uniform writes.
model() {
  awk -v fill="$1" -v reserved="$2" 'BEGIN {
    k = 1 + 1 / 128
    alpha = k * (2048 - reserved) / (2048 * fill / 100)
    for (i = 0; i < 10000; i++) live = exp(-alpha * (1 - live))
    print 1 / (1 - live) / k
  }'
}

# row TITLE MEASURED LEAST MOST
row() {
  awk -v title="$1" -v value="$2" -v least="$3" -v most="$4" 'BEGIN {
    printf "%-44s %5.2f   target %.2f to %.2f\n", title, value, least, most
    exit !(value >= least && value <= most)
  }'
}

for fill in 70 80 88; do
  # Twelve free blocks and two open ones.
  expected=$(model $fill 14)
  row "$(printf 'greedy, uniform, %d%% full (model: %.2f)' $fill "$expected")" \
    "$(measure $fill greedy uniform 768M)" "$(jq -n "$expected * 0.95")" "$(jq -n "$expected * 1.05")"
done
row "cost-benefit, hotcold:80/20, 70% full" "$(measure 70 cost-benefit hotcold:80/20 2G)" 1 1.95
row "hot-cold, uniform, 70% full" "$(measure 70 hot-cold uniform 768M)" 1 1.9
row "hot-cold, hotcold:80/20, 70% full" "$(measure 70 hot-cold hotcold:80/20 2G)" 1 1.6
[[ ${1:-} != --short ]] || exit 0
row "cost-benefit, hotcold:95/5, 70% full" "$(measure 70 cost-benefit hotcold:95/5 8G)" 1 1.4
row "hot-cold, hotcold:95/5, 70% full" "$(measure 70 hot-cold hotcold:95/5 8G)" 1 1.2
