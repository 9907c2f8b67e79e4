#!/usr/bin/env bash
# Makes a Ray cluster of plain machines that each have the same release of crowdsweep.
# A node stays in the foreground, and Ctrl-C takes it out of the cluster.
set -euo pipefail

usage() {
    cat >&2 <<'TEXT'
usage: hosts.sh head [RAY OPTIONS...]        start the first node, and make the token if there is none
       hosts.sh join HEAD [RAY OPTIONS...]   add this machine; copy the token file here first
       hosts.sh drive HEAD COMMAND...        on any node, as in: hosts.sh drive head run hall.toml
HEAD is the first node's name, or the ADDRESS:PORT that it prints.
TEXT
    exit 2
}

port="${CROWDSWEEP_PORT:-6379}"
export RAY_AUTH_MODE=token RAY_AUTH_TOKEN_PATH="${RAY_AUTH_TOKEN_PATH:-$HOME/.ray/auth_token}"
export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
# Despite its name it holds on Linux, where it keeps Ray from probing a public resolver for its address.
export RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER=0

require_token() {
    if [ ! -s "$RAY_AUTH_TOKEN_PATH" ]; then
        echo "$RAY_AUTH_TOKEN_PATH is missing. Copy it from the head, as with scp -p." >&2
        exit 2
    fi
}

with_port() {
    if [[ "$1" =~ :[0-9]+$ ]]; then echo "$1"; else echo "$1:$port"; fi
}

case "${1:-}" in
head)
    if [ ! -s "$RAY_AUTH_TOKEN_PATH" ]; then
        mkdir -p "$(dirname "$RAY_AUTH_TOKEN_PATH")"
        (umask 077 && od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >"$RAY_AUTH_TOKEN_PATH")
    fi
    echo "Copy $RAY_AUTH_TOKEN_PATH to each other machine, and there give: hosts.sh join ADDRESS:PORT" >&2
    exec crowdsweep node --head --port="$port" "${@:2}"
    ;;
join)
    [ $# -ge 2 ] || usage
    require_token
    exec crowdsweep node --address="$(with_port "$2")" "${@:3}"
    ;;
drive)
    [ $# -ge 3 ] || usage
    require_token
    exec crowdsweep "${@:3}" --address "$(with_port "$2")"
    ;;
*)
    usage
    ;;
esac
