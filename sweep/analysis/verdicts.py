"""Whether each case stays within the study's limits."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import polars as pl

from sim.errors import InputError
from sim.metric import Metric
from sweep.analysis import estimators
from sweep.analysis.estimators import Estimate, Sample
from sweep.analysis.folder import ResultsFolder
from sweep.study.questions import Limit, Questions
from sweep.study.study import Study

Verdict = Literal["pass", "fail", "undecided"]

CAVEAT = "The interval covers sampling error only, not the error of the model."
_POOLED = " It pools chance and unknowns; the table `unknowns` has the probability of passing."

JUDGEMENT = pl.Schema(
    {
        "verdict": pl.String,
        "metric": pl.String,
        "percentile": pl.Float64,
        "limit": pl.Float64,
        "n": pl.Int64,
        "censored": pl.Int64,
        "value": pl.Float64,
        "value_low": pl.Float64,
        "value_high": pl.Float64,
        "exceedance": pl.Float64,
        "exceedance_low": pl.Float64,
        "exceedance_high": pl.Float64,
    }
)


def verdict_on(estimate: Estimate, limit: float) -> Verdict:
    """Pass or fail only if the whole interval lies on one side of the limit."""
    if estimate.high is not None and estimate.high <= limit:
        return "pass"
    return "fail" if estimate.low is not None and estimate.low > limit else "undecided"


def judge(sample: Sample, limit: Limit, metric: Metric) -> dict[str, Any]:
    """The columns of `JUDGEMENT`. Against a floor, `value` is what that share of runs stays at or above."""
    is_floor = limit.bound_on(metric) == "at_least"
    worst_last, value = (
        (sample.mirrored(), -limit.value) if is_floor else (replace(sample, is_capped=False), limit.value)
    )
    estimate = strict = estimators.percentile(worst_last, limit.percentile / 100)
    if worst_last.exceeds_bound:
        # A run that was cut off exactly at the limit, as by an equal `time_limit`, is known to exceed it.
        beyond = np.where(sample.censored, np.nextafter(sample.lower_bound, np.inf), sample.lower_bound)
        strict = estimators.percentile(replace(worst_last, lower_bound=beyond), limit.percentile / 100)
    if is_floor:
        estimate = Estimate(
            *(None if end is None else 0.0 - end for end in (estimate.value, estimate.high, estimate.low))
        )
    asked = (verdict_on(strict, value), limit.metric, limit.percentile, limit.value)
    found = (len(sample), sample.censored_count, *estimate, *estimators.exceedance(worst_last, value))
    return dict(zip(JUDGEMENT, (*asked, *found), strict=True))


def limit_columns(questions: Questions, metrics: Mapping[str, Metric]) -> dict[str, Any]:
    """Those that tell limits apart. A study whose one limit is a ceiling needs none."""
    limits = questions.all_limits.values()
    has_floor = any(limit.bound_on(metrics[limit.metric]) == "at_least" for limit in limits)
    return {"limit_name": pl.String, "bound": pl.String} if questions.limits or has_floor else {}


def pooling_caveat(study: Study) -> str:
    """A sentence to append, if the study has unknowns."""
    return _POOLED * bool(study.unknown or study.set_count > 1)


def left_out_note(metric: str, runs: int) -> str:
    return f"{runs:,} of the finished runs gave no value for {metric}, and nothing said of it counts them"


def verdicts(folder: ResultsFolder, only: str | None = None) -> pl.DataFrame:
    """A row for each limit and each case, or `only` one, to which the limit and its metric apply."""
    if not (limits := folder.questions.all_limits):
        raise InputError(
            f"{folder.path}: the study has no limit, so it has no verdicts. Give --limit SECONDS, "
            "or add `limit = SECONDS` at the top of the study and run it again, which reuses the runs."
        )
    rows = []
    for key, limit in limits.items():
        metric = folder.metrics[limit.metric]
        named = {"limit_name": key.removeprefix("limits."), "bound": limit.bound_on(metric)}
        left_out = folder.runs_without(limit.metric)
        for case, sample in folder.samples_of(limit.metric, for_verdict=True).items():
            if limit.is_for(case) and only in (None, case):
                cause = folder.unchosen_default(case)
                caveat = CAVEAT + f" This verdict rests on a default: {cause}" * bool(cause)
                caveat += f" {left_out_note(limit.metric, left_out[case])}." if case in left_out else ""
                caveat = f"{caveat}{pooling_caveat(folder.study)} {folder.gap_caveat(case)}".strip()
                caveat = f"{caveat} {folder.fire_caveat([case])}".strip()
                row = {"case": case, "preset": folder.preset_of(case), "caveat": caveat}
                rows.append(row | judge(sample, limit, metric) | named)
    schema: dict[str, Any] = {"case": pl.String, **JUDGEMENT, "preset": pl.String, "caveat": pl.String}
    return pl.DataFrame(rows, schema | limit_columns(folder.questions, folder.metrics))
