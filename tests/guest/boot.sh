#!/usr/bin/env bash
# boot.sh COMMAND [QEMU_OPTION...]: runs a shell command under the kernel in $NANDBED_KERNEL, and
# fails if it does. The guest sees the host's files read-only, can write in /run, and has no network.
set -euo pipefail

scratch=$(mktemp -d)
clean_up() {
  for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
  wait
  rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 1' INT TERM

echo "$NANDBED_KERNEL" >"$scratch/kernel"
{
  declare -p PATH "${!NANDBED_@}" ${CI:+CI}
  printf 'export TMPDIR=/run MODPROBE_OPTIONS=%q\n' "-d \"$NANDBED_KERNEL\""
  echo "$1"
} >"$scratch/job"
{
  cat "$NANDBED_KERNEL/initramfs"
  (cd "$scratch" && printf '%s\n' job kernel | busybox cpio -o -H newc 2>/dev/null)
} >"$scratch/initramfs"

# A busy host can starve the guest, which must not take that for a broken timer or a lockup.
options="console=ttyS0 loglevel=1 oops=panic panic=-1 no_timer_check nowatchdog tsc=reliable"
# Each of these saves much time on an emulated processor.
options+=" mitigations=off cryptomgr.notests init_on_alloc=0"

/usr/bin/qemu-system-x86_64 -nodefaults -display none -no-reboot -nic none -cpu qemu64,+rdrand -m 1G \
  -kernel "$NANDBED_KERNEL/vmlinux" -initrd "$scratch/initramfs" -append "$options" \
  -virtfs local,path=/,mount_tag=host,security_model=none,readonly=on,multidevs=remap \
  -serial stdio -serial "file:$scratch/status" "${@:2}" </dev/null &
wait $!

status=$(tr -dc 0-9 <"$scratch/status")
[[ -n $status ]] || echo "FAILED: the guest died" >&2
[[ $status == 0 ]]
