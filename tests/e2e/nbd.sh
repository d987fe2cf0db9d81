#!/usr/bin/env bash
# The NBD export, under real clients.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

small_disk() {
  nandbed create a.img --blocks 256 --capacity 28M
  serve a.img
}

test_nbdinfo_sees_every_feature() {
  small_disk
  nbdinfo --json "$uri" | jq -e '.exports[0] | ."export-size" == 29360128 and .can_flush
    and .can_fua and .can_trim and .can_zero and .can_fast_zero and .can_multi_conn
    and (.is_read_only | not) and .block_size_minimum == 1'
}

test_a_card_prefers_whole_blocks_and_zeroes_only_those_fast() {
  nandbed create a.img --chip K9Q1G08V0A --blocks 256
  serve a.img
  nbdinfo --json "$uri" | jq -e '.exports[0].block_size_preferred == 16384'
  expect_failure io 'write -z -u -n 4k 16k'
  io 'write -z -u -n 16k 16k' 'write -z -u 4k 16k'
}

test_nbdcopy_and_qemu_img_over_several_connections() {
  small_disk
  for _ in 1 2; do
    random_file data 28M
    nbdcopy --connections=4 --threads=4 --flush data "$uri"
    qemu-img compare -f raw -F raw data "$uri"
    random_file data 28M
    fallocate -p -o 1000000 -l 9000000 data
    qemu-img convert -n -f raw -O raw data "$uri"
    nbdcopy --connections=4 --threads=4 "$uri" back
    cmp data back
  done
  expect_info a.img '.flash.block_erases > 256 and .violations == 0'
}

test_qemu_io_at_any_offset_and_the_map_follows() {
  small_disk
  io 'write -P 7 0 64k' 'write -P 9 2047 3' 'write -f -P 8 29360127 1' 'discard 8192 8192' \
    'write -z -u 20000 9000' 'write -z 1M 4k'
  stop_server
  serve a.img
  io 'read -P 7 0 2047' 'read -P 9 2047 3' 'read -P 7 2050 6142' 'read -P 0 8192 8192' \
    'read -P 7 16384 3616' 'read -P 0 20000 9000' 'read -P 7 29000 100' 'read -P 8 29360127 1'
  expect_equal "$(nbdinfo --map --json "$uri" | jq -c 'map(select(.type == 0) | [.offset, .length])')" \
    '[[0,8192],[16384,4096],[28672,36864],[1048576,4096],[29358080,2048]]'
}

test_fio_verifies_from_several_connections() {
  small_disk
  fio --name=verify --ioengine=nbd --uri="$uri" --rw=randwrite --bsrange=512-64k --iodepth=8 \
    --numjobs=4 --size=7M --offset_increment=7M --loops=4 --verify=crc32c --verify_fatal=1 >fio.log
  expect_info a.img '.host.written_bytes > 3 * .disk_bytes and .violations == 0'
  stop_server
  nandbed check a.img
}

test_queued_large_requests_are_right_and_hear_of_a_cut() {
  small_disk
  local job=(fio --name=large --ioengine=nbd --uri="$uri" --rw=write --bs=1m --iodepth=4 --size=28M)
  "${job[@]}" --loops=3 --verify=crc32c --verify_fatal=1 >fio.log
  nandbed power a.img off --after 5000
  expect_failure "${job[@]}" --output=fio.log
  grep -q 'Input/output error' fio.log
  stop_server
  nandbed check a.img
}

test_read_only_leaves_the_file_alone() {
  small_disk
  io 'write -P 3 0 4k'
  stop_server
  cp a.img before.img
  serve a.img --read-only
  nbdinfo --is read-only "$uri"
  qemu-io -r -f raw -c 'read -P 3 0 4k' "$uri"
  expect_failure io 'write 0 512'
  stop_server
  cmp a.img before.img
}

test_a_flush_reaches_the_hosts_disk() {
  nandbed create a.img --blocks 64
  nandbed serve a.img --unix nbd.sock &
  server=$!
  uri="nbd+unix:///?socket=nbd.sock"
  await nbdinfo --size "$uri"
  [[ $(stat -f -c %T .) != tmpfs ]] || skip "needs a temporary folder on a disk"
  dirty_kib() { awk '/a\.img$/ {on = 1} on && /_Dirty/ {n += $2} /^VmFlags/ {on = 0} END {print n}' "/proc/$server/smaps"; }
  random_file data 4M
  nbdcopy data "$uri"
  (($(dirty_kib) > 1024))
  io flush 'write -f 0 512'
  expect_equal "$(dirty_kib)" 0
}

test_sigterm_releases_the_image_while_a_client_idles() {
  small_disk
  mkfifo commands
  qemu-io -f raw "$uri" <commands >io.log &
  exec 3>commands
  echo 'write -P 5 0 512' >&3
  await grep -q wrote io.log
  stop_server
  expect_equal "$(ls -d ./*.sock ./*.ctl 2>/dev/null || true)" ""
  flock -n a.img true
  exec 3>&-
}

test_sigterm_stops_a_server_whose_client_takes_no_replies() {
  local client
  nandbed create a.img --blocks 256
  serve a.img
  fio --name=paused --ioengine=nbd --uri="$uri" --thread --rw=read --bs=4M --iodepth=16 --time_based --runtime=1h >/dev/null &
  client=$!
  await sh -c 'nandbed info a.img --json | jq -e ".host.read_bytes > 100000000"'
  kill -STOP "$client"
  kill "$server"
  timeout 20 tail --pid "$server" -f /dev/null || { kill -KILL "$client" && fail "it does not stop"; }
  kill -KILL "$client"
  wait "$server"
  expect_equal "$(ls -A)" a.img
}

# shellcheck disable=SC2016  # $uri is for the inner shell
test_a_socket_may_be_in_a_deep_folder() {
  local deep
  deep=$(printf 'a-long-name-for-a-folder/%.0s' {1..8})
  mkdir -p "$deep"
  cd "$deep"
  nandbed create a.img --blocks 64
  nandbed serve a.img --unix nbd.sock --run 'nbdinfo --size "$uri" && nbdinfo --size "nbd+unix:///?socket=nbd.sock"'
  nandbed serve a.img --unix nbd.sock &
  server=$!
  await nbdinfo --size "nbd+unix:///?socket=nbd.sock"
  stop_server
  expect_equal "$(ls -A)" a.img
}

# shellcheck disable=SC2016  # $uri is for the inner shell
test_run_gives_the_commands_status_and_tcp_stays_on_loopback() {
  mkdir 'odd & dir'
  nandbed create a.img --blocks 64 --capacity 1M
  expect_equal "$(nandbed serve a.img --unix 'odd & dir/s' --run 'nbdinfo --size "$uri"')" 1048576
  port=1 nandbed serve a.img --run 'test "$nbd,$port" = "$uri,"'
  expect_error 7 "" nandbed serve a.img --run 'exit 7'
  local port=20000
  while [[ -n $(ss -Htan "sport = :$port") ]]; do port=$((port + 1)); done
  nandbed serve a.img --port "$port" --run 'nbdinfo --size "$uri" && ss -Htln "sport = :$port"' >out
  grep -q " 127.0.0.1:$port " out
  expect_equal "$(wc -l <out)" 2
}

# shellcheck disable=SC2016
test_the_command_keeps_its_disk_after_ctrl_c() {
  nandbed create a.img --blocks 64 --capacity 1M
  # As a terminal does, the command signals its whole process group.
  expect_equal "$(setsid -w nandbed serve a.img --run 'trap "" INT; kill -INT 0; sleep 0.5; nbdinfo --size "$uri"')" 1048576
}

test_sigterm_ends_a_realtime_wait() {
  nandbed chips EN27LN2G08 | sed 's/^program = .*/program = "1s"/' >slow.toml
  nandbed create a.img --chip slow.toml --blocks 64
  serve a.img --realtime
  io 'write 0 4M' & # 2048 s, which is longer than a test may run
  await sh -c "nandbed info a.img --json | jq -e '.host.written_bytes > 0'"
  stop_server
}

test_a_refused_server_leaves_no_log() {
  nandbed create a.img --blocks 16
  expect_error 2 "cannot listen" nandbed serve a.img --unix no/s --log flash.log --record io.log
  expect_error 2 "both the log and" nandbed serve a.img --unix s --log x --record ./x
  expect_equal "$(ls)" a.img
}

test_plain_nbdkit_serves_in_the_background() {
  nandbed create a.img --blocks 64
  nbdkit -U nbd.sock -P pid "$NANDBED_PLUGIN" image=a.img
  await test -s pid
  trap 'kill "$(<pid)"; clean_up' EXIT
  uri="nbd+unix:///?socket=nbd.sock"
  io 'write 0 4k'
  expect_info a.img '.host.written_bytes == 4096'
  expect_error 2 "in use" nandbed check a.img
}

test_info_reaches_a_server_at_any_path() {
  local folder
  folder=$(printf 'deep-folder-%s/' {1..20})
  mkdir -p "$folder"
  for image in "$folder/a.img" "$(printf 'n%.0s' {1..250})"; do
    nandbed create "$image" --blocks 16
    serve "$image"
    io 'write 0 512'
    ln -sf "$image" link.img
    expect_info link.img '.host.written_bytes == 512'
    stop_server
  done
}

test_only_the_owner_can_use_the_control_socket() {
  need_root
  small_disk
  expect_error 2 "Permission denied" as_nobody nandbed info a.img
  chmod 666 a.img.ctl
  expect_error 2 "out of reach" as_nobody nandbed info a.img
  stop_server
  chown 65534 a.img
  serve a.img
  as_nobody nandbed info a.img
}

main "$@"
