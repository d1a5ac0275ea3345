#!/usr/bin/env bash
# Runs a small sweep through a real one-node SLURM on loopback, and compares its tables with a
# local run's. Python's path has a space, and the config is edited while jobs wait in the queue.
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
#
#   sudo tests/workflow/slurm_sweep.sh [PYTHON]
#
# PYTHON is the full path of a Python that has codefault[slurm]. Without it, ./run sets one up.
set -euo pipefail

root=$(cd "$(dirname "$0")/../.." && pwd)
# Snakemake's plugin clears SLURM_CONF, so the config has to be at the default place.
config=/etc/slurm/slurm.conf

fail() {
    echo "slurm_sweep: $*" >&2
    exit 1
}

if [[ -e $config || -L $config || -n ${SLURM_CONF:-} ]]; then
    fail "this machine has a SLURM config (${SLURM_CONF:-$config}), and it will not be touched."
fi
[[ $EUID == 0 ]] || fail "starting SLURM needs root."
for program in slurmctld slurmd sbatch squeue munged; do
    command -v "$program" >/dev/null ||
        fail "$program is missing: apt-get install slurmctld slurmd slurm-client munge"
done
node=$(hostname -s)
# The daemons listen on the address of the host's name.
address=$(getent ahostsv4 "$(hostname)" | awk 'NR == 1 { print $1 }') || true
[[ $address == 127.* ]] || fail "$(hostname) must name a loopback address in /etc/hosts."

python=${1:-$root/.venv/bin/python}
[[ $# != 0 ]] || "$root/run" --version >/dev/null

work=$(mktemp -d)
daemons=()
owns_config=false

clean_up() {
    status=$?
    set +e
    if [[ $status != 0 ]]; then
        tail -n 40 "$work"/*.log "$work"/cluster/.snakemake/{log,slurm_logs/*}/*.log >&2 2>/dev/null
    fi
    if ((${#daemons[@]})); then
        [[ -z ${run:-} ]] || pkill -P "$run"
        timeout 20 scancel --partition=test 2>/dev/null
        kill "${daemons[@]}" 2>/dev/null
        wait "${daemons[@]}"
    fi
    if $owns_config; then rm -f "$config"; fi
    rm -rf "$work"
    exit "$status"
}
trap clean_up EXIT
trap 'exit 130' INT TERM HUP

start() {
    "$@" >"$work/$1.log" 2>&1 &
    daemons+=($!)
}

wait_until() {
    for _ in {1..60}; do
        if "$@"; then return; fi
        sleep 1
    done
    fail "gave up waiting for: $*"
}

node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }

chmod 755 "$work"
mkdir -p "$work"/{state,spool,cluster,local} "${config%/*}"
(umask 077 && head -c 1024 /dev/urandom >"$work/munge.key")

# The node claims four cores whatever it has, so that the profile is tested as it stands.
(set -o noclobber && : >"$config")
owns_config=true
cat >>"$config" <<EOF
ClusterName=codefault
SlurmctldHost=$node($address)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
MinJobAge=43200
ReturnToService=2
NodeName=$node NodeAddr=$address CPUs=4 RealMemory=8000
PartitionName=test Nodes=$node Default=YES MaxTime=INFINITE State=UP
EOF

start munged --foreground --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munge.pid" --seed-file="$work/munge.seed"
wait_until test -S "$work/munge.socket"
start slurmctld -D
start slurmd -D -N "$node"
wait_until node_is_idle

# The windows' fits follow a checkpoint, and the second point takes its GLMs from the first.
cat >"$work/local/sweep.yaml" <<'EOF'
studies: [distress]
distress:
  simulation: {firms: 600, first_year: 2010}
  forecast_periods: [2015, 2016]
  glmm: {smooths: []}
sweep:
  grid:
    distress.models: [[glm], [glm, glmm]]
  table: distress/tables/scores.csv
EOF

cp "$work"/{local,cluster}/sweep.yaml
ln -s "${python%/bin/*}" "$work/an install"
python="$work/an install/bin/${python##*/}"

run_in() {
    (cd "$work/$1" && "$python" -m codefault.cli run "${@:2}" --configfile sweep.yaml) \
        >"$work/$1.log" 2>&1
}

has_a_job() { [[ -n $(squeue --noheader) ]]; }

echo "Running the sweep through SLURM"
scontrol update PartitionName=test State=DOWN
run_in cluster --profile slurm --slurm-no-account --slurm-status-command squeue \
    --config distress.min_history=3 &
run=$!
wait_until has_a_job
sed -i 's/firms: 600/firms: 700/' "$work/cluster/sweep.yaml"
scontrol update PartitionName=test State=UP
wait "$run"
run=
cat "$work/cluster.log"
squeue --states=all --format='%.4i %.10T %.3C %.7m %.8l %k' | tee "$work/jobs"
for group in window exhibits; do
    grep -q "COMPLETED.*$group" "$work/jobs" || fail "no job of the group '$group' ran."
done

echo "Running it locally"
run_in local --cores 1

"$python" - "$work/local/results" "$work/cluster/results" <<'EOF'
import sys
from pathlib import Path

import pandas as pd

local, cluster = map(Path, sys.argv[1:])
names = [sorted(f.relative_to(run) for f in run.rglob("*.csv")) for run in (local, cluster)]
assert names[0] == names[1] and Path("sweep/summary.csv") in names[0], names
for name in names[0]:
    expected, found = pd.read_csv(local / name), pd.read_csv(cluster / name)
    assert len(expected), name
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9, atol=1e-12, obj=str(name))
print(f"The {len(names[0])} tables from SLURM equal the local run's.")
EOF
