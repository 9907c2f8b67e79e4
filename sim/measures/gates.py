"""Counts, times and flow at a door, exit or line."""

from functools import lru_cache

import numpy as np

from sim.metric import Metric, amount, by_name
from sim.outcome import Metrics
from sim.people.population import Floats

_PERCENTS = {"first": 0, "t20": 20, "t50": 50, "last": 100}


def gate_columns(name: str) -> dict[str, Metric]:
    """The columns that `gate_metrics` fills."""
    return by_name(
        amount(f"{name}.count", "people", "How many crossed", "neither", is_count=True),
        amount(f"{name}.first", "s", "When the first crossed", "higher", "exact", is_moment=True),
        amount(f"{name}.t20", "s", "When a fifth had crossed", is_moment=True),
        amount(f"{name}.t50", "s", "When half had crossed", is_moment=True),
        amount(f"{name}.last", "s", "When the last crossed", is_moment=True),
        amount(f"{name}.flow", "people/s", "The flow from 10 % to 90 % of the crossings", "lower", "partial"),
    )


def gate_metrics(name: str, times: Floats) -> Metrics:
    """The metrics of one gate, from each person's first crossing time; NaN for those who did not cross."""
    crossed = times.copy()
    crossed.sort()
    count = int(crossed.searchsorted(np.nan))
    if not count:
        return dict.fromkeys(_names(name)) | {f"{name}.count": 0}
    ranks = _ranks(count)
    start, end, *moments = map(crossed.item, ranks)
    flow = (ranks[1] - ranks[0]) / (end - start) if end > start else None
    return dict(zip(_names(name), (count, *moments, flow), strict=True))


@lru_cache(maxsize=4096)
def _names(name: str) -> tuple[str, ...]:
    return tuple(f"{name}.{key}" for key in ("count", *_PERCENTS, "flow"))


@lru_cache(maxsize=4096)
def _ranks(count: int) -> tuple[int, ...]:
    """The indices of the crossings by which 10 %, 90 % and then each of `_PERCENTS` have crossed."""
    return tuple(max(-(-percent * count // 100) - 1, 0) for percent in (10, 90, *_PERCENTS.values()))
