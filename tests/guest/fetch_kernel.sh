#!/usr/bin/env bash
# fetch_kernel.sh FOLDER: unpacks there the Debian kernel that matches the installed headers, and
# makes an initramfs for it. Installs nothing.
set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

folder=$(realpath -m "$1")
init=$(realpath "$(dirname "$0")/init.sh")
read -r headers _ version < <(dpkg-query -W -f '${Depends}\n' linux-headers-amd64 | tr -d '()')
release=${headers#linux-headers-}

# An emulated processor takes seconds over this, at every boot. The fields are those of Linux's x86
# boot protocol: setup_sects, payload_offset and payload_length. The payload ends with its full size.
decompress() {
  local image=boot/vmlinuz-$release tool=xz sectors offset length
  sectors=$(od -An -tu1 -j $((0x1F1)) -N 1 "$image")
  read -r offset length < <(od -An -tu4 -j $((0x248)) -N 8 "$image")
  if grep -q ^CONFIG_KERNEL_ZSTD=y "boot/config-$release"; then tool=zstd; fi
  dd if="$image" bs=1M iflag=skip_bytes,count_bytes skip=$(((sectors + 1) * 512 + offset)) \
    count=$((length - 4)) status=none | "$tool" -dc
}

unpack() {
  local package=linux-image-$release=$version
  echo "Fetching, for the test guest only: $package" >&2
  rm -rf "$folder"
  mkdir -p "$folder"
  cd "$folder"
  if ! apt-get download -qq -o APT::Sandbox::User="$(id -un)" "$package"; then
    echo "Cannot fetch it. Try: apt-get update && apt-get install linux-headers-amd64" >&2
    exit 1
  fi
  dpkg-deb --fsys-tarfile ./*.deb |
    tar -x --exclude='*/drivers/'{gpu,media,net,staging,scsi,infiniband} --wildcards ./boot '*/lib/modules'
  rm ./*.deb
  [[ -d lib ]] || ln -s usr/lib lib # from Debian 13 on
  decompress >vmlinux
  depmod -b . "$release"
  echo "$version" >version
}

# Only what it takes to reach the host's files.
make_initramfs() {
  cd "$folder"
  rm -rf root
  mkdir -p root/{bin,modules}
  cp /bin/busybox root/bin
  install "$init" root/init
  modprobe -d . -S "$release" --show-depends -a virtio_pci 9pnet_virtio 9p |
    awk '$1 == "insmod" && !seen[$2]++ { printf "%s root/modules/%02d.ko\n", $2, NR }' |
    while read -r line; do xz -dcf "${line% *}" >"${line##* }"; done
  (cd root && find . | busybox cpio -o -H newc 2>/dev/null) >initramfs
}

[[ -e $folder/vmlinux && $(cat "$folder/version" 2>/dev/null) == "$version" ]] || unpack
[[ $folder/initramfs -nt $init ]] || make_initramfs
