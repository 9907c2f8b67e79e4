"""Compiles kernels once on a node, however many workers start there at the same moment."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from sim import run as single
from sim.compiled.parallel import offer
from sweep.execution.cores import compiling_on_all_cores
from sweep.files import has_locks
from sweep.provenance import code_digest

if TYPE_CHECKING:
    from sweep.study.study import Study

Sample = tuple["Study", str]

# If the process that holds the lock is stopped or stuck, the others compile for themselves after this.
_PATIENCE = 600.0
# Loading from the cache takes well under this much CPU time.
_LOADING_SECONDS = 10.0


def warm_up(cases: list[Sample], workers: int | None = None) -> bool:
    """The first worker to arrive fills the node's cache. The others wait, then all load from it at once.

    Returns whether this process had to compile much.
    """
    start = time.process_time()
    kinds = [study.model_choice(case)["kind"] for study, case in cases]
    by_kind = {kind: [case for case, own in zip(cases, kinds, strict=True) if own == kind] for kind in kinds}
    with compiling_on_all_cores(workers):
        while by_kind:
            kind = next(iter(by_kind))
            take_turns(kind, partial(_load, by_kind.pop(kind)))
            # What models share is there now. This process goes on with the next, and helpers take the others.
            for later, ((study, case), *_) in reversed(list(by_kind.items())[1:]):
                if not study.plugins:
                    offer(later, partial(_load, [(study, case)]))
    return time.process_time() - start > _LOADING_SECONDS


def take_turns(kind: str, load: Callable[[], None]) -> None:
    """Call `load`, once no other process is compiling this kind of model."""
    from sim.compiled.cache import cache_folder

    # Another study on this node, with another model or release, is no reason to wait.
    lock = FileLock(cache_folder() / f"{kind}-{code_digest()}.lock")
    # Nor is a full disk, or a lock that would outlive a killed worker.
    with suppress(OSError):
        if has_locks(cache_folder()):
            with suppress(Timeout), lock.acquire(timeout=0):
                return load()
            with lock.acquire(timeout=_PATIENCE):
                pass
    return load()


def _load(cases: list[Sample]) -> None:
    for study, case in cases:
        # The real runs meet the same fault, and there it is recorded with its case and run.
        with suppress(Exception):
            single.warm_up(study.typical_scenario(case))
