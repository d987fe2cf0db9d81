#!/usr/bin/env bash
# estimates.sh [CYCLES [CHIP:FTL:BLOCKS...]]: compares estimates of a chip's life with true runs, and
# prints the table of docs/reference/lab.md. It fails if one is off by more than 10%.
set -euo pipefail
cycles=${1:-2000}
(($# > 1)) || set -- "$cycles" K9Q1G08V0A:ssfdc:128 EN27LN2G08:page:64 EN27LN2G08:log-block:64
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# life OPTION...: in bytes, or null if it is withheld or comes with a warning.
life() {
  cp "$work/new.img" "$work/a.img"
  nandbed endure "$work/a.img" --workload "$workload" --io-size "$io_size" "$@" --json 2>/dev/null |
    jq 'if .warnings == [] then .life.end.bytes else null end'
}

status=0
echo "| Part | FTL | Workload | True life | \`auto\` | A hundredth of the rating | Stopped at a fifth |"
echo "|---|---|---|---|---|---|---|"
for target in "${@:2}"; do
  IFS=: read -r chip ftl blocks <<<"$target"
  nandbed create "$work/new.img" --force --chip "$chip" --ftl "$ftl" --blocks "$blocks" --endurance "$cycles" >/dev/null
  io_size=$([[ $ftl == ssfdc ]] && echo 16k || echo 2k)
  for workload in uniform sequential hotcold:80/20 hotcold:99/1 zipf:1.1; do
    true_life=$(life)
    row="| $chip | $ftl | $workload | $(numfmt --to=iec-i --format=%.2fB "$true_life") |"
    for estimate in "$(life --accelerate auto)" "$(life --accelerate $((cycles / 100)))" "$(life --writes $((true_life / 5)))"; do
      if [[ $estimate == null ]]; then
        row+=" warns |"
        continue
      fi
      error=$(jq -n "($estimate / $true_life - 1) * 100")
      row+=$(LC_ALL=C printf ' %+.1f%% |' "$error")
      jq -ne "$error | fabs <= 10" >/dev/null || status=1
    done
    echo "$row"
  done
done
exit $status
