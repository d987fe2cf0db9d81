#!/usr/bin/env bash
# make_samples.sh FOLDER: the sound files that fuzz_firmware starts from.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin
# shellcheck source=tests/e2e/firmware_lib.sh
source "$(dirname "$0")/../e2e/firmware_lib.sh"

mkdir -p "$1/files"
cd "$1"
seq 3000 >files/text
make_ubi a.ubi 512 16384 256
mkfs.jffs2 -r files -o a.jffs2 -e 8KiB
# Each sector with a blank spare.
perl -0777 -pe 's/(.{512})/$1 . "\xFF" x 16/gse' a.ubi >raw
# A card's information structure, and two blocks with an address.
perl -e 'print "\x01\x03\xD9\x01\xFF\x18\x02\xDF\x01\x20", "\xFF" x (64 * 528 - 10),
  map { ("\0" x 512 . "\xFF" x 6 . "\x10$_\xFF\xFF\xFF\x10$_\xFF\xFF\xFF") x 32 } "\x01", "\x02"' >card
