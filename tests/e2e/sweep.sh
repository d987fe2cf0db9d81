#!/usr/bin/env bash
# Plans, on local cores and under Slurm.
# shellcheck source=tests/e2e/lib.sh
source "$(dirname "$0")/lib.sh"

write_plan() {
  cat >plan.toml <<'TOML'
chips = ["EN27LN2G08", "KFM1216Q2A"]
policies = ["greedy", "fifo"]
spares = [30]
workloads = ["hotcold:80/20"]
seeds = [1, 2]
blocks = 64
endurance = 15
TOML
}

test_a_sweep_resumes_and_equals_single_runs() {
  write_plan
  nandbed sweep plan.toml -o whole.csv --json >rows
  expect_equal "$(wc -l <whole.csv)" 9
  nandbed sweep plan.toml -o parts.csv --shard 1/3
  nandbed sweep plan.toml -o parts.csv 2>log
  grep -q "3 of 8 runs are done" log
  cmp whole.csv parts.csv

  nandbed create a.img --chip KFM1216Q2A --gc fifo --spare 30 --seed 2 --blocks 64 --endurance 15
  expect_equal "$(jq '.[-1].written_bytes' rows)" \
    "$(nandbed endure a.img --workload hotcold:80/20 --json | jq .run.written_bytes)"
  nandbed report whole.runs whole.csv | grep -c KFM1216Q2A >/dev/null
}

test_threads_do_not_change_the_results() {
  write_plan
  sed -i 's/^endurance.*/endurance = 3/; s/^chips.*/chips = ["KFM1216Q2A"]/' plan.toml
  nandbed sweep plan.toml -o one.csv --jobs 1
  nandbed sweep plan.toml -o three.csv --jobs 3
  expect_equal "$(wc -l <one.csv)" 5
  cmp one.csv three.csv
}

test_a_bad_plan_is_refused_with_its_line() {
  write_plan
  sed -i 's/fifo/fifi/' plan.toml
  expect_error 2 "plan.toml:2" nandbed sweep plan.toml
  [[ ! -e plan.runs ]]
}

# One node, with a network of its own that has only loopback.
test_slurm_gives_the_same_results() {
  need_root
  if [[ -z ${SLURM_CONF:-} ]]; then
    unshare --net true || skip "needs a network namespace"
    SLURM_CONF=pending unshare --net "$0" slurm_gives_the_same_results
    return
  fi
  ip link set lo up
  # getaddrinfo gives Slurm no address at all while 127.0.0.1 is the only one.
  ip address add 127.0.0.2/8 dev lo
  export SLURM_CONF=$PWD/slurm.conf
  mkdir state spool
  cat >slurm.conf <<CONF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
AuthInfo=socket=$PWD/munge.sock
SlurmUser=root
MaxArraySize=5
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
ProctrackType=proctrack/pgid
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=1
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=4
PartitionName=all Nodes=node Default=YES
CONF
  mungekey --create --keyfile munge.key
  munged --foreground --force --key-file "$PWD/munge.key" --socket "$PWD/munge.sock" \
    --pid-file "$PWD/munge.pid" --seed-file "$PWD/munge.seed" 2>munge.log &
  await test -S munge.sock
  slurmctld -D 2>slurmctld.log &
  slurmd -D -N node 2>slurmd.log &
  await sh -c 'sinfo -h -o %T | grep -qx idle'

  write_plan
  nandbed sweep plan.toml -o local.csv
  nandbed sweep plan.toml -o slurm.csv --slurm
  cmp local.csv slurm.csv
  expect_equal "$(find slurm.runs -name 'slurm-*.out' | wc -l)" 5

  sed -i 's/^endurance.*/endurance = 100000/' plan.toml
  nandbed sweep plan.toml -o long.csv --slurm 2>log &
  await grep -q 'Slurm job [0-9]' log
  kill $!
  wait $! && fail "an interrupted sweep succeeded"
  grep -q 'is cancelled' log
  await sh -c '! squeue -h | grep .'
}

main "$@"
