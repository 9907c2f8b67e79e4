"""The actor, and the check that it would compute the same runs as the driver."""

import sys
from pathlib import Path
from typing import Any, NamedTuple

from sim.run import NUMERICS_VERSION
from sweep import __version__
from sweep.execution.pool.probe import libraries, probe
from sweep.provenance import code_digest

_KERNEL_COUNTERS = "/proc/vmstat"


class Installation(NamedTuple):
    """What a node must share with the driver."""

    release: str
    libraries: str = ""
    probe: dict[str, str] | None = None


def installation(known: str | None) -> tuple[Any, ...]:
    """As a plain tuple, which any release can read. Libraries that are `known` to match are not probed."""
    release = f"{__version__} (numerics {NUMERICS_VERSION}, code {code_digest()})"
    return release, libraries(), None if libraries() == known else probe()


def objection(found: Installation) -> str | None:
    """Why a node with this installation must get no work, if it must not."""
    own = Installation(*installation(known=libraries()))
    if found.release != own.release:
        return f"has crowdsweep {found.release}, and the driver has {own.release}"
    if found.probe and (other := [name for name in probe() if found.probe.get(name) != probe()[name]]):
        return (
            f"gets other {' and '.join(other)} than the driver. "
            f"It has {found.libraries}, and the driver has {own.libraries}"
        )
    return None


def driver_folders() -> list[str]:
    """The folders that Ray puts first on every worker's import path."""
    return [str(Path.cwd()), str(Path(sys.argv[0] if sys.argv else "").resolve().parent)]


def worker_class() -> type:
    """The actor's class. Being local, it travels by value and needs none of our packages to arrive.

    So it can mend the import path before a user's `sim.py` is taken for ours, and it can report a
    node that lacks crowdsweep. It must refer to none of this module's globals.
    """
    counters = _KERNEL_COUNTERS

    class CrowdsweepWorker:
        def __init__(self) -> None:
            self.shared: tuple[Any, ...] = ()

        def greet(self, root: str, folders: list[str], known: dict[str, str]) -> tuple[Any, ...]:
            """The node's id, host name, installation and memory kills. `known` has some nodes' libraries."""
            import os
            import socket
            import sys
            from importlib import import_module
            from importlib.util import find_spec

            import ray

            for variable in ("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS", "POLARS_MAX_THREADS"):
                os.environ[variable] = "1"
            sys.path.sort(key=lambda entry: entry != root and os.path.realpath(entry) in folders)
            if find_spec("crowdsweep") is None:
                sys.path.insert(0, root)
            node = ray.get_runtime_context().get_node_id()
            try:
                found = import_module("sweep.execution.pool.worker").installation(known.get(node))
            except Exception as error:
                found = (f"of another release, missing or broken ({error})",)
            return node, socket.gethostname(), found, self.memory_kills()

        def memory_kills(self) -> int:
            """How many processes Linux has killed for want of memory, in any control group."""
            from pathlib import Path

            try:
                return int(Path(counters).read_text().partition("oom_kill ")[2].split()[0])
            except (OSError, IndexError):
                return 0

        def share(self, shared: tuple[Any, ...]) -> None:
            self.shared = shared

        def prepare(self, job: Any) -> Any:
            return job()

        def compute(self, job: Any) -> tuple[Any, float, int]:
            """The job's result, how long it took, and the node's memory kills."""
            import time

            start = time.perf_counter()
            return job(*self.shared), time.perf_counter() - start, self.memory_kills()

    return CrowdsweepWorker
