#!/bin/sh
# The file must hold the last version that was reported as saved, or the one after it.
saved=${NANDBED_LAST_MARK:-0}
found=0
if [ -e "$NANDBED_DIR/settings" ]; then found=$(cat "$NANDBED_DIR/settings"); fi
[ "$found" = "$saved" ] || [ "$found" = $((saved + 1)) ] || {
  echo "version $saved was saved, but the file holds '$found'"
  exit 1
}
