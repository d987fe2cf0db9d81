#!/usr/bin/env bash
# fetch_nandbiterrs.sh FOLDER: builds it there from Debian's source of mtd-utils, whose binary
# package leaves it out. The system's own apt settings stay as they are.
set -euo pipefail

program=$(realpath -m "$1")/nandbiterrs
[[ ! -x $program ]] || exit 0
echo "Fetching, for the test guest only: the source of mtd-utils" >&2
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"

mkdir -p lists/partial "${program%/*}"
# shellcheck disable=SC2016
apt-get indextargets --format 'deb-src $(REPO_URI) $(RELEASE) main' \
  'Created-By: Packages' 'Label: Debian' | sort -u >sources.list
apt=(apt-get -qq -o "Dir::Etc::SourceList=$PWD/sources.list" -o Dir::Etc::SourceParts=-
  -o "Dir::State::Lists=$PWD/lists" -o "Dir::Cache=$PWD" -o "APT::Sandbox::User=$(id -un)")
"${apt[@]}" update
"${apt[@]}" source --download-only mtd-utils
tar -x --strip-components=1 -f mtd-utils_*.orig.tar.xz
cc -O2 -w -D_GNU_SOURCE -DVERSION='""' -Iinclude -o "$program" \
  tests/mtd-tests/nandbiterrs.c lib/{common,libmtd,libmtd_legacy}.c
