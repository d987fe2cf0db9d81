#!/bin/sh
# A workload for `nandbed crashtest --nbd`. It writes data to the bare disk, and then a commit record
# that vouches for the data. It is safe only with the argument `flush`, which comes between the two.
set -e
between=${1:+-c flush}
# shellcheck disable=SC2086
qemu-io -f raw -t writeback -c 'write -P 1 1M 4k' $between -c 'write -P 2 0 512' -c flush "$NANDBED_URI"
echo committed >>"$NANDBED_MARKS"
