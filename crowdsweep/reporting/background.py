"""Computes long runs again in other processes, while this one writes the rest of the report.

Ray takes longer to start than it would save here, and `multiprocessing` would run the user's script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Event, Lock, get_ident

from sim.outcome import Outcome
from sim.scenario.scenario import Scenario
from sweep.execution.cores import usable_cores

_MOST_PROCESSES = 4


class Background:
    """A run that gives no outcome here is for the caller to compute, who then meets the same error."""

    def __init__(self) -> None:
        self._cores = usable_cores()
        self._threads = ThreadPoolExecutor(min(self._cores, _MOST_PROCESSES))
        self._lock, self._is_over, self._has_kernels = Lock(), False, Event()
        self._started: dict[str, Future[Outcome | None]] = {}
        self._processes: dict[int, subprocess.Popen[bytes]] = {}

    def start(self, key: str, scenario: Scenario, seed: int, run: int, frame_rate: float) -> None:
        # Another process has no plug-in's code.
        if self._cores > 1 and type(scenario) is Scenario:
            self._started[key] = self._threads.submit(self._compute, (scenario, seed, run, frame_rate))

    def wait_for_kernels(self) -> None:
        """After this, the caller does not compile what another process is compiling."""
        if self._started:
            self._has_kernels.wait()

    def as_finished(self, keys: Sequence[str]) -> Iterator[str]:
        """First those that are left to the caller."""
        started = {future: key for key, future in self._started.items()}
        yield from [key for key in keys if key not in self._started]
        yield from (started.pop(future) for future in as_completed(started))

    def outcome(self, key: str) -> Outcome | None:
        return self._started.pop(key).result() if key in self._started else None

    def end(self) -> None:
        with self._lock:
            self._is_over = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown()
        for process in self._processes.values():
            with suppress(OSError, ValueError):
                process.communicate()

    def _compute(self, job: tuple[Scenario, int, int, float]) -> Outcome | None:
        try:
            # A pipe would hold the other process up for seconds: each 64 kB waits for the interpreter's lock.
            with suppress(OSError), TemporaryDirectory(prefix="crowdsweep-replay-") as folder:
                file = Path(folder, "outcome")
                if (process := self._own_process()) and process.stdin and process.stdout:
                    process.stdin.write(pickle.dumps((*job, file)))
                    process.stdin.flush()
                    process.stdout.read(1)
                    self._has_kernels.set()
                    if process.stdout.read(1):
                        outcome: Outcome = pickle.loads(file.read_bytes())
                        return outcome
            return None
        finally:
            self._has_kernels.set()

    def _own_process(self) -> subprocess.Popen[bytes] | None:
        """Each thread keeps one, so that kernels and routes are prepared once."""
        with self._lock:
            if not self._is_over and get_ident() not in self._processes:
                # With -P and this process's own path, the other finds the same packages and no others.
                path = os.pathsep.join(map(os.path.abspath, sys.path))
                self._processes[get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", Path(__file__).with_name("replay_worker.py")],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
                )
            return self._processes.get(get_ident())


@contextmanager
def background() -> Iterator[Background]:
    """No process outlives it."""
    runs = Background()
    try:
        yield runs
    finally:
        runs.end()
