#!/usr/bin/env bash
# Faults, ageing, snapshots and power cuts, on served and on stopped images.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

small() { nandbed create a.img --blocks 128 --bad-blocks 0; }

test_armed_faults_survive_a_restart_and_strike() {
  small
  nandbed inject a.img fail-program=100
  serve a.img
  nandbed inject a.img fail-erase=3
  stop_server
  expect_equal "$(nandbed inject a.img --list --json | jq -c '.faults | sort')" \
    '["fail-erase=3","fail-program=100"]'
  serve a.img
  io 'write -P 1 0 12M' 'write -P 2 0 12M' 'read -P 2 0 12M'
  expect_info a.img '(.bad_blocks.grown | length) == 2 and .violations == 0'
  expect_equal "$(nandbed inject a.img --list --json | jq -c .faults)" '[]'
}

test_faults_come_from_a_file_and_a_bad_one_arms_nothing() {
  small
  printf 'weakblocks = ["5:2"]\n' >faults.toml
  nandbed inject a.img --file faults.toml --list | grep -q 'weakblocks=5:2'
  nandbed inject a.img --clear
  : >empty.toml
  expect_error 2 "holds no fault" nandbed inject a.img --file empty.toml
  expect_error 2 "128" nandbed inject a.img weakblocks=6:1 weakblocks=128:1
  expect_equal "$(nandbed inject a.img --list --json | jq -c .faults)" '[]'
}

test_nandsim_parameters_work_on_the_plugin() {
  small
  # shellcheck disable=SC2016
  nbdkit -U - "$NANDBED_PLUGIN" image=a.img weakblocks=20:1 badblocks=30,31 \
    --run 'for n in 1 2 3 4; do qemu-io -f raw -c "write -P $n 0 12M" -c "read -P $n 0 12M" "$uri"; done' >io.log
  expect_failure grep -q fail io.log
  expect_info a.img '.bad_blocks.factory + .bad_blocks.grown | sort == [20, 30, 31]'
}

test_a_cut_fails_requests_until_the_power_returns() {
  small
  serve a.img
  io 'write -P 1 0 1M' flush
  nandbed power a.img off --after 10
  expect_failure io 'write -P 2 2M 1M'
  expect_failure io 'read 0 512'
  expect_info a.img '.state == "off" and .power_cuts == 1'
  nandbed power a.img on
  io 'read -P 1 0 1M' 'write -P 3 2M 1M' 'read -P 3 2M 1M'
}

test_a_write_cache_loses_some_unflushed_writes_and_no_flushed_one() {
  local kept
  small
  serve a.img --write-cache 4M
  io 'write -P 1 0 1M' flush
  fio --name=w --ioengine=nbd --uri="$uri" --rw=write --bs=64k --size=1m --buffer_pattern=0x02 >/dev/null
  nandbed power a.img off
  nandbed power a.img on
  nbdcopy "$uri" disk
  expect_equal "$(head -c 1M disk | tr -d '\1\2' | wc -c)" 0
  kept=$(head -c 1M disk | tr -d '\1' | wc -c)
  ((kept < 1048576)) || fail "nothing was lost"
}

# shellcheck disable=SC2016
test_a_failed_last_flush_fails_the_server() {
  nandbed create a.img --blocks 32 --bad-blocks 0
  random_file noise 64K
  expect_failure nandbed serve a.img --write-cache 1M \
    --run 'nbdcopy noise "$uri" && nandbed inject a.img "weakpages=$(seq -s, -f %g:0 0 2047)" && touch armed'
  [[ -e armed ]]
}

test_a_log_may_be_a_named_pipe() {
  small
  mkfifo pipe
  cat pipe >log &
  serve a.img --log pipe
  io 'write 0 4k'
  stop_server
  wait
  grep -q '"program"' log
}

test_age_brings_bit_errors_that_the_ecc_corrects() {
  small
  nandbed age a.img --cycles 99000
  serve a.img
  io 'write -P 85 0 8M'
  nandbed age a.img --time 10y
  io 'read -P 85 0 8M'
  expect_info a.img '.erase_count.min >= 99000 and .ecc.corrected_bits > 0 and .ecc.uncorrectable == 0'
}

test_a_snapshot_of_a_served_image_is_its_own_disk() {
  small
  serve a.img
  io 'write -P 1 0 1M' flush
  nandbed snapshot a.img b.img
  io 'write -P 2 0 1M'
  stop_server
  expect_error 2 "--force" nandbed snapshot a.img b.img
  nandbed check b.img
  serve b.img
  io 'read -P 1 0 1M'
}

test_a_worn_out_disk_is_read_only_and_says_why() {
  nandbed create a.img --blocks 64 --endurance 20
  nandbed endure a.img >/dev/null
  expect_info a.img '.state == "read-only" and (.reason | test("spare|free|good"))'
  nandbed check a.img
  serve a.img
  io 'read 0 4M'
  expect_failure io 'write 0 4M'
}

test_one_seed_gives_one_run() {
  local chip run
  for chip in "${chips[@]}"; do
    for run in a b c; do
      nandbed create $run.img --force --chip "$chip" --ftl page --blocks 128 --endurance 12 \
        --seed "$([[ $run == c ]] && echo 8 || echo 7)"
      nandbed power $run.img off --after 5000
      expect_failure nandbed endure $run.img
      nandbed power $run.img on
      nandbed endure $run.img --json >$run.json
      nandbed dump $run.img $run.bin --force
    done
    cmp a.bin b.bin
    cmp a.json b.json
    expect_failure cmp a.bin c.bin
  done
}

test_a_cut_in_the_last_flush_fails_the_server_and_umount() {
  nandbed create a.img --blocks 64
  random_file data 512K
  serve a.img --write-cache 1M 2>server.log
  nbdcopy data "$uri"
  nandbed power a.img off --after 2
  expect_failure stop_server
  grep -q 'the last flush failed: the power is off' server.log
  need_fuse
  mkdir files
  nandbed fuse a.img files --write-cache 1M
  dd if=data of=files/disk bs=512k conv=notrunc status=none
  nandbed power a.img off --after 2
  expect_error 1 "the last flush failed" nandbed umount files
  # An earlier cut was told to the requests that met it.
  nandbed fuse a.img files
  nandbed power a.img off
  nandbed umount files
}

test_dead_pages_of_unknown_owner_are_counted_and_warned_of() {
  nandbed create a.img --chip K9Q1G08V0A --ftl page --blocks 32 --bad-blocks 0
  nandbed endure a.img --workload sequential --writes 256K >/dev/null
  expect_info a.img '.unattributed_pages == 0'
  nandbed inject a.img "gravepages=$(seq -s :0, 64 255):0"
  expect_info a.img '.unattributed_pages > 0'
  expect_failure nandbed check a.img
  nandbed serve a.img --run true 2>errors.txt
  grep -q 'of unknown owner' errors.txt
}

main "$@"
