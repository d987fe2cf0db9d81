#!/usr/bin/env bash
# layers.sh FILE...: fails if a source file includes a header that its folder may not use. The
# linker cannot tell, where the header is all there is.
set -euo pipefail

# A folder, then the folders that it may include from, each with its subfolders. The longest match
# decides. A folder may always use itself.
ftl_interface='ftl/format_options.h ftl/ftl.h ftl/plane_pairs.h ftl/table.h'
exports="device $ftl_interface core/image config os"
declare -A may_use=(
  [config]=''
  [os]='config'
  [core/bus]='config'
  [core/ecc]='config'
  [core/image]='core/ecc config os'
  [core/cells]='core/image core/ecc config'
  [core/chips]='core/cells core/image core/bus core/ecc config'
  [ftl]='core/bus core/ecc config'
  [device]="$ftl_interface ftl/drivers ftl/pieces.h core config os"
  [api]="$exports ftl/pieces.h nandbed"
  [nbd]="$exports api/plugin/loader.h"
  [fuse]=$exports
  [mtd]=$exports
  [lab]=$exports
  [lab/torture]="$exports core/cells/observer.h"
  [cli]="$exports api/plugin/loader.h nbd fuse mtd lab"
)

check() {
  local folder=${1%/*} header allowed
  while [[ $folder == */* && ! -v may_use[$folder] ]]; do folder=${folder%/*}; done
  if [[ ! -v may_use[$folder] ]]; then
    echo "$1: its folder has no row in $0"
    return
  fi
  sed -n 's|^#include "\(.*/.*\)".*|\1|p' "$1" | while read -r header; do
    for allowed in "$folder" ${may_use[$folder]}; do
      [[ $header != "$allowed" && $header != "$allowed"/* ]] || continue 2
    done
    echo "$1: $folder/ may not include $header"
  done
}

problems=$(for file; do check "$file"; done)
[[ -z $problems ]] || { echo "$problems" >&2 && exit 1; }
