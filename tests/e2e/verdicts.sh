#!/usr/bin/env bash
# `nandbed crashtest`, with default options, on programs whose manuals say which modes are safe.
# shellcheck disable=SC2016
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# verdict safe|PATTERN OPTION...: it passes, or some cut fails with output that matches.
verdict() {
  local status=0
  [[ -e a.img ]] || nandbed create a.img --blocks 256 >/dev/null
  nandbed crashtest a.img "${@:2}" --keep kept --json >out || status=$?
  if [[ $1 == safe ]]; then
    jq -e '.failed == 0 and .passed >= ([20, .operations] | min)' out >/dev/null || fail "$(cat out)"
  else
    jq -e --arg words "$1" 'any(.points[]; .output // "" | test($words))' out >/dev/null || fail "$(cat out)"
  fi
  expect_equal $status "$([[ $1 == safe ]] && echo 0 || echo 1)"
}

# sqlite VERDICT JOURNAL_MODE SYNCHRONOUS
sqlite() {
  need_mount ext4
  {
    echo "PRAGMA synchronous = $3;"
    for n in {1..6}; do
      echo "INSERT INTO t SELECT $n, randomblob(900) FROM generate_series(1, 8);"
      echo ".shell echo $n >>\$NANDBED_MARKS"
    done
  } >work.sql
  verdict "$1" --mkfs ext4 \
    --setup "sqlite3 \$NANDBED_DIR/db 'PRAGMA journal_mode = $2; CREATE TABLE t(n, b); CREATE INDEX i ON t(b)'" \
    --workload 'sqlite3 -bail "$NANDBED_DIR/db" <work.sql' \
    --verify 'found=$(sqlite3 "$NANDBED_DIR/db" "PRAGMA integrity_check" 2>&1)
      [ "$found" = ok ] || { echo "corrupt: $found"; exit 1; }
      rows=$(sqlite3 "$NANDBED_DIR/db" "SELECT count(*) FROM t")
      [ "$rows" -ge $((8 * ${NANDBED_LAST_MARK:-0})) ] || { echo "lost a commit"; exit 1; }'
}

test_sqlite_corrupts_without_syncs() { sqlite corrupt DELETE OFF; }

test_sqlite_loses_commits_in_three_modes() {
  sqlite "lost a commit" WAL NORMAL
  sqlite "lost a commit" DELETE NORMAL
  sqlite "lost a commit" DELETE FULL
}

test_sqlite_is_safe_in_two_modes() {
  sqlite safe WAL FULL
  sqlite safe DELETE EXTRA
}

# git_commit VERDICT [SETTING]
git_commit() {
  need_mount ext4
  export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
  export GIT_{AUTHOR,COMMITTER}_{NAME=test,EMAIL=test@example.org}
  verdict "$1" --mkfs ext4 \
    --setup "cd \$NANDBED_DIR && git init -q . && git config ${2:-gc.auto 0} && git commit -qm one --allow-empty" \
    --workload 'cd "$NANDBED_DIR" && seq 1000 >file && git add file && git commit -qm two' \
    --verify 'git -C "$NANDBED_DIR" fsck --no-dangling'
}

test_git_leaves_empty_objects_by_default() { git_commit "is empty"; }
test_git_is_safe_with_fsync_all() { git_commit safe "core.fsync all"; }

# commit_record VERDICT [COMMAND]: once, with as little as can go wrong.
commit_record() {
  verdict "$1" --nbd \
    --workload "qemu-io -f raw -t writeback -c 'write -P 1 1M 512' ${2:-} -c 'write -P 2 0 512' \$uri" \
    --verify '! qemu-io -f raw -c "read -P 2 0 512" "$uri" || qemu-io -f raw -c "read -P 1 1M 512" "$uri"'
}

test_a_commit_record_needs_a_flush_before_it() {
  commit_record "verification failed at offset 1048576"
  commit_record safe "-c flush"
}

# redis VERDICT APPENDFSYNC: its manual says that only `always` syncs before it replies.
redis() {
  need_mount ext4
  # This is the server under another name, from a package that starts no service.
  ln -sf "$(command -v redis-check-rdb)" redis-server
  cat >with-redis <<SCRIPT
./redis-server --port 0 --unixsocket "$PWD/r.sock" --dir "\$NANDBED_DIR" --save "" --appendonly yes --appendfsync $2 &
ask() { redis-cli -s r.sock "\$@"; }
until [ "\$(ask ping 2>&1)" = PONG ]; do kill -0 \$! || exit 1; sleep 0.01; done
SCRIPT
  verdict "$1" --mkfs ext4 \
    --workload '. ./with-redis; for _ in 1 2 3 4; do ask incr n >>"$NANDBED_MARKS"; done' \
    --verify 'yes | redis-check-aof --fix "$NANDBED_DIR"/appendonlydir/appendonly.aof.manifest
      . ./with-redis; [ "$(ask incrby n 0)" -ge "${NANDBED_LAST_MARK:-0}" ] || { echo "lost a write"; exit 1; }'
}

test_redis_needs_appendfsync_always() {
  redis "lost a write" everysec
  redis safe always
}

# qcow2 VERDICT CACHE_MODE: QEMU's manual says that `unsafe` ignores flushes.
qcow2() {
  need_mount ext4
  verdict "$1" --mkfs ext4 --setup 'qemu-img create -q -f qcow2 "$NANDBED_DIR/vm" 8M' \
    --workload "for n in 1 2 3; do
        qemu-io -t $2 -c \"write -P \$n \${n}M 8k\" -c flush \$NANDBED_DIR/vm && echo \$n >>\$NANDBED_MARKS
      done" \
    --verify 'for n in $(cat "$NANDBED_MARKS"); do qemu-io -r -c "read -P $n ${n}M 8k" "$NANDBED_DIR/vm" || exit 1; done'
}

test_qcow2_needs_its_flushes() {
  qcow2 "verification failed" unsafe
  qcow2 safe writeback
}

# script VERDICT COMMANDS: a shell's way to replace a file, once.
script() {
  need_mount ext4
  verdict "$1" --mkfs ext4 --setup 'echo old >"$NANDBED_DIR/f"' --workload "cd \$NANDBED_DIR && $2" \
    --verify 'grep -qx "old\|new" "$NANDBED_DIR/f" || { echo neither; exit 1; }'
}

test_a_commit_falls_between_any_two_steps() {
  script neither 'echo new >f && sync f'
  script neither 'echo new >g && sync g && rm f && mv g f && sync .'
  script safe 'echo new >g && sync g && mv g f && sync .'
}

# The kernel writes a file back from its start, so the header goes out before the data.
test_a_header_needs_a_sync_before_it() {
  local put='put() { yes "$1" | dd of="$NANDBED_DIR/f" bs=4k seek=$2 count=$3 iflag=fullblock conv=notrunc status=none; }'
  local check='[ "$(head -n 1 "$NANDBED_DIR/f")" = 0 ] || [ "$(sort -u "$NANDBED_DIR/f")" = 1 ] || { echo "no data"; exit 1; }'
  need_mount ext4
  verdict "no data" --mkfs ext4 --setup "$put; put 0 0 3" --verify "$check" \
    --workload "$put; put 1 1 2; put 1 0 1; sync \$NANDBED_DIR/f"
}

test_a_fault_in_every_second_stretch_is_found() {
  script neither 'for n in 1 2 3; do
      echo $n >>$NANDBED_MARKS; echo new >g; sync g; rm f; mv g f; sync .; echo $n >>$NANDBED_MARKS
    done'
}

test_the_careful_example_passes_on_xfs_and_btrfs_with_two_jobs() {
  local type folder=$NANDBED_SOURCE/examples/crashtest
  nandbed create a.img --chip S8F4G08U0M >/dev/null
  for type in xfs btrfs; do
    need_mount $type
    verdict safe --mkfs $type --jobs 2 --workload "$folder/save-careful.sh" --verify "$folder/verify.sh"
  done
}

main "$@"
