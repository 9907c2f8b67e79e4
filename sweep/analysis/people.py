"""What the rows of single people add: the evacuation curve, and breakdowns by group, cohort and exit."""

from typing import Any, Literal

import numpy as np
import polars as pl

from sim.errors import InputError
from sim.metric import amount, by_name
from sweep.analysis import estimators
from sweep.analysis.estimators import Sample
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.summary import STATISTICS, bounded_mean, describe

Breakdown = Literal["group", "cohort", "exit"]

BREAKDOWN_METRICS = by_name(
    amount("people", "people", "How many are in it, or had left by it", "neither", "exact"),
    amount("in_refuge", "people", "How many of them stayed in a refuge", "higher", "partial"),
    amount("mean_exit_time", "s", "When they left, on average", is_moment=True),
    amount("last_exit_time", "s", "When the last of them left", is_moment=True),
)
CURVE_STEPS = 100
CURVE_RUNS = 10_000
"""The curve rests on at most so many of a case's runs, the first; by then its interval is a hairline."""
_CURVE = ("time", "mean", "mean_low", "mean_high", "p05", "p95")


def has_exit_times(folder: ResultsFolder) -> bool:
    """Whether the folder says when each person left."""
    people = folder.people()
    return people is not None and "exit_time" in people.collect_schema()


def _people_of(folder: ResultsFolder) -> pl.LazyFrame:
    people = folder.people()
    if people is None or not has_exit_times(folder):
        raise InputError(
            f"{folder.path}: the results do not say when each person left. That takes a study with exits, "
            "a model of individuals, and the people table switched on and whole."
        )
    return people.with_columns(pl.col("exit_time").fill_nan(None))


def evacuation_curve(folder: ResultsFolder) -> pl.DataFrame:
    """How many people are out by each time: the mean with its interval, and the band that holds 90 % of runs.

    Whoever was inside when an unfinished run ended counts as still inside.
    """
    people = _people_of(folder)
    stride = folder.study.block_runs if folder.is_saltelli else 1
    early = pl.col("run") < max(map(folder.first_run, folder.cases), default=0) + CURVE_RUNS * stride
    runs = folder.collect(folder.drawn_runs().filter(early).select("case", "run").sort("run"))
    left = people.filter(early, pl.col("exit_time").is_not_null())
    spans = folder.collect(left.group_by("case").agg(span=pl.col("exit_time").max().clip(lower_bound=1e-9)))
    counts = folder.collect(
        left.join(runs.lazy(), ["case", "run"], "semi")
        .join(spans.lazy(), "case")
        .group_by(
            "case", "run", step=(pl.col("exit_time") / pl.col("span") * CURVE_STEPS).ceil().cast(pl.Int32)
        )
        .len()
    ).partition_by("case", as_dict=True)
    runs_by_case, span_of = runs.partition_by("case", as_dict=True), dict(spans.iter_rows())
    rows = []
    for case in (case for case in folder.cases if (case,) in counts):
        numbers, steps = runs_by_case[case,]["run"].cast(pl.Int64).to_numpy(), counts[case,]
        out = np.zeros((CURVE_STEPS + 1, len(numbers)))
        out[steps["step"].to_numpy(), np.searchsorted(numbers, steps["run"].to_numpy())] = steps["len"]
        sampling = folder.sampling(int(numbers[-1]) + 1)
        for step, evacuated in enumerate(out.cumsum(axis=0)):
            sample = Sample.of(evacuated, sampling, numbers)
            band = [estimators.order_statistic(sample, share) for share in (0.05, 0.95)]
            rows.append(
                (case, len(sample), span_of[case] * step / CURVE_STEPS, *bounded_mean(sample, 0), *band)
            )
    schema = {"case": pl.String, "n": pl.Int64} | dict.fromkeys(_CURVE, pl.Float64)
    return pl.DataFrame(rows, schema, orient="row")


def breakdown(folder: ResultsFolder, by: Breakdown) -> pl.DataFrame:
    """For each group, cohort or exit: statistics over the runs of its `people`, and of when they left."""
    exit_time, people = pl.col("exit_time"), _people_of(folder)
    has_refuges = by != "exit" and "in_refuge" in people.collect_schema()
    metrics = [metric for name, metric in BREAKDOWN_METRICS.items() if has_refuges or name != "in_refuge"]
    parts = folder.collect(
        people.drop_nulls(by)
        .group_by("case", "run", by)
        .agg(
            people=pl.len(),
            out=exit_time.count(),
            total=exit_time.sum(),
            latest=exit_time.max(),
            sheltered=pl.col("in_refuge").sum() if has_refuges else 0,
        )
    )
    runs = folder.collect(folder.drawn_runs().select("case", "run", "status", "end_time"))
    rows = []
    for (name,), part in parts.sort(by).group_by(by, maintain_order=True):
        present = runs.lazy().join(part.lazy(), "case", "semi")
        table = _one_part(present.join(part.lazy(), ["case", "run"], "left"), is_exit=by == "exit")
        for case, metric, sample in folder.samples(metrics, table):
            rows.append(
                (case, name, metric, *describe(sample, BREAKDOWN_METRICS[metric]), folder.preset_of(case))
            )
    schema: dict[str, Any] = {
        "case": pl.String,
        by: pl.String,
        "metric": pl.String,
        **STATISTICS,
        "preset": pl.String,
    }
    return pl.DataFrame(rows, schema, orient="row").sort(folder.case_order(), maintain_order=True)


def _one_part(runs: pl.LazyFrame, *, is_exit: bool) -> pl.LazyFrame:
    """A run counts as complete for a group that got out; any exit may yet be used by those inside."""
    people, end_time = pl.col("people").fill_null(0), pl.col("end_time")
    inside = people - pl.col("out").fill_null(0)
    may_be_used = pl.lit(is_exit) & (pl.col("status") != "casualties")
    open_ended = (pl.col("status") == "failed") | may_be_used | (inside > 0)
    status = pl.when(open_ended).then(pl.col("status")).otherwise(pl.lit("complete"))
    waiting = pl.when(status != "complete").then(inside).otherwise(0)
    return runs.select(
        "case",
        "run",
        end_time,
        status=status,
        people=pl.when(pl.col("status") != "failed").then(people),
        in_refuge=pl.when(pl.col("status") != "failed").then(pl.col("sheltered").fill_null(0)),
        # The sum of the times is rounded because its last bits depend on the order of the parts.
        mean_exit_time=((pl.col("total") + waiting * end_time) / (pl.col("out") + waiting))
        .round(6)
        .fill_nan(None),
        last_exit_time=pl.when(waiting == 0).then(pl.col("latest")),
    )
