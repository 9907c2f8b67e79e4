"""The answers of a study whose runs go in groups that share their unknowns."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from sim.errors import InputError
from sweep.analysis import estimators
from sweep.analysis.estimators import ERROR_RATE, Estimate, Sample, Sampling
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.nested import LEAST_RUNS, NO_BANDS, bands
from sweep.analysis.sensitivity import fitted_inputs
from sweep.analysis.summary import STATISTICS, describe
from sweep.analysis.verdicts import judge
from sweep.study.design import GROUP, PARAMETER_SET
from sweep.study.questions import Limit

_BANDS = [
    f"{name}{end}" for name in ("value", "exceedance", "pass_probability") for end in ("", "_low", "_high")
]
_SCHEMA = pl.Schema(
    dict.fromkeys(("case", "limit_name", "metric", "bound"), pl.String)
    | {"percentile": pl.Float64, "limit": pl.Float64, "groups": pl.Int64, "n": pl.Int64, "censored": pl.Int64}
    | dict.fromkeys(_BANDS, pl.Float64)
    | dict.fromkeys(("failing_groups", "worst_group", "worst_n", "worst_exceeding"), pl.Int64)
    | {"worst_value": pl.Float64, "preset": pl.String}
)
_OF_A_VERDICT = {"verdict": pl.String} | {f"exceedance{end}": pl.Float64 for end in ("", "_low", "_high")}


def group_column(folder: ResultsFolder) -> str | None:
    """The column of the runs that names their group, if they have groups."""
    study = folder.study
    if study.unknown:
        return GROUP if study.groups else None
    return PARAMETER_SET if study.set_count > 1 else None


def group_count(folder: ResultsFolder) -> int:
    return folder.study.groups or folder.study.set_count


def runs_for_bands(folder: ResultsFolder) -> int:
    """The fewest runs that give every group enough."""
    study = folder.study
    return LEAST_RUNS * group_count(folder) * (study.block_runs if folder.is_saltelli else _stride(folder))


def _stride(folder: ResultsFolder) -> int:
    """Replicates also share their random inputs, so only one of them is a new draw of chance."""
    study = folder.study
    return study.design.replicates if study.samples or set(study.draws) - set(study.unknown) else 1


def _column_of(folder: ResultsFolder) -> str:
    if (column := group_column(folder)) is None:
        cause = "a Saltelli design draws the unknowns anew for each row. Choose another design.kind."
        raise InputError(
            f"{folder.path}: its runs have no groups, as {cause}"
            if folder.study.unknown
            else f"{folder.path}: nothing in this study is unknown. Run it with --parameters plausible.toml, "
            "or add `unknown = true` to a distribution in [vary]."
        )
    return column


def _grouped(
    folder: ResultsFolder, metric: str, *, for_verdict: bool
) -> Iterator[tuple[str, dict[int, Sample]]]:
    """For each case, the sample of each group. Cases share their groups run by run."""
    query = folder.runs().select("run", _column_of(folder)).drop_nulls().unique("run").sort("run")
    numbers, groups = folder.collect(query).to_numpy().T
    for case, sample in folder.samples_of(metric, for_verdict=for_verdict).items():
        of_run = groups[np.searchsorted(numbers, sample.run).clip(max=len(groups) - 1)]
        order = np.argsort(of_run, kind="stable")
        names, firsts = np.unique(of_run[order], return_index=True)
        alone = replace(sample, sampling=Sampling(_stride(folder), _stride(folder)))
        yield case, dict(zip(names.tolist(), map(alone.take, np.split(order, firsts[1:])), strict=True))


def over_unknowns(folder: ResultsFolder) -> pl.DataFrame:
    """A row for each limit and case. Without a limit, it is about the main metric's 95th percentile."""
    limits: dict[str, Limit | None] = dict(folder.questions.all_limits)
    rows = []
    for key, limit in (limits or {"": None}).items():
        metric = folder.metrics[limit.metric if limit else folder.main_metric]
        bound = limit.bound_on(metric) if limit else metric.default_bound
        asked = {"limit_name": key.removeprefix("limits.") or None, "metric": metric.name, "bound": bound}
        percentile, value = (limit.percentile, limit.value) if limit else (95.0, None)
        for case, groups in _grouped(folder, metric.name, for_verdict=True):
            if limit is None or limit.is_for(case):
                found = _answer(folder, groups, percentile / 100, value, -1 if bound == "at_least" else 1)
                named = {
                    "case": case,
                    "percentile": percentile,
                    "limit": value,
                    "preset": folder.preset_of(case),
                }
                rows.append(named | asked | found)
    return pl.DataFrame(rows, _SCHEMA)


def _answer(
    folder: ResultsFolder, groups: dict[int, Sample], share: float, limit: float | None, sign: int
) -> dict[str, Any]:
    """`sign` is -1 if lower values are worse."""
    worst_last = {
        n: one.mirrored() if sign < 0 else replace(one, is_capped=False) for n, one in groups.items()
    }
    ceiling = None if limit is None else sign * limit
    draws = [one.take(one.points.firsts) for one in worst_last.values()]
    found = bands(draws, share, ceiling) if len(groups) == group_count(folder) else NO_BANDS

    def signed(value: float | None) -> float | None:
        return None if value is None else sign * value + 0.0

    middle, *ends = map(signed, found.value)
    row: dict[str, Any] = dict(zip(_BANDS, (middle, *ends[::sign], *found[1], *found[2]), strict=True))
    row |= {"groups": len(groups), "n": sum(map(len, groups.values()))}
    row["censored"] = sum(one.censored_count for one in groups.values())

    # Among many groups some look bad by chance, so each is tested at its share of the error rate.
    rate = 2 * ERROR_RATE / len(groups)
    strict = {
        n: replace(one, sampling=one.sampling._replace(error_rate=rate)) for n, one in worst_last.items()
    }
    beyond = {
        n: Estimate(0.0, 0.0, 0.0) if ceiling is None else estimators.exceedance(one, ceiling)
        for n, one in strict.items()
    }
    own = {n: estimators.order_statistic(one, share) for n, one in worst_last.items()}
    worst = max(groups, key=lambda n: (beyond[n].value, own[n] is None, own[n] or 0.0))
    row |= {"worst_group": worst, "worst_n": len(groups[worst]), "worst_value": signed(own[worst])}
    if ceiling is not None:
        row["failing_groups"] = sum((one.low or 0) > 1 - share for one in beyond.values())
        row["worst_exceeding"] = round((beyond[worst].value or 0) * len(groups[worst]))
    return row


def unknown_values(folder: ResultsFolder) -> pl.DataFrame:
    """A row for each group that has runs: its number and its values."""
    column = _column_of(folder)
    stored = [name for name in (PARAMETER_SET, *folder.study.unknown) if name in folder.manifest.columns]
    query = folder.runs().select(*dict.fromkeys([column, *stored]), **fitted_inputs(folder))
    return folder.collect(query.drop_nulls(column).unique(column).sort(column))


def by_parameter_set(folder: ResultsFolder) -> pl.DataFrame:
    """A row for each case and group: the main metric in the group's own runs, and any verdict on it."""
    column, metric = _column_of(folder), folder.metrics[folder.main_metric]
    limits, rows = folder.questions.limit_on(metric.name), []
    judged = dict(_grouped(folder, metric.name, for_verdict=True))
    for case, groups in _grouped(folder, metric.name, for_verdict=False):
        limit = next((limit for limit in limits if limit.is_for(case)), None)
        for number, sample in groups.items():
            row = judge(judged[case][number], limit, metric) if limit else {}
            row |= dict(zip(STATISTICS, describe(sample, metric), strict=True))
            rows.append(row | {"case": case, column: number, "metric": metric.name})
    schema: dict[str, Any] = {"case": pl.String, column: pl.Int64, "metric": pl.String, **STATISTICS}
    frame = pl.DataFrame(rows, schema | _OF_A_VERDICT)
    return frame.join(unknown_values(folder), column, maintain_order="left")
