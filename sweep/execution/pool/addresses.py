"""The address by which the other nodes of a cluster reach this one, found without asking any outside host."""

import ipaddress
import os
import socket
from contextlib import suppress
from pathlib import Path

import psutil

from sim.errors import InputError

INTERFACE_VARIABLE = "CROWDSWEEP_INTERFACE"
ROUTES = Path("/proc/net/route")


def own_address(name: str, head: str | None = None) -> str:
    """For a node that the others know as `name`, and that joins the host `head` unless it is the first."""
    interfaces = _interfaces()
    choices = ", ".join(f"{interface} ({found[0]})" for interface, found in interfaces.items()) or "none"
    if chosen := os.environ.get(INTERFACE_VARIABLE):
        if chosen not in interfaces:
            raise InputError(
                f"{INTERFACE_VARIABLE}={chosen}: {socket.gethostname()} has no such interface with an "
                f"address. It has: {choices}."
            )
        return interfaces[chosen][0]
    own = [address for found in interfaces.values() for address in found]
    if head and not _is_local(facing := _facing(head)):
        return facing
    # Many systems give their own name a loopback address, which is of no use to the others.
    for address in _resolved(name):
        if address in own:
            return address
    if (default := _interface_of_default_route()) in interfaces:
        return interfaces[default][0]
    if len(interfaces) > 1:
        raise InputError(
            f"{socket.gethostname()} is on several networks, and the name {name} leads to none of them. "
            f"Set {INTERFACE_VARIABLE} to the one that the other nodes share: {choices}."
        )
    return own[0] if own else "127.0.0.1"


def _interfaces() -> dict[str, list[str]]:
    """Those that are up, with their addresses, IPv4 first."""
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    usable = {
        name: [
            entry.address
            for entry in sorted(entries, key=lambda entry: entry.family)
            if entry.family in (socket.AF_INET, socket.AF_INET6) and not _is_local(entry.address)
        ]
        for name, entries in sorted(psutil.net_if_addrs().items())
        if name.partition(":")[0] in up
    }
    return {name: addresses for name, addresses in usable.items() if addresses}


def _is_local(text: str) -> bool:
    address = ipaddress.ip_address(text)
    return address.is_loopback or (address.version == 6 and address.is_link_local)


def _resolved(name: str) -> list[str]:
    with suppress(OSError, UnicodeError):
        entries = socket.getaddrinfo(name, None, type=socket.SOCK_DGRAM)
        return [str(entry[4][0]) for entry in sorted(entries, key=lambda entry: entry[0])]
    return []


def _facing(head: str) -> str:
    """The address from which this node would talk to the head. Connecting a UDP socket sends nothing."""
    for address in _resolved(head):
        family = socket.AF_INET6 if ":" in address else socket.AF_INET
        with suppress(OSError), socket.socket(family, socket.SOCK_DGRAM) as probe:
            probe.connect((address, 9))
            return str(probe.getsockname()[0])
    raise InputError(
        f"{socket.gethostname()} knows no way to the head {head}. Give the address that the head printed."
    )


def _interface_of_default_route() -> str:
    with suppress(OSError):
        rows = [line.split() for line in ROUTES.read_text().splitlines()[1:]]
        defaults = [(int(row[6]), row[0]) for row in rows if row[1] == row[7] == "00000000"]
        return min(defaults, default=(0, ""))[1]
    return ""
