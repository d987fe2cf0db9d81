#!/bin/sh
# The check for raw-save.sh. A commit record must have its data, and a reported commit its record.
holds() { qemu-io -r -f raw -c "read -P $1 $2 $3" "$NANDBED_URI" >/dev/null; }
if holds 2 0 512; then
  holds 1 1M 4k || { echo "the commit record is there, but its data is not" && exit 1; }
elif [ -n "$NANDBED_LAST_MARK" ]; then
  echo "a commit that was reported is lost" && exit 1
fi
