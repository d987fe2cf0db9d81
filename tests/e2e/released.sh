#!/usr/bin/env bash
# Images that released versions stored, which every later one must open whole.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# Each has had trims, collection, a failed block and a power cut, and has a fault armed. NAME.json
# holds what `info --blocks` said of it, and the SHA-256 of its disk.
test_each_image_has_its_counters_and_contents_and_takes_writes() {
  local packed expected
  for packed in "$NANDBED_SOURCE"/tests/released/*/*.img.xz; do
    expected=${packed%.img.xz}.json
    xz -dc "$packed" >a.img
    # Keys may have been added since.
    nandbed info a.img --blocks --json | jq -e --slurpfile old "$expected" '. == . * $old[0].info' >/dev/null ||
      fail "$packed: its info has changed"
    expect_equal "$(nandbed inject a.img --list)" "weakblocks=9:1000"
    nandbed check a.img
    nandbed serve a.img --read-only --run true
    xz -dc "$packed" | cmp - a.img
    serve a.img
    expect_equal "$(nbdcopy "$uri" - | sha256sum | cut -d' ' -f1)" "$(jq -r .disk_sha256 "$expected")"
    io 'write -P 1 0 128k' 'write -P 2 0 128k' 'read -P 2 0 128k'
    stop_server
    expect_info a.img '.violations == 0'
  done
}

test_an_image_of_a_plugin_still_opens_with_it() {
  xz -dc "$NANDBED_SOURCE/tests/released/2-plugin/block-copy.xz" >a.img
  expect_info a.img '.ftl == "block-copy"'
  serve a.img --ftl-plugin "$(dirname "$NANDBED_PLUGIN")/block_copy.so"
  io 'read -P 5 1k 200k'
}

test_a_recording_still_shows_its_failure() {
  xz -dc "$NANDBED_SOURCE/tests/released/recording-1/raw.recording.xz" >raw.recording
  nandbed crashtest --replay raw.recording --verify "$NANDBED_SOURCE/examples/crashtest/raw-verify.sh" \
    --json >out && fail "it passed"
  jq -e '.passed > 0 and any(.points[]; .output == "the commit record is there, but its data is not")' out
}

main "$@"
