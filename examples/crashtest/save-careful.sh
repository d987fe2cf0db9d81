#!/bin/sh
# A workload for `nandbed crashtest` that passes. It replaces a settings file as save-careless.sh
# does, but syncs the new file before renaming it, and syncs the folder before reporting the version
# as saved. `sync FILE` calls fsync.
set -e
cd "$NANDBED_DIR"
for version in 1 2 3; do
  echo "$version" >settings.new
  sync settings.new
  mv settings.new settings
  sync .
  echo "$version" >>"$NANDBED_MARKS"
done
