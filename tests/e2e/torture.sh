#!/usr/bin/env bash
# The torture command. The unit tests give each FTL its share of runs.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

test_each_ftl_passes_and_a_seed_repeats_exactly() {
  nandbed torture --runs 5 --json >all.json
  jq -e '.ok and .failures == [] and ([.targets[] | .runs == 1] == [true, true, true, true, true])' all.json
  nandbed torture --chip kfm1216q2a --seed 3 --runs 1 --verbose 2>first.txt >/dev/null
  nandbed torture --chip KFM1216Q2A --ftl page --seed 3 --runs 1 --verbose 2>second.txt >/dev/null
  grep -q 'erase block' first.txt
  cmp first.txt second.txt
}

test_faults_and_time_limit_what_happens() {
  nandbed torture --chip EN27LN2G08 --faults all,-cuts,-host-crash --time 1s --json |
    jq -e '.targets[0] | .runs > 0 and .cuts == 0 and .host_crashes == 0'
  expect_error 2 "did you mean 'cuts'" nandbed torture --faults trim,cut
  expect_error 2 "needs a SmartMedia chip" nandbed torture --chip EN27LN2G08 --ftl ssfdc
  expect_error 2 "no disk" nandbed torture --ftl none
  expect_error 2 "1 or more" nandbed torture --runs 0
}

test_ctrl_c_gives_no_verdict() {
  local status=0
  timeout --preserve-status -s INT 1 nandbed torture --time 1h --json >out.json 2>errors.txt || status=$?
  expect_equal "$status $(jq .ok out.json)" "1 false"
  grep -q interrupted errors.txt
}

main "$@"
