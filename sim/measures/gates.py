"""Counts, times and flow at a door, exit or line."""

import numpy as np

from sim.outcome import ColumnType, Metrics
from sim.people.population import Floats

_TIMES = ("first", "t20", "t50", "last")


def gate_columns(name: str) -> dict[str, ColumnType]:
    """The columns that `gate_metrics` fills."""
    return {f"{name}.count": "integer", **{f"{name}.{key}": "number" for key in (*_TIMES, "flow")}}


def gate_metrics(name: str, times: Floats) -> Metrics:
    """The metrics of one gate, from each person's first crossing time; NaN for those who did not cross."""
    crossed = np.sort(times[~np.isnan(times)])
    count = len(crossed)
    metrics: Metrics = dict.fromkeys(gate_columns(name))
    metrics[f"{name}.count"] = count
    if count:
        for key, percent in zip(_TIMES, (0, 20, 50, 100), strict=True):
            metrics[f"{name}.{key}"] = float(crossed[_rank(percent, count)])
        early, late = _rank(10, count), _rank(90, count)
        if crossed[late] > crossed[early]:
            metrics[f"{name}.flow"] = (late - early) / float(crossed[late] - crossed[early])
    return metrics


def _rank(percent: int, count: int) -> int:
    """The index of the crossing by which that share has crossed."""
    return max(-(-percent * count // 100) - 1, 0)
