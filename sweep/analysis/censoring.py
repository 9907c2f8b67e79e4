"""What a run leaves known of a metric, from the metric's declaration and how the run ended."""

import math

import polars as pl

from sim.metric import Metric


def value_of(metric: Metric) -> pl.Expr:
    """Both bounds of a complete run."""
    return pl.col(metric.name).cast(pl.Float64).fill_nan(None)


def bounds(metric: Metric, *, for_verdict: bool = False) -> tuple[pl.Expr, pl.Expr]:
    """The least and the greatest that each run's value can be. Null where the run has none, and would have
    none, as the flow of a door that nobody used.

    No verdict rests on a `partial` value, so that nothing passes for having been cut short.
    """
    value = value_of(metric)
    has_failed, is_unfinished = pl.col("status") == "failed", pl.col("status") != "complete"
    if metric.includes_casualties:
        is_unfinished &= pl.col("status") != "casualties"
    least, most = pl.lit(-math.inf if metric.minimum is None else float(metric.minimum)), pl.lit(math.inf)
    if metric.is_moment:
        least = (
            pl.when(value.is_null()).then(pl.col("end_time").cast(pl.Float64).fill_null(0.0)).otherwise(least)
        )
    match metric.when_unfinished:
        case "lower_bound":
            is_open, least = is_unfinished, value.fill_null(least)
        case "upper_bound":
            is_open, most = is_unfinished, value.fill_null(most)
        case "exact":
            is_open = is_unfinished & value.is_null()
        case "partial":
            is_open = is_unfinished if for_verdict else has_failed
    return pl.when(is_open).then(least).otherwise(value), pl.when(is_open).then(most).otherwise(value)
