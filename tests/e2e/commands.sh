#!/usr/bin/env bash
# chips, create, info and check, and what they make of bad input.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

test_a_new_chip_has_the_datasheets_size_whatever_the_seed() {
  for seed in 1 2 0xffffffffffffffff; do
    nandbed create a.img --seed "$seed" --force
    expect_info a.img '.chip == "EN27LN2G08" and .ftl == "page" and .state == "ok"
      and .geometry == {page_bytes: 2048, spare_bytes: 64, pages_per_block: 64, blocks: 2048}
      and .disk_bytes == (0.9 * 2008 * 32 | floor) * 4096
      and (.bad_blocks.factory | length) <= 40 and .violations == 0'
  done
  nandbed check a.img
}

test_one_seed_gives_one_image() {
  nandbed create a.img --blocks 64 --seed 9
  nandbed create b.img --blocks 64 --seed 9
  cmp a.img b.img
}

test_create_takes_its_options() {
  nandbed create a.img --chip en27ln2g08 --blocks 0x100 --bad-blocks 7 --capacity 1.5M --gc FIFO
  expect_info a.img '.geometry.blocks == 256 and .disk_bytes == 1572864
    and (.bad_blocks.factory | length) == 7'
  nandbed create b.img --blocks 256 --spare 50%
  expect_info b.img '.disk_bytes == 251 * 65536'
  nandbed create c.img --blocks 8 --ftl none --json | jq -e '.flash.page_programs == 0'
  expect_error 2 "--ftl none" nandbed serve c.img --unix s
}

test_an_image_carries_its_own_profile() {
  nandbed chips | grep -q '^EN27LN2G08 '
  nandbed chips --json | jq -e 'map(.name) | index("EN27LN2G08")'
  nandbed chips EN27LN2G08 | sed 's/^name = .*/name = "my \\"chip\\""/' >my.toml
  nandbed create a.img --chip my.toml --blocks 32
  rm my.toml
  expect_info a.img '.chip == "my \"chip\""'
}

test_info_and_check_change_nothing() {
  nandbed create a.img --blocks 64
  serve a.img
  io 'write 0 1M'
  kill -KILL "$server"
  cp a.img before.img
  nandbed info a.img | grep -q '1 MiB written'
  nandbed check a.img --json | jq -e '.ok and .problems == []'
  cmp a.img before.img
}

test_check_finds_a_damaged_page() {
  nandbed create a.img --blocks 64
  serve a.img
  io 'write -P 0x51 4096 2048'
  stop_server
  local offset status=0
  offset=$(grep -abo -m1 QQQQQQQQQQQQQQQQ a.img | sed -n '1s/:.*//p')
  printf 'damaged!' | dd of=a.img bs=1 seek="$offset" conv=notrunc status=none
  nandbed check a.img >report || status=$?
  expect_equal "$status $(<report)" "1 a.img: 2048 bytes at disk offset 4096 are unreadable"
  serve a.img
  expect_failure io 'read 4096 512'
  grep -q 'Input/output error' io.log
  io 'read -P 0 0 4096'
}

test_a_bad_image_is_refused_and_left_alone() {
  nandbed create good.img --blocks 16
  head -c -1000 good.img >truncated.img
  random_file foreign.img 100000
  : >empty.img
  cp good.img damaged.img
  printf X | dd of=damaged.img bs=1 seek=100 conv=notrunc status=none
  cp good.img newer.img
  printf '\177' | dd of=newer.img bs=1 seek=8 conv=notrunc status=none
  cp good.img wiped.img
  dd if=/dev/zero of=wiped.img bs=4096 seek=21 count=$(($(stat -c %s good.img) / 4096 - 21)) conv=notrunc status=none
  mkfifo pipe.img
  mkdir mnt
  sha256sum ./[!p]*.img >sums
  local name words
  while read -r name words; do
    expect_error 2 "$name.img: $words" nandbed info "$name.img"
    expect_error 2 "$name.img: $words" nandbed check "$name.img"
    expect_error 2 "$name.img: $words" nandbed serve "$name.img" --unix s
    expect_error 1 "$name.img: $words" nbdkit -U - "$NANDBED_PLUGIN" "$name.img" --run true
    [[ ! -w /dev/fuse ]] || expect_error 2 "$name.img: $words" nandbed fuse "$name.img" mnt
  done <<'CASES'
truncated truncated
foreign not a nandbed image
empty not a nandbed image
pipe not a nandbed image
damaged damaged
wiped damaged
newer image format version 127 is newer
missing cannot open
CASES
  sha256sum --quiet -c sums
}

test_bad_arguments_make_no_file() {
  expect_error 2 "unknown chip 'K9'" nandbed create a.img --chip K9
  expect_error 2 "no.toml: cannot read" nandbed create a.img --chip no.toml
  expect_error 2 "capacity of 1 GiB is impossible" nandbed create a.img --capacity 1G
  expect_error 2 "impossible" nandbed create a.img --capacity 0
  expect_error 2 "impossible" nandbed create a.img --spare 0
  expect_error 2 "try 1024" nandbed create a.img --capacity 1000
  expect_error 2 "--capacity: 'big' is not a size" nandbed create a.img --capacity big
  expect_error 2 "not both" nandbed create a.img --capacity 1M --spare 20
  expect_error 2 "does not fit" nandbed create a.img --blocks 64 --bad-blocks 20
  expect_error 2 "bad blocks are impossible" nandbed create a.img --blocks 64 --bad-blocks 64
  expect_error 2 "too few" nandbed create a.img --blocks 4
  expect_error 2 "--gc: 'lru' is unknown" nandbed create a.img --gc lru
  expect_error 2 "did you mean '--seed'" nandbed create a.img --sed 3
  expect_error 2 "cannot create" nandbed create no/a.img
  expect_error 2 'a\x0ab' nandbed info $'a\nb'
  expect_error 2 "IMAGE is required" nandbed create
  expect_equal "$(ls -A)" ""
}

test_create_keeps_an_existing_file() {
  echo precious >a.img
  expect_error 2 "a.img: already exists" nandbed create a.img
  expect_error 2 "impossible" nandbed create a.img --force --capacity 1G
  expect_equal "$(<a.img)" precious
}

test_a_served_image_is_not_served_checked_or_replaced() {
  nandbed create a.img --blocks 16
  serve a.img
  expect_error 2 "a.img: in use" nandbed serve a.img --unix other.sock
  expect_error 2 "a.img: in use" nandbed check a.img
  expect_error 2 "a.img: in use" nandbed create a.img --force
  io 'write -P 1 0 512' 'read -P 1 0 512'
  expect_info a.img '.host.written_bytes == 512'
}

test_every_command_has_help_with_an_example() {
  local command count=0
  for command in $(nandbed --help | sed -n '/^Subcommands/,$s/^  \([a-z]*\) .*/\1/p'); do
    nandbed "$command" --help | grep -A1 '^Example:' | grep -q "nandbed $command" || fail "$command"
    count=$((count + 1))
  done
  ((count >= 8))
}

main "$@"
