#!/usr/bin/env bash
# UBIFS through power cuts. It assumes that a page which reads well once stays so, and a torn page
# breaks that assumption. So UBIFS may fail, and each failure is reported with its seed. The test
# fails only on one that no unreadable page explains, or on too many.
#
# NANDBED_SEED is the first chip's seed, NANDBED_RUNS the number of cuts, NANDBED_CHIP the part.
# shellcheck source=tests/guest/ubifs_lib.sh
source "$(dirname "$0")/ubifs_lib.sh"

kept_files=8

new_chip() {
  rm -f flash.log
  blank "${NANDBED_CHIP:-EN27LN2G08}" --seed "$seed" --bad-blocks 0
  make_ubifs
  rm -rf model
  mkdir model
  file=0
  cuts_of_chip=0
}

# Leaves in model/ each file whose fsync returned.
write_until_an_error() {
  while :; do
    file=$((file + 1))
    rm -f {model,mnt}/$((file - kept_files)) 2>/dev/null || break
    dd if=pool of="mnt/$file" bs=12k skip=$((file % 16)) count=1 conv=fsync 2>/dev/null || break
    dd if=pool of="model/$file" bs=12k skip=$((file % 16)) count=1 status=none
    synced=$((synced + 1))
    # A commit, so that cuts also fall on the index, the log and erases.
    sync -f mnt 2>/dev/null || break
  done
}

# Sets $trouble to what went wrong, if anything.
cut_and_recover() {
  trouble=
  cuts_of_chip=$((cuts_of_chip + 1))
  nandbed power a.img off --after $((1 + (seed * 31 + cuts_of_chip * 53) % 48)) >/dev/null
  write_until_an_error
  if [[ $(nandbed info a.img --json) != *'"state": "off"'* ]]; then
    trouble="fails before the cut"
    return
  fi
  cuts=$((cuts + 1))
  stop
  dmesg -C
  if ! start 2>/dev/null; then
    trouble="does not mount"
    return
  fi
  # The file that was being written or removed may be there too.
  if { diff -rq model mnt 2>&1 || true; } | grep -v '^Only in mnt'; then
    trouble="loses a synced file"
  fi
}

test_ubifs() {
  local cuts=0 failures=0 synced=0
  seed=${NANDBED_SEED:-1}
  prepare
  random_file pool 192k
  new_chip
  while ((cuts < ${NANDBED_RUNS:-14})); do
    cut_and_recover
    [[ -n $trouble ]] || continue
    echo "seed $seed, cut $cuts_of_chip: UBIFS $trouble"
    dmesg -t | grep -E -m 4 '^(UBIFS|ubi0) error' || true
    echo "The last cuts fell on:"
    grep power-cut flash.log | tail -n 8 || true
    (($(</sys/class/mtd/mtd0/ecc_failures) > 0)) || fail "no unreadable page explains that"
    ((++failures <= 5 + cuts / 4)) || fail "UBIFS fails too often to blame weak pages"
    umount mnt 2>/dev/null || true
    ubidetach -m 0 2>/dev/null || true
    nandbed umount /dev/mtd0
    seed=$((seed + 1))
    new_chip
  done
  echo "$cuts cuts, $synced synced files, $failures failures," \
    "violations $(nandbed info a.img --json | jq -Mc .violations_by_rule)"
  ((synced > 0)) || fail "no file was ever written"
}

need_module
guest_main "$@"
