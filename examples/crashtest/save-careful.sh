#!/bin/sh
# As save-careless.sh, but the new file is on flash before it takes the name, and the name is on
# flash before the version is reported. `sync FILE` calls fsync.
set -e
cd "$NANDBED_DIR"
for version in 1 2 3; do
  echo "$version" >settings.new
  sync settings.new
  mv settings.new settings
  sync .
  echo "$version" >>"$NANDBED_MARKS"
done
