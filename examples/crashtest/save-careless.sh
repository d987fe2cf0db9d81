#!/bin/sh
# A workload for `nandbed crashtest` that fails. It replaces a settings file three times, and
# reports each version as saved. It never calls fsync, so a power cut can lose a reported version.
set -e
cd "$NANDBED_DIR"
for version in 1 2 3; do
  echo "$version" >settings.new
  mv settings.new settings
  echo "$version" >>"$NANDBED_MARKS"
done
