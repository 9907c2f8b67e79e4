"""A node's address on machines that the two test hosts do not stand for."""

import socket
from types import SimpleNamespace

import pytest

from sweep.execution.pool import addresses

LOOPBACK = {"lo": ["127.0.0.1", "::1"]}
DESKTOP = LOOPBACK | {
    "docker0": ["172.17.0.1"],
    "eth0": ["fe80::1%eth0", "2001:db8::5", "192.0.2.5"],
    "wlan0": ["198.51.100.5"],
}
ROUTES = """\
Iface Destination Gateway Flags RefCnt Use Metric Mask MTU Window IRTT
docker0 000011AC 00000000 0001 0 0 0 0000FFFF 0 0 0
wlan0 00000000 016433C6 0003 0 0 600 00000000 0 0 0
eth0 00000000 010200C0 0003 0 0 100 00000000 0 0 0
"""


@pytest.mark.parametrize(
    ("interfaces", "routes", "name", "expected"),
    [
        (DESKTOP, ROUTES, "198.51.100.5", "198.51.100.5"),
        (DESKTOP, ROUTES, "127.0.1.1", "192.0.2.5"),
        (DESKTOP, ROUTES, "203.0.113.9", "192.0.2.5"),  # The name leads to a gateway in front of it.
        (LOOPBACK | {"down0": ["192.0.2.5"], "ib0": ["198.51.100.5"]}, "", "127.0.1.1", "198.51.100.5"),
        (LOOPBACK | {"eth0": ["fe80::1%eth0"]}, "", "127.0.1.1", "127.0.0.1"),
    ],
)
def test_the_head_takes_an_address_that_others_can_reach(
    monkeypatch, tmp_path, interfaces, routes, name, expected
):
    def entry(address):
        return SimpleNamespace(family=socket.AF_INET6 if ":" in address else socket.AF_INET, address=address)

    entries = {interface: list(map(entry, found)) for interface, found in interfaces.items()}
    states = {interface: SimpleNamespace(isup=interface != "down0") for interface in interfaces}
    monkeypatch.setattr("psutil.net_if_addrs", lambda: entries)
    monkeypatch.setattr("psutil.net_if_stats", lambda: states)
    monkeypatch.delenv(addresses.INTERFACE_VARIABLE, raising=False)
    monkeypatch.setattr(addresses, "ROUTES", tmp_path / "route")
    addresses.ROUTES.write_text(routes)
    assert addresses.own_address(name) == expected
