#!/usr/bin/env bash
#SBATCH --job-name=crowdsweep
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --no-kill
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
#
# Runs one crowdsweep command on a Ray cluster made of the job's nodes:
#     sbatch --nodes=16 clusters/slurm.sbatch run hall.toml --runs 100000
# Activate the environment that has crowdsweep first; every node needs it at the same path.
# Shortly before the time limit the job queues itself again, if it has stored anything, and then resumes.
set -euo pipefail

if [ $# -eq 0 ] || [ -z "${SLURM_JOB_ID:-}" ]; then
    echo "usage: sbatch slurm.sbatch run|calibrate|size ARGUMENTS..." >&2
    exit 2
fi
if ! command -v crowdsweep >/dev/null; then
    echo "crowdsweep is not on the job's PATH. Activate its environment, and give sbatch --export=ALL." >&2
    exit 2
fi

# The token lives only in the job's environment, which other users cannot read.
RAY_AUTH_TOKEN="$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')"
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
# Despite its name it holds on Linux, where it keeps Ray from probing a public resolver for its address.
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0

# The id of an array's last task is also that of the whole array.
job="$SLURM_JOB_ID"
[ -z "${SLURM_ARRAY_TASK_ID:-}" ] || job="${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID"

out=results previous=
for word in "$@"; do
    [ "$previous" != --out ] || out="$word"
    [[ "$word" != --out=* ]] || out="${word#--out=}"
    previous="$word"
done

# Changes whenever a run is stored. The part numbered 0 holds only the columns.
stored() {
    { find "$(realpath -m -- "$out")" \( -name '*.parquet' -o -name journal.jsonl \) ! -name '000000-*' \
        -size +0 -printf '%p %s\n' 2>/dev/null || true; } | sort | cksum
}

head_node='' other_nodes='' driver='' out_of_time=false

is_running() { [ -n "$1" ] && kill -0 "$1" 2>/dev/null; }

stop_nodes() {
    # Given SIGTERM itself, srun would kill the nodes before they have removed their files. The signal is
    # repeated for a step that is only just starting, but not for ever: a lost node never answers.
    local deadline=$((SECONDS + 20))
    while is_running "$other_nodes" && [ "$SECONDS" -lt "$deadline" ]; do
        scancel --signal=TERM "$job" 2>/dev/null || true
        sleep 1
    done
    if is_running "$head_node"; then
        kill "$head_node" 2>/dev/null || true
        wait "$head_node" || true
    fi
    head_node='' other_nodes=''
}

# shellcheck disable=SC2329  # A trap calls it.
near_time_limit() {
    if [ "$(stored)" = "$stored_at_start" ]; then
        echo "The time limit is near and no run has been stored in $out, so the job will not be queued" \
            "again. If it does not finish, submit it with a longer --time." >&2
    else
        out_of_time=true
        [ -z "$driver" ] || kill "$driver" 2>/dev/null || true
    fi
}

stored_at_start="$(stored)"
trap stop_nodes EXIT
trap near_time_limit USR1

# Slurm's name for a node need not be a host name; its NodeAddr is one, or an address.
name="$(scontrol show node "$SLURMD_NODENAME" | sed -n 's/.*\bNodeAddr=\([^ ]*\).*/\1/p')" || name=''
# One core of the first node is left to the driver.
cores=$((SLURM_CPUS_ON_NODE > 1 ? SLURM_CPUS_ON_NODE - 1 : 1))
exec {announced}< <(exec crowdsweep node --head --known-as="$name" --port="${CROWDSWEEP_PORT:-0}" \
    --num-cpus="$cores" --no-monitor --include-log-monitor=false)
head_node=$!
if ! read -r address <&"$announced"; then
    wait "$head_node" || exit
    exit 1
fi

# shellcheck disable=SC2329  # The other nodes call it.
other_node() {
    local address="$1" job="$2" first="$3" nodes
    trap exit TERM
    crowdsweep node --address="$address" --num-cpus="$SLURM_CPUS_ON_NODE" --include-log-monitor=false \
        >/dev/null
    # Ray may have lost its head. Under --no-kill, a job that has lost its first node, and this script with
    # it, would hold the others idle until the time limit. Slurm takes some minutes to notice the loss.
    while sleep $((5 + RANDOM % SLURM_JOB_NUM_NODES)); do
        nodes="$(squeue --noheader --jobs="$job" --states=RUNNING --format=%N)" || continue
        [ -n "$nodes" ] || continue
        nodes="$(scontrol show hostnames "$nodes")" || continue
        grep -qxF "$first" <<<"$nodes" || scontrol requeue "$job"
    done
}

# The study does not wait for the other nodes: it takes them on as they join, and survives their loss.
others=$((SLURM_JOB_NUM_NODES - 1))
if [ "$others" -gt 0 ]; then
    srun --nodes="$others" --ntasks="$others" --exclude="$SLURMD_NODENAME" --export=ALL --cpu-bind=none \
        --no-kill --kill-on-bad-exit=0 --wait=0 \
        bash -c "$(declare -f other_node); other_node \"\$@\"" - "$address" "$job" "$SLURMD_NODENAME" &
    other_nodes=$!
fi

trap 'kill "$driver" 2>/dev/null || true' TERM INT
crowdsweep "$@" --address "$address" &
driver=$!

# A signal ends `wait` early, while the driver is still tidying up.
while is_running "$driver"; do
    wait "$driver" || true
done
status=0
wait "$driver" || status=$?
driver=''

stop_nodes
if "$out_of_time" && [ "$status" -ne 0 ] && [ "$status" -ne 2 ]; then
    echo "The time limit is near: job $job queues itself again, and will resume." >&2
    scontrol requeue "$job" || echo "Slurm refused. Submit the same command again to resume." >&2
fi
exit "$status"
