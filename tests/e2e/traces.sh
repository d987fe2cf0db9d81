#!/usr/bin/env bash
# The traces that `replay` reads.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

# Each trace writes 4 KiB at 8 KiB and 1 KiB at 0, and reads 512 bytes.
write_traces() {
  printf '%s\n' 'fio version 2 iolog' '/dev/x add' '/dev/x open' '/dev/x write 8192 4096' \
    '/dev/x write 0 1024' '/dev/x read 512 512' '/dev/x close' >fio2
  printf '%s\n' 'fio version 3 iolog' '0 /dev/x add' '1 /dev/x open' '2 /dev/x write 8192 4096' \
    '3 /dev/x write 0 1024' '4 /dev/x read 512 512' >fio3
  printf '  8,0    1   %s\n' '1 0.000000000 97 Q WS 16 + 8 [app]' '2 0.000001000 97 D WS 16 + 8 [app]' \
    '3 0.000002000  0 C WS 16 + 8 [0]' '4 0.000003000 97 Q W 0 + 2 [app]' \
    '5 0.000004000 97 Q R 1 + 1 [app]' >blkparse
  printf '128166372003061629,hm,0,%s,1331\n' Write,8192,4096 Write,0,1024 Read,512,512 >msr
  printf '0,%s,0.5\n' 16,4096,w 0,1024,W 1,512,r >spc
  printf '0.5 0 %s\n' '16 8 0' '0 2 0' '1 1 1' >disksim
  { printf '\xef\xbb\xbfTimestamp;Hostname;DiskNumber;Type;Offset;Size;ResponseTime\r\n;;;;;;\r\n' &&
    sed 's/,/;/g; s/$/\r/' msr; } >spreadsheet
  iconv -t UTF-16 spc >utf16
  sed 's/^[0-9]*/#NUM!/' msr >overflowed
  gzip <fio2 >zipped
}

test_every_trace_format_gives_the_same_requests() {
  local trace
  write_traces
  for trace in fio2 fio3 blkparse msr spc disksim spreadsheet overflowed utf16 zipped -; do
    nandbed create a.img --blocks 64 --force
    nandbed replay a.img $trace --json <zipped >out
    expect_json out '.host.written_bytes == 5120 and .host.read_bytes == 512'
  done
  serve a.img
  expect_equal "$(nbdinfo --map "$uri" | awk '$4 == "data" { print $1, $2 }' | xargs)" "0 2048 8192 4096"
}

test_a_bad_trace_is_refused_before_any_write() {
  write_traces
  nandbed create a.img --blocks 64
  expect_error 2 "is the trace itself" nandbed replay a.img spc --csv ./spc
  echo '0,16,lots,w,0.5' >>spc
  expect_error 2 "spc:4: the size 'lots'" nandbed replay a.img spc
  sed '1s/Write/Wr\tite/' msr >first
  expect_error 2 "first:1: " nandbed replay a.img first
  echo '0.5 0 99999999 8 0' >>disksim
  expect_error 2 "--wrap" nandbed replay a.img disksim
  expect_info a.img '.host.written_bytes == 0'
  nandbed replay a.img disksim --wrap >/dev/null
  expect_info a.img '.host.written_bytes == 5120 + 4096'
}

# expect_trace FILE FORMAT SECONDS [OPTION...]: it has the requests of write_traces.
expect_trace() {
  [[ -e a.img ]] || nandbed create a.img --blocks 64 >/dev/null
  nandbed replay a.img "$1" "${@:4}" --json >out 2>/dev/null || fail "$(nandbed replay a.img "$1" "${@:4}" 2>&1)"
  expect_json out ".run | .format == \"$2\" and .written_bytes == 5120 and .read_bytes == 512
    and (.trace_seconds | if . then . * 100 | round / 100 else . end) == $3"
}

test_public_traces_and_tracers_are_read_with_their_times() {
  printf '7,%s\n' W,8192,4096,1577808000000000 W,0,1024,1577808001000000 R,512,512,1577808002000000 >alibaba
  printf '153840000%s,9\n' 0,16,8,1 1,0,2,1 2,1,1,0 >tencent
  printf '145600000%s\n' 0.5,0.1,W,2,8192,4096 1.5,,W,2,0,1024 1.7,,,2,0,512 2.5,0.1,R,2,512,512 >systor
  printf '%s 8 0 0123456789abcdef0123456789abcdef\n' '0 7 my app 16 8 W' '1000000000 7 a 0 2 W' '2000000000 7 a 1 1 R' >fiu
  printf '  my app-7 [000] d..1. %s\n' '1.0: block_rq_issue: 179,0 WS 4096 () 16 + 8 be,0,4 [a]' \
    '1.1: block_rq_complete: 179,0 WS () 16 + 8 [0]' '1.2: sched_switch: a ==> b' '2.0: block_rq_issue: 179,0 FF 0 () 0 + 0 [a]' \
    '2.0: block_rq_issue: 179,0 W 1024 () 0 + 2 [a]' '3.0: block_rq_issue: 179,0 RA 512 () 1 + 1 [a]' >ftrace
  sed 's/app-7 \(.000.\) d..1./app 7 \1/; s/block_/block:block_/' ftrace >perf
  { echo 'TIME(s) COMM PID DISK T SECTOR BYTES LAT(ms)' &&
    printf '%s 0.50\n' '0.0 my app 7 sda W 16 4096' '1.0 ? 0 sda W 0 1024' '2.0 a 7 sda R 1 512'; } >biosnoop
  for format in alibaba tencent systor fiu ftrace biosnoop; do expect_trace $format $format 2; done
  expect_trace perf ftrace 2
  expect_json out '.life.bytes_per_day == 5120 * 43200'
  expect_trace perf ftrace 60 --stands-for 1min
}

test_a_table_is_read_by_its_header_or_its_columns() {
  printf '%s\n' 'My trace' 'Size (KiB);Op;Time [ms];LBA' '4;write;0;16' '1;2A;1000;0' '0x0;flush;1500;' >kib
  printf '%s\n' 'bytes,is_write,offset,time' '4096,true,8192,5' '1024,1,0,6' '512,0,0x200,7' >flags
  printf '%s\n' '0 x 16 8 1' '1 x 0 2 1' '2 x 1 1 0' >bare
  expect_trace flags table null
  expect_trace bare table 2 --columns time:s,-,sector,sectors,is-write
  nandbed replay a.img kib --json >out
  expect_json out '.run | .written_bytes == 5120 and .trace_seconds == 1.5'
  printf '%s\n' 'op,lba,size' 'W,16,8' 'W,0,2' >unsure
  expect_error 2 "gives no units" nandbed replay a.img unsure
  printf '%s\n' 'type,lba,bytes' '1,16,4096' >numeric
  expect_error 2 "numeric:2: the operation '1' is unknown; say which" nandbed replay a.img numeric
}

test_a_doubtful_trace_is_refused_or_remarked_on() {
  nandbed create a.img --blocks 64
  printf '153840000%s,1,0\n' 0,0,16 1,0,8 >both
  expect_error 2 "fits both disksim and tencent" nandbed replay a.img both
  printf '0.5 %s 0\n' '0 8192 4096' '1 0 1024' >bytes
  nandbed replay a.img bytes --wrap --json >out
  expect_json out '.warnings | join(";") | test("may be bytes.*all its devices")'
  nandbed replay a.img bytes --columns time:ms,device,offset,bytes,is-read --device 1 --json >out
  expect_json out '.run.written_bytes == 1024'
}

test_compressed_traces_are_read_whole_or_refused() {
  local tool
  write_traces
  for tool in gzip xz zstd bzip2; do
    { head -n 1 spc | $tool && tail -n +2 spc | $tool; } >joined
    expect_trace joined spc null
    head -c -3 joined >short
    expect_error 2 "short: cannot read: the $tool stream is damaged or cut short" nandbed replay a.img short
  done
  tar czf packed spc
  expect_error 2 "is an archive" nandbed replay a.img packed
}

# record NANOSECONDS SECTOR BYTES ACTION CPU: as the kernel writes it.
record() { perl -e 'print pack "L<2Q<2L<5S<2", 0x65617407, @ARGV[0, 0, 1, 2], hex $ARGV[3], 7, 8 << 20, $ARGV[4], 0, 0' "$@"; }

test_blktrace_files_give_what_blkparse_makes_of_them() {
  local cpu
  for cpu in {0..127}; do : >"sda.blktrace.$cpu"; done
  { record 1000 16 4096 0x00120001 3 && record 2000 16 4096 0x00420007 3; } >sda.blktrace.3
  record 1000001000 0 1024 0x00120001 1 >sda.blktrace.1
  record 2000001000 1 512 0x00110001 127 >sda.blktrace.127
  expect_trace sda.blktrace.0 blktrace 2
  blkparse -s -i sda >text
  expect_trace text blkparse 2
  { printf 'Input file sda.blktrace.%s added\n' {0..127} && cat text; } >many
  expect_trace many blkparse 2
}

# rows HEADER FORMAT FIRST STEP: 200 writes, whose times go into FORMAT.
rows() {
  local i
  echo "$1"
  # shellcheck disable=SC2059
  for i in {0..199}; do printf "$2\n" $(($3 + i * $4)); done
}

test_a_header_decides_the_time_and_doubtful_times_give_no_years() {
  nandbed create a.img --blocks 64
  seconds() { nandbed replay a.img "$1" --loop --writes 2M --json 2>warnings | jq .run.trace_seconds; }
  rows disk,op,offset,size,time_ms 0,W,4096,8192,%d 0 1000 >alibaba_shape
  rows disk,lba,bytes,op,time_ms 0,8,8192,W,%d 0 1000 >spc_shape
  rows time_s,op,offset,size,latency_us %d,W,4096,8192,100 0 1 >latency_last
  rows time_s,op,lba,sectors %d,W,0x890,0x10 0 1 >hex
  for file in alibaba_shape spc_shape latency_last hex; do expect_equal "$file $(seconds $file)" "$file 199"; done
  rows time_ms,op,offset,size '"%d,000",W,4096,8192' 1 1 >thousands
  rows timestamp,op,offset,size %d,W,4096,8192 1500000000 1000000 >doubt
  rows time_s,op,offset,size %d,W,4096,8192 1700000000 1 | sed '2s/^[0-9]*/0/' >jump
  for file in thousands doubt jump; do
    expect_equal "$(seconds $file)" null
    grep -q "gives no years, since .*$file" warnings
  done
}

test_no_row_is_doubled_or_dropped_in_silence() {
  nandbed create a.img --blocks 64
  printf '%s\n' time_s,event,op,sector,sectors 0,issue,W,8,8 0,complete,W,8,8 >steps
  expect_error 2 "column 2 names the steps" nandbed replay a.img steps
  printf '%s, 120, 1, 8192, 4096\n' 0 1000 2000 >latencies
  expect_error 2 "both disksim and one of fio's logs" nandbed replay a.img latencies
  printf '%s\n' comm,op,offset,size app,W,0,512 '#1 worker,W,0,512' >hashed
  nandbed replay a.img hashed 2>&1 | grep "1 of its rows start with #"
  printf '8,%s 1 0 0.0 97 %s W 16 + 16 [app]\n' 0 D 16 Q >mixed
  nandbed replay a.img mixed 2>&1 | grep "the device 8,0 has only other events"
}

main "$@"
