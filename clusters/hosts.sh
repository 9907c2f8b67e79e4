#!/usr/bin/env bash
# Makes a Ray cluster of plain machines that each have the same release of crowdsweep.
# A node stays in the foreground, and Ctrl-C takes it out of the cluster.
set -euo pipefail

usage() {
    cat >&2 <<'TEXT'
usage: hosts.sh head [RAY OPTIONS...]        start the first node, and make the token if there is none
       hosts.sh join HEAD [RAY OPTIONS...]   add this machine; copy the token file here first
       hosts.sh drive HEAD COMMAND...        on any node, as in: hosts.sh drive head run hall.toml
TEXT
    exit 2
}

port="${CROWDSWEEP_PORT:-6379}"
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN_PATH="${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}"
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled

require_token() {
    if [ ! -s "$RAY_AUTH_TOKEN_PATH" ]; then
        echo "$RAY_AUTH_TOKEN_PATH is missing. Copy it from the head, as with scp -p." >&2
        exit 2
    fi
}

case "${1:-}" in
head)
    if [ ! -s "$RAY_AUTH_TOKEN_PATH" ]; then
        mkdir -p "$(dirname "$RAY_AUTH_TOKEN_PATH")"
        (umask 077 && od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$RAY_AUTH_TOKEN_PATH")
    fi
    echo "Copy $RAY_AUTH_TOKEN_PATH to each other machine, and there give: hosts.sh join $(hostname)" >&2
    exec ray start --head --block --port="$port" --include-dashboard=false "${@:2}"
    ;;
join)
    [ $# -ge 2 ] || usage
    require_token
    exec ray start --block --address="$2:$port" "${@:3}"
    ;;
drive)
    [ $# -ge 3 ] || usage
    require_token
    exec crowdsweep "${@:3}" --address "$2:$port"
    ;;
*)
    usage
    ;;
esac
