#!/bin/sh
# Replaces a settings file three times, and reports each version as saved. It never calls fsync, so
# a version can be lost after it was reported.
set -e
cd "$NANDBED_DIR"
for version in 1 2 3; do
  echo "$version" >settings.new
  mv settings.new settings
  echo "$version" >>"$NANDBED_MARKS"
done
