#!/usr/bin/env bash
# `nandbed crashtest`, with the shipped example.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

example() {
  local folder=$NANDBED_SOURCE/examples/crashtest
  nandbed crashtest a.img --mkfs ext4 --workload "$folder/$1" --verify "$folder/verify.sh" "${@:2}"
}

prepare() {
  nandbed create a.img --blocks 128
  cp a.img before.img
}

test_the_careful_example_passes_at_every_point() {
  need_mount ext4
  prepare
  example save-careful.sh --points all --junit out.xml --json >out
  jq -e '.failed == 0 and .passed == .operations and ([.points[].marks | length] | unique) == [0, 1, 2, 3]' out
  expect_equal "$(xmllint --xpath 'count(//testcase[not(failure)])' out.xml)" "$(jq .passed out)"
  cmp a.img before.img
}

test_the_careless_example_is_caught_and_reproduced() {
  local status=0
  need_mount ext4
  prepare
  example save-careless.sh --points 5 --junit out.xml --json >out || status=$?
  expect_equal $status 1
  jq '[.points[] | select(.ok | not)][0]' out >failure
  jq -e '.output | test("was saved, but")' failure
  nandbed check "$(jq -r .image failure)"
  expect_equal "$(xmllint --xpath 'count(//failure)' out.xml)" "$(jq .failed out)"
  expect_failure sh -c "$(jq -r .reproduce failure) >again"
  grep -q "was saved, but" again
  cmp a.img before.img
}

# shellcheck disable=SC2016
test_nbd_needs_no_filesystem_and_a_hung_check_times_out() {
  local write='for n in 1 2 3; do qemu-io -f raw -c "write -P $n ${n}M 8k" -c flush "$uri" && echo $n >>"$NANDBED_MARKS"; done'
  local check='for n in $(cat "$NANDBED_MARKS"); do qemu-io -f raw -c "read -P $n ${n}M 8k" "$uri" || exit 1; done'
  prepare
  nandbed crashtest a.img --nbd --workload "$write" --verify "$check" --points all --write-cache 1M
  nandbed crashtest a.img --nbd --workload "$write" --timeout 3 --points 1 --json >out \
    --verify '[ "$NANDBED_POINT" = 0 ] || sleep 1000' && fail "it passed"
  jq -e '.points[0].failure | test("timed out")' out
}

main "$@"
