#!/usr/bin/env bash
# The README's two commands in a new minimal Debian, which shows any package that ./dev forgets.
# Arguments go to ./dev test. RELEASES names the releases to try, by default Debian 12 and 13.
# MIRROR names a package archive other than debootstrap's own choice.
set -euo pipefail
cd "$(dirname "$0")/.."
PATH=$PATH:/usr/sbin:/sbin

if [[ ${1:-} == --inside ]]; then
  root=$2
  mount --bind "$root" "$root"
  mount -t proc proc "$root/proc"
  mount --rbind /sys "$root/sys"
  mount --rbind /dev "$root/dev"
  # Not chroot, under which the tests could not make mount namespaces of their own.
  cd "$root"
  pivot_root . mnt
  # shellcheck disable=SC2016
  exec /usr/bin/env -i PATH=/usr/sbin:/usr/bin HOME=/root CI=true sh -ec \
    'umount -l /mnt; cd /nandbed; ./dev demo; ./dev test "$@"' sh "${@:3}"
fi

((EUID == 0)) || { echo "This needs root." >&2 && exit 2; }
root=
trap 'rm -rf --one-file-system "$root"' EXIT
for release in ${RELEASES:-bookworm trixie}; do
  root=$(mktemp -d /var/tmp/nandbed-fresh.XXXXXX)
  chmod 755 "$root"
  unshare --mount debootstrap --variant=minbase "$release" "$root" ${MIRROR:+"$MIRROR"} >/dev/null
  # A package must not start its daemon.
  printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
  chmod +x "$root/usr/sbin/policy-rc.d"
  # What a first boot would add. fusermount3 needs the link.
  cp /etc/hosts "$root/etc"
  ln -s ../proc/self/mounts "$root/etc/mtab"
  mkdir "$root/nandbed"
  git ls-files -z | xargs -0 cp --parents -t "$root/nandbed"
  unshare --mount scripts/fresh.sh --inside "$root" "$@"
  rm -rf --one-file-system "$root"
  echo "fresh: $release passed"
done
