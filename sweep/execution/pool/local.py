"""Starts a Ray that talks to nobody.

By default Ray listens on every interface, finds its own address by opening a socket towards a public
resolver, and asks cloud metadata services where it runs. Everything here exists to prevent that.
"""

import logging
import os
import secrets
import signal
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from unittest.mock import patch

import psutil

from sweep.execution.cores import usable_cores
from sweep.execution.pool.ray_internals import internal, replaced

LOOPBACK = "127.0.0.1"
OBJECT_STORE_BYTES = 200 * 2**20
# Ray's socket paths start with its temporary folder and may not pass 107 bytes.
_LONGEST_TEMP_ROOT = 20


def short_root(wanted: str) -> str:
    """The folder in which to make Ray's own."""
    fits = len(os.fsencode(wanted)) <= _LONGEST_TEMP_ROOT and os.access(wanted, os.W_OK)
    return wanted if fits or os.name == "nt" else "/tmp"


@contextmanager
def isolated() -> Iterator[str]:
    """While this is open, a Ray node started by this process stays on loopback and needs our token.

    Gives the folder in which such a node keeps its sockets and logs.
    """
    root = short_root(tempfile.gettempdir())
    with tempfile.TemporaryDirectory(prefix="cs-", dir=root, ignore_cleanup_errors=True) as folder:
        variables = {
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Despite its name, it also holds on Linux.
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_USAGE_STATS_REPORT_URL": "disabled",
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
            "RAY_TMPDIR": folder,
        }
        with (
            # The constants hold what the variables said when Ray was imported. That happens here at the
            # latest, before they change, so that a cluster can be joined afterwards.
            replaced("_private.ray_constants", "ENABLE_RAY_CLUSTER", False),
            replaced("_private.ray_constants", "RAY_ENABLE_UV_RUN_RUNTIME_ENV", False),
            # The API server is what queries the metadata services, and no public switch turns it off.
            replaced("_private.services", "start_api_server", lambda *_, **__: (None, None)),
        ):
            try:
                with patch.dict(os.environ, variables):
                    _read_token_anew()
                    yield folder
            finally:
                _read_token_anew()


def _read_token_anew() -> None:
    """Ray would keep the first mode and token for the life of the process."""
    internal("_raylet", "Config.initialize")("")
    internal("_raylet", "AuthenticationTokenLoader.instance")().reset_cache()


@contextmanager
def local_ray(cpus: int | None = None) -> Iterator[None]:
    """A private Ray on this machine, by default with all the cores that we may use."""
    cpus = cpus or usable_cores()
    end_processes = internal("_private.node", "Node.kill_all_processes")

    def end_at_once(node: Any, *_: Any, **__: Any) -> None:
        # Ray would give each process a second, and they hold nothing that we need.
        end_processes(node, check_alive=False, allow_graceful=False)

    with isolated() as folder, replaced("_private.node", "Node.kill_all_processes", end_at_once):
        started: list[psutil.Process] = []
        try:
            with connected(
                address="local",
                num_cpus=cpus,
                num_gpus=0,
                resources={"TPU": 0},  # Counting TPUs would query a metadata service.
                include_dashboard=False,
                object_store_memory=max(OBJECT_STORE_BYTES, cpus * 2**24),
                _node_ip_address=LOOPBACK,
            ):
                try:
                    yield
                finally:
                    started = _descendants_using(folder)
        finally:
            # Ray's shutdown misses processes that were still starting, and they would linger for a minute.
            for process in started or _descendants_using(folder):
                with suppress(psutil.Error):
                    process.kill()


def _descendants_using(folder: str) -> list[psutil.Process]:
    found = []
    for process in psutil.Process().children(recursive=True):
        with suppress(psutil.Error):
            if any(folder in word for word in process.cmdline()):
                found += [process, *process.children()]
    return found


@contextmanager
def connected(**options: Any) -> Iterator[None]:
    """`ray.init` and `ray.shutdown`, without Ray's chatter and its own reaction to SIGTERM."""
    import ray

    _read_token_anew()
    try:
        with signals_deferred(), replaced("_private.utils", "set_sigterm_handler", lambda _: None):
            ray.init(logging_level=logging.ERROR, log_to_driver=False, **options)
        yield
    finally:
        with signals_deferred():
            ray.shutdown()


@contextmanager
def signals_deferred() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect afterwards, since a half-started Ray can block for ever."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    numbers = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) is not None]

    def note(number: int, frame: object) -> None:
        received.append(number)
        # Should Ray be stuck, a second signal ends the process, and Ray's processes die with it.
        signal.signal(number, signal.SIG_DFL)

    handlers = {number: signal.signal(number, note) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if received:
            signal.raise_signal(received[0])
