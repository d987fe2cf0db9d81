#!/usr/bin/env bash
# clang-format, shellcheck, the layers and clang-tidy on all code, or on the files named. Needs a
# configured build.
set -euo pipefail
cd "$(dirname "$0")/.."

files=("$@")
if ((${#files[@]} == 0)); then
  mapfile -t files < <(find . \( -name 'build*' -o -name .git \) -prune -o -type f -printf '%P\n' | sort)
fi
matching() { printf '%s\n' "${files[@]}" | { grep -E "$1" || true; }; }

matching '\.(c|cpp|h|hpp)$' | xargs -r clang-format --dry-run --Werror
matching '\.sh$|^dev$|^\.ci/run$' | xargs -r shellcheck -x
matching '\.(cpp|h)$' | sed -E '/^(examples|include|tests)\//d' | xargs -r scripts/layers.sh
# Kbuild compiles the module, so clang-tidy does not have its flags.
matching '\.(c|cpp)$' | sed '\|^mtd/module/|d' | xargs -r scripts/tidy.sh
echo "lint: clean"
