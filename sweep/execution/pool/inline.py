"""A pool whose one worker is this process."""

import time
from collections.abc import Generator
from typing import Any

from sweep.execution.failures import MachineError
from sweep.execution.pool.interface import Done, Lost, Pool, Source, Task
from sweep.execution.pool.warming import warm_up


class InlinePool(Pool):
    """Needs no Ray, and suits a debugger. It cannot outlive a run that hangs or crashes."""

    _warmed = 0
    busy_seconds = 0.0

    @property
    def size(self) -> int:
        return 1

    def stream(self, source: Source, *shared: Any) -> Generator[Done | Lost, None, None]:
        while task := source.take(1):
            self._load_kernels()
            yield self.compute(task, shared)

    def compute(self, task: Task, shared: tuple[Any, ...]) -> Done | Lost:
        start = time.perf_counter()
        try:
            return Done(task, task.job(*shared))
        except MachineError as error:
            return Lost(task, str(error), "machine")
        finally:
            self.busy_seconds += time.perf_counter() - start

    def _load_kernels(self) -> None:
        if cold := list(self.samples.values())[self._warmed :]:
            warm_up(cold)
            self._warmed += len(cold)
