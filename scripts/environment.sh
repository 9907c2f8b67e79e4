# shellcheck shell=bash
# Sourced by the other scripts. `prepare_environment EXTRAS` leaves .venv ready and talks on standard error only.

root="$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)"
venv="$root/.venv"

prepare_environment() {
    local extras="${1:-}"
    local stamp="$venv/installed-${extras:-base}"
    local wanted
    wanted="$(cat "$root/pyproject.toml" "$root/constraints.txt" | cksum) $root"
    if [ -f "$stamp" ] && [ "$(cat "$stamp")" = "$wanted" ]; then
        return
    fi
    if ! python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
        echo "crowdsweep needs Python 3.11 or later as python3." >&2
        exit 1
    fi
    echo "Installing crowdsweep and its dependencies into $venv; this takes a minute or two." >&2
    [ -x "$venv/bin/pip" ] || python3 -m venv "$venv" >&2
    "$venv/bin/python" -m pip install --quiet --disable-pip-version-check \
        --constraint "$root/constraints.txt" --editable "$root${extras:+[$extras]}" >&2
    echo "$wanted" > "$stamp"
}
