#!/usr/bin/env bash
# tidy.sh FILE...: clang-tidy on those sources. Most of its time goes on library headers, so where
# all the files of one of the build's units are named, it reads them together.
set -euo pipefail
cd "$(dirname "$0")/.."

folder=$PWD/build/lint
rm -rf "$folder"
mkdir "$folder"
declare -A left
for file; do left[$PWD/$file]=1; done

# These checks look only at the file that clang-tidy is given, and the pattern finds their subjects.
main_file_checks=misc-unused-alias-decls,misc-unused-using-decls,readability-redundant-preprocessor
main_file_pattern='^\s*(using [[:alnum:]_:]+;|namespace \w+ =|#\s*if)'

# job FILE OPTION
job() { printf '%s\0' "$2" "$1" >>"$folder/jobs"; }

# same_flags UNIT FILE: lets clang-tidy compile the file as the build does the unit.
same_flags() { printf '%s\t%s\n' "$1" "$2" >>"$folder/flags"; }

plan_unit() {
  local members member whole=true copy
  mapfile -t members < <(sed -n 's/^#include "\(.*\)"/\1/p' "$1")
  for member in "${members[@]}"; do
    same_flags "$1" "$member"
    [[ -v left[$member] ]] || whole=false
  done
  $whole || return 0
  # Only under this name does the analyzer go into the sources that a file includes.
  copy=$folder/$(basename "${1%.dir/*}")/UnifiedSource.cpp
  mkdir "${copy%/*}"
  sed '/NOLINT/d; s|^#include .*|& // NOLINT(bugprone-suspicious-include)|' "$1" >"$copy"
  [[ $1 != "$PWD"/build/tests/* ]] || cp tests/.clang-tidy "${copy%/*}"
  same_flags "$1" "$copy"
  job "$copy" --checks=
  for member in "${members[@]}"; do
    unset 'left[$member]'
    if grep -qE "$main_file_pattern" "$member"; then job "$member" "--checks=-*,$main_file_checks"; fi
  done
}

while read -r unit; do
  plan_unit "$unit"
done < <(jq -r '.[].file | select(contains("/Unity/"))' build/compile_commands.json)
for file in "${!left[@]}"; do job "$file" --checks=; done

touch "$folder/flags"
jq --rawfile flags "$folder/flags" '
  INDEX(.file) as $built
  | map(select(.file | contains("/Unity/") | not))
    + [$flags | split("\n")[:-1][] | split("\t") as [$unit, $file] | $built[$unit]
       | .file = $file | .command |= (split($unit) | join($file))]
' build/compile_commands.json >"$folder/compile_commands.json"

# The steps that the analyzer may take in one function. Clang's own 225000 adds minutes.
steps=${NANDBED_ANALYZER_STEPS:-25000}
# Version 22 does not search library headers, which more than halves its time.
xargs -0 -n 2 -P "$(nproc)" "$(command -v clang-tidy-22 || echo clang-tidy)" -p "$folder" --quiet \
  --extra-arg={-Xclang,-analyzer-config,-Xclang,max-nodes="$steps"} <"$folder/jobs" \
  2> >(grep -v 'warnings\? generated' >&2)
