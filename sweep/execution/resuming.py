"""Says what is kept and how to resume, however a command ends before its work is done."""

import logging
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from sim.errors import CrowdsweepError
from sim.text import plural
from sweep.execution.failures import MachineError, machine_failure

log = logging.getLogger("crowdsweep")

# Prints the last of the messages that it was sent, once its input closes.
_WATCHER = "import sys; sys.stderr.buffer.write(sys.stdin.buffer.read().rpartition(bytes(1))[2])"
_NOTHING = "Nothing new was stored."
_DIED = (
    "crowdsweep ended abruptly: it was killed, ran out of memory, crashed, or lost its Ray node. "
    "If a run is the cause, --run-timeout keeps all runs on actors. "
)


@dataclass(frozen=True)
class Kept:
    """Where a command stores its runs."""

    folder: Path
    command: str
    count: Callable[[], int]

    def advice(self, *, counted: bool = True) -> str:
        runs = (
            plural(self.count(), "finished run is", "finished runs are")
            if counted
            else "The finished runs are"
        )
        resume = f"To resume, give the same command:\n    {self.command}"
        return f"{runs} kept in {self.folder}. {resume}"


class ClosingMessage:
    """Ray ends the process from C when its node dies, so a small process of our own has the last word."""

    def __init__(self) -> None:
        self._kept: Kept | None = None
        self._watcher: subprocess.Popen[bytes] | None = None

    def keep(self, kept: Kept) -> None:
        self._kept = kept
        self._tell_watcher(_DIED + kept.advice(counted=False) + "\n")

    def watch(self) -> None:
        """From now on, the message comes even if this process dies."""
        with suppress(OSError):
            self._watcher = subprocess.Popen(
                [sys.executable, "-I", "-S", "-c", _WATCHER],
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
            )
        advice = self._kept.advice(counted=False) if self._kept else _NOTHING
        self._tell_watcher(f"{_DIED}{advice}\n")

    def close(self, end: BaseException | None) -> None:
        if self._watcher:
            self._watcher.kill()
            self._watcher.communicate()
            self._watcher = None
        if isinstance(end, KeyboardInterrupt):
            log.warning("Interrupted. %s", self._kept.advice() if self._kept else _NOTHING)
        elif isinstance(end, MachineError) and self._kept:
            end.args = (f"{end} {self._kept.advice()}",)
        elif end and not isinstance(end, CrowdsweepError) and (failure := machine_failure(end)):
            advice = self._kept.advice() if self._kept else _NOTHING
            raise MachineError(f"The machine failed ({failure}). {advice}") from end

    def _tell_watcher(self, message: str) -> None:
        if self._watcher and self._watcher.stdin:
            with suppress(OSError):
                self._watcher.stdin.write(b"\0" + message.encode(errors="backslashreplace"))
