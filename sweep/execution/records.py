"""One run as a row, whether it gave an outcome or not."""

import socket
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from sim.errors import CrowdsweepError, InputError
from sweep.execution.failures import machine_failure
from sweep.study.study import Study

Row = dict[str, Any]


@dataclass(frozen=True)
class RunRecord:
    """A run's row of `runs`, and its columns of `people`."""

    row: Row
    people: dict[str, NDArray[Any]] = field(default_factory=dict)
    is_refused: bool = False
    """Whether it failed because its values make no scenario that can run."""

    @property
    def head_count(self) -> int:
        """Its rows of `people`."""
        return len(next(iter(self.people.values()), ()))

    @property
    def has_failed(self) -> bool:
        return bool(self.row["status"] == "failed")


def record_run(study: Study, case: str, run: int, *, keep_people: bool = False) -> RunRecord:
    """Compute one run. One that raises is recorded as `failed`, unless the machine is the cause."""
    start = time.perf_counter()
    try:
        outcome = study.measured(case, run)
        row = {"case": case, "run": run, **study.inputs(case, run), "status": outcome.status}
        record = RunRecord(row | outcome.metrics, outcome.people if keep_people else {})
    except Exception as error:
        if machine_failure(error):
            raise
        cause = str(error) if isinstance(error, CrowdsweepError) else f"{type(error).__name__}: {error}"
        record = record_failure(study, case, run, cause, is_refused=isinstance(error, InputError))
    record.row.update({"meta.seconds": time.perf_counter() - start, "meta.host": socket.gethostname()})
    return record


def record_failure(study: Study, case: str, run: int, error: str, *, is_refused: bool = False) -> RunRecord:
    """A run that gave no outcome. It is known to have lasted no time at all."""
    row = {"case": case, "run": run}
    with suppress(InputError):
        row |= study.inputs(case, run)
    return RunRecord(row | {"status": "failed", "end_time": 0.0, "error": error}, is_refused=is_refused)
