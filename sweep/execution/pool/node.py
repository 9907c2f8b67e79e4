"""Watches over a node of a cluster, so that it ends promptly and leaves nothing behind.

Ray's own shutdown misses processes and files, and a starting Ray may ignore signals for half a minute.
"""

import ctypes
import logging
import os
import shutil
import signal
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sweep.execution.pool.local import short_root
from sweep.execution.pool.ray_start import ray_start

log = logging.getLogger("crowdsweep")

_GRACE_SECONDS = 3
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36


def serve(words: list[str], name: str) -> int:
    """Be a node, with these options of `ray start`, that the others know as `name`. Gives the exit code.

    This forks, and the child returns too: the caller must exit afterwards.
    """
    root = short_root(os.environ.get("RAY_TMPDIR") or tempfile.gettempdir())
    folder = Path(tempfile.mkdtemp(prefix="cs-", dir=root))
    # A scheduler's signal also reaches the raylet, whose children would then be out of our sight.
    _prctl(_PR_SET_CHILD_SUBREAPER, 1)
    child, status = -1, 0
    with _until_signalled():
        if child := os.fork():
            status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        else:
            _prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
            ray_start(words, name, folder)
    if not child:
        return 0
    _end_descendants()
    if status and any(folder.glob("session_*")):
        log.warning("Ray failed on %s. Its logs are in %s.", socket.gethostname(), folder)
    else:
        shutil.rmtree(folder, ignore_errors=True)
    return status if status >= 0 else 1


def _prctl(option: int, value: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(option, value, 0, 0, 0)


@contextmanager
def _until_signalled() -> Iterator[None]:
    """Ctrl-C, SIGTERM and a closed terminal are the ordinary ends of a node."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # As under nohup.
        numbers.append(signal.SIGHUP)
    for number in numbers:
        signal.signal(number, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            yield
    finally:
        # A scheduler's signal and the job script's often come together, and must not cut the tidying short.
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)


def _end_descendants() -> None:
    """Ray gets a moment to tell the cluster that this node leaves."""
    _send(signal.SIGTERM, psutil.Process().children())
    for _ in range(2):  # The second round finds those that were forked during the first.
        _send(signal.SIGKILL, psutil.Process().children(recursive=True))


def _send(number: int, processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.send_signal(number)
    psutil.wait_procs(processes, timeout=_GRACE_SECONDS)
