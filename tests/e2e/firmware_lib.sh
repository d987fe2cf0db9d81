# shellcheck shell=bash
# Firmware images, as mtd-utils makes them from the folder "files".

make_files() {
  mkdir -p files/etc
  random_file files/random 300k
  seq 30000 >files/etc/text
  ln -s etc/text files/link
}

# volume NAME FILE [SETTING...]: a section for ubinize.
volume() {
  printf '%s\n' "[$1]" mode=ubi "vol_id=$((volumes++))" "vol_name=$1" ${2:+"image=$2"} "${@:3}"
}

# make_ubifs FILE PAGE BLOCK SUBPAGE
make_ubifs() { mkfs.ubifs -r files -o "$1" -m "$2" -e $(($3 - ($2 == $4 ? 2 : 1) * $2)) -c 2000 -j 1MiB; }

# make_ubi FILE PAGE BLOCK SUBPAGE: also leaves its volume in root.ubifs.
make_ubi() {
  local volumes=0
  make_ubifs root.ubifs "${@:2}"
  volume rootfs root.ubifs vol_flags=autoresize >ubi.ini
  ubinize -o "$1" -m "$2" -p "$3" -s "$4" ubi.ini >/dev/null
}

# make_router FILE: a kernel, and then UBI with a squashfs, a UBIFS, an empty volume and a static one.
make_router() {
  local volumes=0
  mksquashfs files root.squashfs -quiet -no-progress -noappend
  make_ubifs data.ubifs 2048 131072 2048
  random_file kernel 200000
  { volume kernel kernel vol_type=static && volume rootfs root.squashfs &&
    volume data data.ubifs vol_size=4MiB && volume spare '' vol_size=3MiB; } >ubi.ini
  ubinize -o router.ubi -m 2048 -p 128KiB ubi.ini >/dev/null
  cat kernel router.ubi >"$1"
}

# flip FILE OFFSET MASK
flip() {
  printf %b "\\x$(printf %x $(($(od -An -tu1 -j "$2" -N 1 "$1") ^ $3)))" |
    dd of="$1" bs=1 seek="$2" conv=notrunc status=none
}
