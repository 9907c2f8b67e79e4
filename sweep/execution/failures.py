"""Tells a failure of the machine, which says nothing about a run, from a failure of the run."""

import errno
import re
import socket

from sim.errors import CrowdsweepError

MAX_LOSSES = 3
"""A run that loses its worker this often is taken to be the cause."""
MAX_MACHINE_FAILURES = 5
"""A run under which the machine fails this often is left for a resume."""

HUNG = "the run hung. If it was only slow, raise --run-timeout and resume."
KILLED = f"the run killed its worker {MAX_LOSSES} times. If it needs more memory, resume with more."

_EXHAUSTED_OR_BROKEN = {
    getattr(errno, name)
    for name in ("ENOMEM", "ENOSPC", "EDQUOT", "EIO", "EROFS", "ESTALE", "EMFILE", "ENFILE", "EAGAIN")
}
# Earlier releases stored the machine's failures too, and those of a damaged kernel cache.
_WORTH_ANOTHER_TRY = re.compile(
    r"the run (hung|killed its worker)|\b(Memory|OS|EOF|Unpickling|Import)Error: "
)


class MachineError(CrowdsweepError):
    """Memory, a disk, a node or Ray has failed. Giving the command again may work."""


def machine_failure(error: BaseException) -> MachineError | None:
    """The failure of this machine that lies behind an error, if one does."""
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, MachineError):
            return cause
        if isinstance(cause, MemoryError) or "std::bad_alloc" in str(cause):
            return MachineError(f"{socket.gethostname()} ran out of memory")
        if isinstance(cause, ImportError) or (
            isinstance(cause, OSError) and cause.errno in _EXHAUSTED_OR_BROKEN
        ):
            return MachineError(f"on {socket.gethostname()}: {cause}")
        cause = cause.__cause__
    return None


def is_worth_another_try(error: str | None) -> bool:
    """Whether a run that was stored with this error might work with more time, or on another machine."""
    return bool(_WORTH_ANOTHER_TRY.search(error or ""))
