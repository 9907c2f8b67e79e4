"""How many cores this process may use, which is often fewer than the machine has."""

import logging
import math
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path

from sim.compiled.parallel import compiling_on
from sweep.cgroups import own_groups


def usable_cores(root: Path = Path("/")) -> int:
    """The least of what the affinity mask, Slurm and the control groups allow; at least 1."""
    limits = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    # Not every Slurm binds a job to its cores.
    slice_ = os.environ.get("SLURM_CPUS_ON_NODE") or os.environ.get("SLURM_CPUS_PER_TASK", "")
    limits += [int(slice_)] if slice_.isdecimal() else []
    return max(1, min([*limits, *map(math.ceil, _quotas(root))]))


def compiling_on_all_cores(workers: int | None) -> AbstractContextManager[None]:
    """Or on as many as there may be workers, with a line that says so if there is anything to compile."""

    def announce(cores: int) -> None:
        where = f"on {cores} cores" if cores > 1 else "on one core"
        logging.getLogger("crowdsweep").info(
            "Compiling, %s. This machine keeps the result for next time.", where
        )

    cores = usable_cores()
    return compiling_on(max(min(cores, workers or cores), 1), announce)


def _quotas(root: Path) -> Iterator[float]:
    """In cores, of this process's control group and of each above it, in versions 2 and 1."""
    mount = root / "sys/fs/cgroup"
    for group in own_groups(root, "cpu"):
        older = [mount / "cpu" / group / f"cpu.cfs_{name}_us" for name in ("quota", "period")]
        for files in ([mount / group / "cpu.max"], older):
            # Without a quota, version 2 says `max` and version 1 says -1.
            with suppress(OSError, ValueError):
                quota, period = (int(word) for file in files for word in file.read_text().split())
                if quota > 0:
                    yield quota / period
