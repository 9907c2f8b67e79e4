"""`ray start --block` for a node that talks to its cluster only.

Even when `ray start` is told its address, it and its agents open sockets towards a public resolver, and
its API server asks cloud metadata services where it runs. No public switch prevents either.
"""

import json
import logging
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sim.errors import CrowdsweepError, InputError
from sweep.execution.pool.addresses import own_address
from sweep.execution.pool.ray_internals import internal, replaced

log = logging.getLogger("crowdsweep")

_VARIABLES = {
    # Despite its name it holds on Linux, where it keeps Ray's processes from probing for their address.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
}


def ray_start(words: list[str], name: str, folder: Path) -> None:
    """Blocks until interrupted. Standard output gets one line, the cluster's address, once the node is up."""
    os.environ.update(_VARIABLES)
    from click import ClickException

    start = internal("scripts.scripts", "start")
    try:
        context = start.make_context("ray start", ["--block", "--num-gpus=0", f"--temp-dir={folder}", *words])
    except ClickException as error:
        raise InputError(f"{error.format_message()} `ray start --help` lists the options.") from None
    options, host = context.params, socket.gethostname()
    options["resources"] = _without_tpus(options["resources"])
    if options["head"]:
        _require_free(options["port"])
    head = None if options["head"] else _reachable_head(options["address"])
    address = options["node_ip_address"] = options["node_ip_address"] or own_address(name, head)
    # Whatever Ray and its processes print goes to standard error.
    announcements = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)

    def announce(cluster: str) -> None:
        log.info("%s (%s) is a node of the cluster at %s.", host, address, cluster)
        with announcements:
            print(cluster, file=announcements)

    with _confined(address, announce, dashboard=options["include_dashboard"]):
        try:
            start.invoke(context)
        except Exception as error:
            cause = str(error).strip().partition("\n")[0]
            raise CrowdsweepError(f"Ray did not start on {host}: {cause}") from None


@contextmanager
def _confined(address: str, announce: Callable[[str], None], *, dashboard: bool) -> Iterator[None]:
    """Changes what `ray start` does in this process."""
    record_address = internal("_private.utils", "write_ray_address")
    say = internal("autoscaler._private.cli_logger", "cli_logger._print")

    def started(cluster: str, *more: Any) -> None:
        record_address(cluster, *more)
        announce(cluster)

    def say_problems(message: str, _level_str: str = "INFO", **more: Any) -> None:
        # The rest advises `ray stop`, which would end every Ray that the user has on this machine.
        if _level_str not in ("INFO", "SUCC"):
            say(message, _level_str, **more)

    changes: list[tuple[str, str, Any]] = [
        # With our variables, this process would refuse to join a cluster.
        ("_private.ray_constants", "ENABLE_RAY_CLUSTER", True),
        ("_private.services", "node_ip_address_from_perspective", lambda *_: address),
        ("_private.utils", "write_ray_address", started),
        ("_private.utils", "set_sigterm_handler", lambda _: None),
        ("autoscaler._private.cli_logger", "cli_logger._print", say_problems),
    ]
    if not dashboard:
        changes.append(("_private.services", "start_api_server", lambda *_, **__: (None, None)))
    with ExitStack() as stack:
        for change in changes:
            stack.enter_context(replaced(*change))
        yield


def _require_free(port: int | None) -> None:
    """Ray would take whatever listens there for its own head."""
    try:
        socket.create_server(("", 6379 if port is None else port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(
            f"The head cannot listen on its port ({error}). Set CROWDSWEEP_PORT to another."
        ) from None


def _reachable_head(cluster: str | None) -> str:
    """The head's host. Ray itself would keep trying one that does not answer for many minutes."""
    host, _, port = (cluster or "").rpartition(":")
    if not (host and port.isdecimal()):
        raise InputError("Give --head, or the head node as --address HOST:PORT.")
    host = host.strip("[]")
    try:
        socket.create_connection((host, int(port)), timeout=30).close()
    except (OSError, OverflowError) as error:
        raise CrowdsweepError(
            f"{socket.gethostname()} cannot reach the head at {cluster} ({error}). Start the head first, "
            "and give the address that it prints."
        ) from None
    return host


def _without_tpus(resources: str) -> str:
    """Describing a TPU would query a metadata service."""
    try:
        return json.dumps({"TPU": 0} | json.loads(resources))
    except (TypeError, ValueError):
        raise InputError(f"""--resources {resources}: give a JSON object, as in '{{"big": 1}}'.""") from None
