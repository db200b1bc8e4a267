#!/usr/bin/env bash
# Runs a batch on a real Slurm of one node, kills one task, submits again and compares the rows with a local run. Then
# it runs more shards than an array may have, throttled and after a job of the user's.
# Usage: one-node-test.sh PROGRAM CASE. It needs Debian's slurmctld, slurmd, slurm-client and iproute2.
#
# This Slurm authenticates nobody. So it lives in namespaces of its own, where the only network is a private loopback
# and where every process ends with this script.
set -euo pipefail
PATH=$PATH:/usr/sbin

fail() {
	echo "FAIL: $*" >&2
	[[ -z ${dir-} ]] || tail -n 15 "$dir"/*.log "$out"/logs/* >&2
	exit 1
}

if [[ ${3-} != inside ]]; then
	for tool in slurmctld slurmd sbatch unshare ip ss; do
		command -v $tool >/dev/null || fail "$tool is missing: install slurmctld, slurmd, slurm-client and iproute2"
	done
	((EUID == 0)) || fail 'slurmd needs root: run this under sudo'
	exec unshare --net --uts --pid --fork --mount-proc --kill-child bash "$0" "$(realpath "$1")" "$(realpath "$2")" inside
fi

readonly program=$1 case=$2 samples=3000 shards=3
dir=$(mktemp -d)
readonly dir out="$dir/it's 100% a \$folder"
trap 'kill $(jobs -p) 2>/dev/null || true; wait; rm -rf "$dir"' EXIT
trap 'exit 130' INT TERM

# await WHAT COMMAND... repeats the command until it succeeds.
await() {
	local what=$1 deadline=$((SECONDS + 300))
	shift
	until "$@"; do
		((SECONDS < deadline)) || fail "timed out waiting for $what"
		sleep 0.1
	done
}
node_is_idle() { [[ $(sinfo -h -o %t 2>/dev/null) == idle ]]; }
queue_is_empty() { [[ -z $(squeue -h) ]]; }
has_saved() { [[ -n $(find "$out" -path "*/results/part-*-shard-$1-of-*") ]]; }
batch() { "$program" batch "$case" --sample $samples --seed 3 --save dispatch "$@"; }
checksum() { "$program" merge "$1" | awk '$1 == "checksum" { print $2 }'; }

hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo # the resolver gives no IPv4 address to a host that has only 127.0.0.1
export SLURM_CONF=$dir/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmUser=root
MaxArraySize=4
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=localhost Default=YES State=UP
CONF
mkdir "$dir/state" "$dir/spool"
slurmctld -D >"$dir/slurmctld.log" 2>&1 &
slurmd -D >"$dir/slurmd.log" 2>&1 &
await 'the node' node_is_idle
listening=$(ss -Hltn | awk '{ print $4 }')
echo "$(sinfo --version) listens on" $listening
! grep -qv '^127\.0\.0\.1:' <<<"$listening" || fail 'a daemon listens beyond 127.0.0.1'

receipt=$(batch --out "$out" --submit slurm --shards $shards --sbatch=--time=10)
echo "$receipt"
[[ $receipt =~ job\ ([0-9]+):\ $shards\ of\ $shards\ shards ]] || fail 'not every shard was submitted'
array=${BASH_REMATCH[1]}
await 'the first rows of shard 1' has_saved 1
scancel --signal=KILL --batch "${array}_1"
await 'the first jobs' queue_is_empty
grep -h "is incomplete.* shard.* 1.* of $shards" "$out"/logs/coneflow-merge-*.log || fail 'the merge did not miss the killed task'
[[ ! -e $out/results.csv ]] || fail 'the merge wrote the rows of an incomplete batch'

receipt=$(batch --out "$out" --submit slurm --shards $shards)
echo "$receipt"
[[ $receipt == *": 1 of $shards shards"* ]] || fail 'the killed shard alone should be submitted again'
await 'the second jobs' queue_is_empty
grep -h 'in earlier runs' "$out"/logs/coneflow-batch-*_1.log || fail 'the task did not go on from its saved rows'
[[ -s $out/report.html ]] || fail 'the merge wrote no page'
cmp <(tail -n +2 "$out/results.csv" | cut -d, -f1) <(seq $samples) || fail 'the scenarios do not appear once each, in order'
[[ $(batch --out "$out" --submit slurm --shards $shards) == 'nothing to submit'* ]] || fail 'a complete batch was submitted'

batch --out "$dir/local" >/dev/null
here=$(checksum "$dir/local")
[[ -n $here && $(checksum "$out") == "$here" ]] || fail 'the rows differ from those of a local run'

first=$(sbatch --parsable --hold --output=/dev/null --wrap=true)
receipt=$(batch --out "$dir/many" --submit slurm --shards 6 --throttle 1 --sbatch=--dependency=afterok:"$first")
echo "$receipt"
[[ $receipt == *": 4 of 6 shards"*": 2 of 6 shards"* ]] || fail 'six shards should be two arrays'
scontrol release "$first"
one_at_a_time() {
	(($(squeue -h -r -t running -n coneflow-batch | wc -l) <= 1)) || fail 'the throttle does not hold'
	queue_is_empty
}
await 'the throttled jobs' one_at_a_time
[[ -s $dir/many/results.csv ]] || fail 'the merge did not wait for every array'
[[ $(checksum "$dir/many") == "$here" ]] || fail 'the rows of two arrays differ from those of a local run'
echo "PASS: $samples scenarios in $shards shards, with the checksum $here of a local run"
