# shellcheck shell=bash
# What the guest's scripts share. They are written like those of tests/e2e, but end with
# `guest_main "$@"`, which boots a guest for the test and runs it there.

guest_folder=$(realpath "$(dirname "${BASH_SOURCE[0]}")")
# shellcheck source=tests/e2e/lib.sh
source "$guest_folder/../e2e/lib.sh"

need_guest() {
  [[ -x /usr/bin/qemu-system-x86_64 ]] || skip "needs qemu-system-x86_64"
  [[ -e ${NANDBED_KERNEL:-}/initramfs ]] || skip "needs Debian's amd64 kernel, which ./dev test fetches"
}

need_module() { [[ -e ${NANDBED_MODULE:-} ]] || skip "needs nandbed.ko, and so linux-headers-amd64"; }

# recipe HEADING: runs the shell blocks of that section of docs/guides/recipes.md.
recipe() {
  local commands
  commands=$(awk -v heading="## $1" '
    /^## / { inside = $0 == heading }
    /^```/ { code = $0 == "```sh"; next }
    inside && code' "$guest_folder/../../docs/guides/recipes.md")
  [[ -n $commands ]] || fail "no recipe for $1"
  bash -euo pipefail -c "$commands"
}

# The part of nandsim that stands in for an EN27LN2G08.
load_nandsim() { modprobe nandsim id_bytes=0xc8,0xda,0x90,0x95,0x44 bch=4 "$@"; }

# expect_ecc CORRECTED FAILED: what Linux has counted on mtd0.
expect_ecc() {
  expect_equal "$(cat /sys/class/mtd/mtd0/{corrected_bits,ecc_failures} | xargs)" "$1 $2"
}

load_module() {
  modprobe -a nand onenand
  insmod "$NANDBED_MODULE"
}

# blank CHIP [OPTION...]: a.img, as shipped. A OneNAND has only its own size.
blank() {
  local size=(--blocks "${blocks:-64}")
  [[ $1 != KFM* ]] || size=()
  rm -f a.img
  nandbed create a.img --ftl none "${size[@]}" --chip "$@" >/dev/null
}

# expect_violations RULE...: a.img has seen these broken, and no others.
expect_violations() {
  expect_equal "$(nandbed info a.img --json | jq -r '.violations_by_rule | keys[]' | xargs)" \
    "$(xargs <<<"$*")"
}

# What Linux's probe breaks. docs/reference/mtd.md explains each.
probe_violations() { [[ $1 == K* ]] || echo address-out-of-range; }

guest_main() {
  if [[ -z ${NANDBED_IN_GUEST:-} ]]; then
    need_guest
    NANDBED_IN_GUEST=1 exec "$guest_folder/boot.sh" "$(printf '%q ' "$(realpath "$0")" "$1")"
  fi
  # The guest's end cleans up, and waiting for what a failed test left behind could hang.
  trap 'echo "FAILED: ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR
  set -E
  cd "$(mktemp -d)"
  "test_$1"
}
