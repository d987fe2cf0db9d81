#!/bin/sh
# The check that `nandbed crashtest` runs after each power cut. The settings file must hold the last
# version that the workload reported as saved, or the next one, which it may have been saving.
saved=${NANDBED_LAST_MARK:-0}
found=0
if [ -e "$NANDBED_DIR/settings" ]; then found=$(cat "$NANDBED_DIR/settings"); fi
[ "$found" = "$saved" ] || [ "$found" = $((saved + 1)) ] || {
  echo "version $saved was saved, but the file holds '$found'"
  exit 1
}
