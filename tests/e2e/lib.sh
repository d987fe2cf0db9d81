# shellcheck shell=bash
# What every end-to-end script shares. A script defines test_* functions and ends with `main "$@"`.
# Each test runs in a folder of its own, which is cleaned up however the test ends.

set -euo pipefail
PATH=$PATH:/usr/sbin:/sbin

# shellcheck disable=SC2034
chips=(EN27LN2G08 S8F4G08U0M K9Q1G08V0A KFM1216Q2A)

fail() {
  echo "FAILED: $*" >&2
  exit 1
}

skip() {
  [[ -z ${CI:-} ]] || fail "cannot skip under CI: $*"
  echo "SKIPPED: $*" >&2
  exit 77
}

need_fuse() { [[ -r /dev/fuse && -w /dev/fuse ]] || skip "needs /dev/fuse"; }
need_root() { ((EUID == 0)) || skip "needs root"; }

# need_mount FILESYSTEM
need_mount() {
  need_root
  need_fuse
  [[ -w /dev/loop-control ]] || skip "needs loop devices"
  grep -qw "$1" /proc/filesystems || modinfo "$1" &>/dev/null || skip "needs $1 in the kernel"
}

# expect_equal ACTUAL EXPECTED
expect_equal() { [[ $1 == "$2" ]] || fail "line ${BASH_LINENO[0]}: got '$1', expected '$2'"; }

# expect_info IMAGE JQ_CONDITION
expect_info() {
  local info
  info=$(nandbed info "$1" --json)
  jq -e "$2" <<<"$info" >/dev/null || fail "not $2 in $(jq -c . <<<"$info")"
}

# expect_json FILE JQ_CONDITION
expect_json() { jq -e "$2" "$1" >/dev/null || fail "not $2 in $(jq -c 'del(.series, .erase_counts)' "$1")"; }

# expect_error STATUS WORDS COMMAND...: that status, and one line on stderr with those words.
expect_error() {
  local wanted=$1 words=$2 status=0 message
  shift 2
  message=$("$@" 2>&1 >/dev/null) || status=$?
  [[ $status == "$wanted" && $message == *"$words"* && $message != *$'\n'* ]] ||
    fail "$*: status $status and '$message', expected $wanted and '$words'"
}

# expect_failure COMMAND...
expect_failure() { if "$@" &>/dev/null; then fail "$* succeeded"; fi; }

# await COMMAND...: until it succeeds.
await() {
  for _ in {1..600}; do
    if "$@" &>/dev/null; then return; fi
    sleep 0.05
  done
  fail "timed out waiting for: $*"
}

# serve IMAGE [OPTION...]: in the background. Sets $uri and $server.
serve() {
  nandbed serve "$@" --unix nbd.sock &
  server=$!
  uri="nbd+unix:///?socket=$PWD/nbd.sock"
  await nbdinfo --size "$uri"
}

# server_of IMAGE: the id of the process that has it open.
server_of() { find /proc/[0-9]*/fd -lname "$PWD/$1" 2>/dev/null | cut -d/ -f3 | sort -u || true; }

stop_server() {
  kill "$server"
  wait "$server"
}

# io COMMAND...: qemu-io commands on the served disk.
io() {
  local command arguments=()
  for command; do arguments+=(-c "$command"); done
  qemu-io -f raw -d unmap "${arguments[@]}" "$uri" >io.log || { cat io.log >&2 && return 1; }
}

random_file() { head -c "$2" /dev/urandom >"$1"; }

# Gives a user who is not root the program, since the checkout may be out of their reach.
as_nobody() {
  if [[ ! -d bin ]]; then
    mkdir bin
    cp "$(command -v nandbed)" "$(dirname "$NANDBED_PLUGIN")"/nbdkit* bin
    chmod a+rX "$work" bin bin/*
  fi
  PATH=$PWD/bin:$PATH setpriv --reuid 65534 --regid 65534 --clear-groups "$@"
}

report_failures() {
  trap 'echo "FAILED: ${BASH_SOURCE[0]}:$LINENO: $BASH_COMMAND" >&2' ERR
  set -E
}

# privately FUNCTION: runs it with a table of mounts of its own, which goes when it ends.
privately() {
  need_root
  unshare --mount true 2>/dev/null || skip "needs mount namespaces"
  work=$work unshare --mount bash -c "$(declare -f); set -euo pipefail; report_failures; $1"
}

clean_up() {
  local job target reports
  cd /
  findmnt -rno TARGET | { grep "^$work/" || true; } | sort -r | while read -r target; do
    target=$(printf %b "$target")
    nandbed umount "$target" 2>/dev/null || umount -l "$target" || true
  done
  for job in $(jobs -p); do kill "$job" 2>/dev/null || true; done
  wait
  reports=$(cat "$work".report.* 2>/dev/null || true)
  rm -rf --one-file-system "$work" "$work".report.*
  [[ -z $reports ]] || fail "$reports"
}

main() {
  work=$(mktemp -d)
  trap clean_up EXIT
  trap 'exit 1' INT TERM
  report_failures
  # A server in the background has no other way to tell of what a sanitizer finds.
  export {A,T,UB}SAN_OPTIONS=log_path="$work.report"
  cd "$work"
  "test_$1"
}
