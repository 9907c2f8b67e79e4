"""What an actor does for a calibration. Actors import this module, so it needs neither Optuna nor Polars."""

import math
import time
from dataclasses import dataclass
from typing import NamedTuple

from sim.errors import InputError
from sweep.study.study import Study


class Observation(NamedTuple):
    """What a calibration keeps of one run."""

    status: str
    """A run's status, or `refused` when the values make no valid scenario."""
    values: tuple[float | None, ...]
    """The metrics that targets ask of the case."""
    error: str = ""


@dataclass(frozen=True)
class Job:
    """Some runs of one study with one set of parameter values."""

    study: Study
    values: dict[str, float]
    runs: tuple[tuple[str, int], ...]
    """Pairs of a case and a run number."""
    metrics: dict[str, tuple[str, ...]]
    """By case."""

    def __call__(self) -> list[tuple[Observation, float]]:
        """Each run's observation and the seconds that it took."""
        results = []
        started = time.perf_counter()
        study = self.study.with_parameters(self.values)
        for case, run in self.runs:
            observation = _observe(study, case, run, self.metrics[case])
            now = time.perf_counter()
            results.append((observation, now - started))
            started = now
        return results


def _observe(study: Study, case: str, run: int, metrics: tuple[str, ...]) -> Observation:
    try:
        outcome = study.simulate(case, run)
    except InputError as error:
        return Observation("refused", (None,) * len(metrics), str(error))
    except Exception as error:
        return Observation("failed", (None,) * len(metrics), f"{type(error).__name__}: {error}")
    values = (outcome.metrics.get(metric) for metric in metrics)
    return Observation(
        outcome.status, tuple(None if v is None or not math.isfinite(v) else float(v) for v in values)
    )
