#!/usr/bin/env bash
# Commands destroy nothing unasked, and leave nothing behind.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# on_terminal ANSWER COMMAND...: its output goes to screen.txt.
on_terminal() { echo "$1" | script -qec "${*:2}" /dev/null >screen.txt; }

ext4_image() {
  nandbed create a.img --blocks 64
  mkfs.ext4 -q fs.raw 6M
  # shellcheck disable=SC2016
  nandbed serve a.img --run 'nbdcopy fs.raw "$uri"'
}

test_a_terminal_is_asked_before_a_filesystem_is_overwritten() {
  local command
  ext4_image
  nandbed dump a.img a.bin
  printf '0,0,4096,W,0\n' >trace.spc
  cp a.img before.img
  for command in 'endure a.img --writes 1M' 'replay a.img trace.spc' 'load a.img a.bin' 'mtd a.img'; do
    expect_failure on_terminal "" nandbed "$command"
    grep -q 'a.img holds a filesystem (ext4)' screen.txt
    cmp a.img before.img
    [[ $command != mtd* ]] || continue
    on_terminal y nandbed "$command"
    expect_failure cmp a.img before.img
    cp before.img a.img
    on_terminal n nandbed "$command" --force
    cp before.img a.img
    # shellcheck disable=SC2086
    nandbed $command </dev/null >/dev/null
    cp before.img a.img
  done
}

test_a_filesystem_whose_first_page_is_dead_is_asked_about() {
  ext4_image
  nandbed inject a.img "gravepages=$(nandbed explain a.img --offset 0 --json | jq .flash.page):0"
  expect_failure on_terminal n nandbed endure a.img --writes 1M
  grep -q 'a.img holds data that cannot be examined' screen.txt
}

test_a_disk_without_a_filesystem_needs_no_question() {
  nandbed create a.img --blocks 64
  on_terminal n nandbed endure a.img --writes 1M
  on_terminal n nandbed endure a.img --writes 1M
  nandbed dump a.img a.bin
  nandbed create bare.img --blocks 64 --ftl none
  on_terminal n nandbed load bare.img a.bin --bad keep
}

test_a_stopped_command_leaves_no_hidden_file() {
  local signal
  nandbed create a.img --blocks 64
  mkfifo dump
  cp a.img before.img
  for signal in TERM KILL; do
    nandbed load a.img dump &
    exec 3>dump
    head -c 2M /dev/zero >&3
    kill -s $signal $!
    expect_failure wait $!
    exec 3>&-
    expect_equal "$(ls -A)" $'a.img\nbefore.img\ndump'
  done
  cmp a.img before.img
}

main "$@"
