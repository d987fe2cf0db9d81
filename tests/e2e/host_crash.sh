#!/usr/bin/env bash
# A crash of the host, and the upgrade to an image format that survives one.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# in_next_boot COMMAND...
in_next_boot() {
  cat /proc/sys/kernel/random/uuid >boot_id
  # shellcheck disable=SC2016
  unshare --mount sh -c 'mount --bind boot_id /proc/sys/kernel/random/boot_id && exec "$@"' sh "$@"
}

test_flushed_data_outlasts_any_order_of_write_back() {
  local round at size
  need_root
  unshare --mount true 2>/dev/null || skip "needs mount namespaces"
  nandbed create a.img --blocks 16
  random_file kept 512K
  serve a.img
  nbdcopy --flush kept "$uri"
  cp a.img synced.img
  for round in {1..8}; do # with no flush, until collection has moved the rest
    fio --name=churn --ioengine=nbd --uri="$uri" --rw=randwrite --bs=2k --offset=512k --size=512k \
      --randseed="$round" >/dev/null
  done
  kill -KILL "$server"
  wait "$server" || true
  size=$(stat -c %s a.img)
  for round in {1..3}; do
    cp synced.img crashed.img
    truncate -s "$size" crashed.img
    for at in $(shuf -i "0-$((size / 4096))" -n $((size / 8192)) --random-source=<(yes "$round" || true)); do
      dd if=a.img of=crashed.img bs=4k skip="$at" seek="$at" count=1 conv=notrunc status=none
    done
    in_next_boot nandbed check crashed.img
    # shellcheck disable=SC2016
    in_next_boot nandbed serve crashed.img --run 'nbdcopy "$uri" found'
    cmp -n 512K kept found
  done
  # The same file in the same boot has all that was written.
  expect_info a.img '.host.written_bytes == 9 * 524288'
  in_next_boot nandbed serve a.img --run true 2>errors.txt
  grep -q 'back at its last flush' errors.txt
}

test_a_new_image_is_small_and_grows_with_its_data() {
  local chip
  for chip in "${chips[@]}"; do
    nandbed create a.img --chip "$chip" --force
    (($(du -k a.img | cut -f1) < 4096)) || fail "$chip: $(du -k a.img)"
    nandbed endure a.img --workload sequential --writes 16M >/dev/null
    (($(du -k a.img | cut -f1) < 2 * 16384)) || fail "$chip: $(du -k a.img)"
  done
}

# strace stops it at each call that changes the file.
test_an_upgrade_may_be_killed_at_any_step() {
  local packed=$NANDBED_SOURCE/tests/released/1/EN27LN2G08-page.img.xz step
  for step in fallocate:1 ftruncate:1 msync:1 fdatasync:1 pwrite64:1 fdatasync:2 fdatasync:3; do
    xz -dc "$packed" >a.img
    expect_failure strace -o /dev/null -e "inject=${step%:*}:signal=KILL:when=${step#*:}" nandbed inject a.img bitflips=0
    nandbed check a.img
    # shellcheck disable=SC2016
    expect_equal "$(nandbed serve a.img --run 'nbdcopy "$uri" -' | sha256sum | cut -d' ' -f1)" \
      "$(jq -r .disk_sha256 "${packed%.img.xz}.json")"
    expect_equal "$(od -An -j8 -N4 -tu4 a.img | tr -d ' ')" 2
  done
}

main "$@"
