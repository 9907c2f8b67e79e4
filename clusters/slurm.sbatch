#!/usr/bin/env bash
#SBATCH --job-name=crowdsweep
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
#
# Runs one crowdsweep command on a Ray cluster made of the job's nodes:
#     sbatch --nodes=16 clusters/slurm.sbatch run hall.toml --runs 100000
# Activate the environment that has crowdsweep first; every node needs it at the same path.
# Two minutes before the time limit the job queues itself again, and then resumes.
set -euo pipefail

if [ $# -eq 0 ] || [ -z "${SLURM_JOB_ID:-}" ]; then
    echo "usage: sbatch slurm.sbatch run|calibrate|size ARGUMENTS..." >&2
    exit 2
fi

# The token lives only in the job's environment, which other users cannot read.
RAY_AUTH_TOKEN="$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')"
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
# Slurm's own temporary folders are too long for Ray's socket paths.
export RAY_TMPDIR="/tmp/cs-$SLURM_JOB_ID"

head="${SLURMD_NODENAME:-$(hostname)}"
port="${CROWDSWEEP_PORT:-6379}"
nodes=()
trap 'kill "${nodes[@]}" 2>/dev/null || true; wait' EXIT

# One core of the first node is left to the driver.
cores=$((SLURM_CPUS_ON_NODE > 1 ? SLURM_CPUS_ON_NODE - 1 : 1))
ray start --head --block --port="$port" --include-dashboard=false --num-cpus="$cores" >&2 &
nodes+=($!)
until ray health-check --address="$head:$port" 2>/dev/null; do
    if ! kill -0 "${nodes[0]}" 2>/dev/null || [ "$SECONDS" -gt 300 ]; then
        echo "Ray did not start on $head. If port $port is taken, set CROWDSWEEP_PORT." >&2
        exit 1
    fi
    sleep 1
done

# The study does not wait for the other nodes: it takes them on as they join, and survives their loss.
others=$((SLURM_JOB_NUM_NODES - 1))
if [ "$others" -gt 0 ]; then
    # shellcheck disable=SC2016  # Each node fills in its own core count.
    srun --nodes="$others" --ntasks="$others" --exclude="$head" --export=ALL --cpu-bind=none \
        --no-kill --kill-on-bad-exit=0 --wait=0 \
        bash -c 'exec ray start --block --address="$1" --num-cpus="$SLURM_CPUS_ON_NODE"' - "$head:$port" >&2 &
    nodes+=($!)
fi

out_of_time=false
trap 'out_of_time=true; kill "$driver" 2>/dev/null || true' USR1
trap 'kill "$driver" 2>/dev/null || true' TERM INT
crowdsweep "$@" --address "$head:$port" &
driver=$!

# A signal ends `wait` early, while the driver is still tidying up.
while kill -0 "$driver" 2>/dev/null; do
    wait "$driver" || true
done
status=0
wait "$driver" || status=$?

if "$out_of_time" && [ "$status" -ne 0 ]; then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
