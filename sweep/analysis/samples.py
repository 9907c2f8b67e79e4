"""From rows of runs to the samples that intervals are computed from."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from sim.metric import Metric
from sweep.analysis.censoring import bounds, value_of
from sweep.analysis.estimators import ERROR_RATE, Sample, Sampling, runs_to_bound
from sweep.analysis.rows import OrderedRows
from sweep.study.study import Study

STATUSES = ("complete", "stalled", "time_limit", "failed", "casualties")
SPENT_PER_LOOK = 0.25
"""Under `[stop]`, each look spends this share of the error rate that the earlier looks left."""
# These bound the memory that a study with hundreds of doors or millions of runs takes.
_METRICS_PER_SCAN = 32
_CELLS_PER_SCAN = 8_000_000


def error_rate_at(looks_passed: int) -> float:
    """These add up to `ERROR_RATE`, so the intervals of all looks hold together, wherever a case stops."""
    return ERROR_RATE * SPENT_PER_LOOK * (1 - SPENT_PER_LOOK) ** looks_passed


def sampling_of(study: Study, runs: int) -> Sampling:
    """How the intervals of a case with so many runs must be computed."""
    if study.design.kind == "saltelli":
        return Sampling()
    error_rate = ERROR_RATE
    if stop := study.questions.stop:
        looks = {study.whole_blocks(look) for look in stop.looks(runs)}
        error_rate = error_rate_at(sum(look < runs for look in looks))
    return Sampling(study.block_runs, study.design.replicates, error_rate, study.groups * bool(study.unknown))


def runs_needed(study: Study, percentile: float) -> int:
    """The fewest runs that give a percentile an upper end in this study, and so allow a pass."""
    per_point = study.block_runs if study.design.kind == "saltelli" else study.design.replicates
    runs = 1
    while runs < (needed := per_point * runs_to_bound(percentile / 100, sampling_of(study, runs).error_rate)):
        runs = needed
    return runs


def split_into_samples(
    study: Study, rows: OrderedRows, metrics: Sequence[Metric], *, for_verdict: bool = False
) -> Iterator[tuple[str, str, Sample]]:
    """`(case, metric, sample)` wherever a run has a value or a bound, by metric and then by case."""
    samplings = {case: sampling_of(study, int(rows.run[span][-1]) + 1) for case, span in rows.cases.items()}
    step = min(max(_CELLS_PER_SCAN // max(len(rows.run), 1), 1), _METRICS_PER_SCAN)
    for batch in (metrics[start : start + step] for start in range(0, len(metrics), step)):
        found = rows.values([_columns(metric, rows, for_verdict) for metric in batch])
        for metric in batch:
            lower, *others = found.pop(0)
            upper, never = others or (lower, None)
            is_capped = metric.when_unfinished == "upper_bound"
            for case, span in rows.cases.items():
                least = lower[span]
                if never is not None and never[span].any():
                    # What waits for a casualty never comes, however soon the run ended, so any bound holds.
                    # One far beyond the other runs would only stretch the interval of their mean downwards.
                    far = study.typical_scenario(case).time_limit if for_verdict or never[span].all() else 0.0
                    least = np.where(never[span], np.fmax.reduce(least, initial=far), least)
                sample = Sample(
                    least, upper[span], rows.run[span], samplings[case], metric.is_moment, is_capped
                )
                if not (missing := np.isnan(sample.lower_bound)).all():
                    yield case, metric.name, sample.take(~missing) if missing.any() else sample


def _columns(metric: Metric, rows: OrderedRows, for_verdict: bool) -> list[pl.Expr]:
    """Both bounds, and whether the value waits for a casualty; or just the value, if no run is censored."""
    if rows.are_complete:
        return [value_of(metric)]
    never = (pl.col("status") == "casualties") & pl.col(metric.name).is_null() & metric.is_moment
    return [*bounds(metric, for_verdict=for_verdict), never]
