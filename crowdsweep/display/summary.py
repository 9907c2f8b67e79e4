"""The sheets of `summary`."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from crowdsweep.display.notes import gap_notes, preset_note, study_notes, with_study_notes
from crowdsweep.display.risk import fn_sheet, risk_sheet
from crowdsweep.display.sheet import (
    VERDICT_STYLES,
    Sheet,
    number,
    percent,
    some_of,
    with_interval,
    without_repeats,
)
from crowdsweep.display.unknowns import (
    judged_percentile,
    parameter_sets_sheet,
    share_with_interval,
    unknowns_sheets,
)
from sim.metric import Metric
from sweep.analysis import reference
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.people import BREAKDOWN_METRICS
from sweep.analysis.remedies import more_runs, unfinished_remedy
from sweep.analysis.risk import risk
from sweep.analysis.samples import runs_needed
from sweep.analysis.summary import summarise
from sweep.analysis.verdicts import CAVEAT, verdicts

_STATISTICS = ("runs", "mean [95 %]", "sd", "p05", "p50", "p95 [95 %]")


def _statistics_cells(row: Mapping[str, Any], fewest_runs: int) -> list[str]:
    runs = f"{row['n']:,}" + (f" ({row['censored']:,} unfinished)" if row["censored"] else "")
    spread = (number(row[key]) for key in ("sd", "p05", "p50"))
    mean = with_interval(row, "mean")
    if row["n"] < fewest_runs and row["sd"]:
        mean = with_interval({**row, "mean_low": None, "mean_high": None}, "mean", even_unknown=True)
    return [runs, mean, *spread, with_interval(row, "p95")]


def _has_no_lift(folder: ResultsFolder, row: Mapping[str, Any]) -> bool:
    """Its wait of 0 would read as the best of all."""
    if row["metric"] != "max_lift_wait" or row["mean"] != 0:
        return False
    return not any(lift.open for lift in folder.study.typical_scenario(row["case"]).lifts.values())


def _unknown_note(folder: ResultsFolder, frame: pl.DataFrame, fewest_runs: int) -> list[str]:
    if not frame["p95_high"].has_nulls() and not frame["mean"].has_nulls():
        return []
    interval = f" its interval {fewest_runs} runs," * bool((frame["n"] < fewest_runs).any())
    return [
        f"? marks what the runs cannot tell: a mean needs every run finished,{interval} and the upper end "
        f"for p95 at least {runs_needed(folder.study, 95):,} runs, nearly all finished."
    ]


def statistics_sheet(folder: ResultsFolder, metrics: Sequence[str], fewest_runs: int = 0) -> Sheet:
    """The statistics of some metrics, case under case. A mean's interval takes `fewest_runs`."""
    frame = summarise(folder, metrics).sort(pl.col("metric").cast(pl.Enum(metrics)), maintain_order=True)
    rows = [
        [
            folder.metrics[row["metric"]].label,
            row["case"],
            *(
                [f"{row['n']:,}", "no lift", "", "", "", ""]
                if _has_no_lift(folder, row)
                else _statistics_cells(row, fewest_runs)
            ),
        ]
        for row in frame.to_dicts()
    ]
    title = f"{folder.study.name}: {folder.statuses['runs'].sum():,} runs, seed {folder.study.seed}"
    notes = [*study_notes(folder), *_unknown_note(folder, frame, fewest_runs)]
    if frame["metric"].n_unique() == 1:
        return Sheet(f"{title}; {rows[0][0]}", ("case", *_STATISTICS), [row[1:] for row in rows], notes)
    return Sheet(title, ("metric", "case", *_STATISTICS), without_repeats(rows), notes, labels=2)


def breakdown_sheet(folder: ResultsFolder, frame: pl.DataFrame, by: str, fewest_runs: int = 0) -> Sheet:
    """A breakdown by group, cohort or exit."""
    rows = [
        [row["case"], row[by], BREAKDOWN_METRICS[row["metric"]].label, *_statistics_cells(row, fewest_runs)]
        for row in frame.to_dicts()
    ]
    headings = ("case", by, "metric", *_STATISTICS)
    return Sheet(
        f"By {by}", headings, without_repeats(rows, 2), _unknown_note(folder, frame, fewest_runs), labels=3
    )


def _curve_sheet(frame: pl.DataFrame) -> Sheet:
    """The evacuation curve at every tenth of its span."""
    rows = [
        [row["case"], number(row["time"]), with_interval(row, "mean"), number(row["p05"]), number(row["p95"])]
        for row in frame.filter(pl.int_range(pl.len()).over("case") % 10 == 0).to_dicts()
    ]
    return Sheet("People out", ("case", "time (s)", "mean [95 %]", "p05", "p95"), without_repeats(rows))


def _status_sheet(frame: pl.DataFrame) -> Sheet:
    """How the runs of each case ended."""
    rows = [[case, *(f"{count:,}" for count in counts)] for case, *counts in frame.iter_rows()]
    return Sheet("How the runs ended", frame.columns, rows)


def question_of(row: Mapping[str, Any], metrics: Mapping[str, Metric]) -> str:
    """What a verdict answers."""
    limit = f"{row.get('bound', 'at_most').replace('_', ' ')} {row['limit']:g} {metrics[row['metric']].unit}"
    return f"is {judged_percentile(row)} of {row['metric']} {limit.strip()}?"


def judgement_headings(row: Mapping[str, Any]) -> list[str]:
    """The headings over `judgement_cells`."""
    failing = "falling short" if row.get("bound") == "at_least" else "exceeding"
    return [
        "verdict",
        f"{judged_percentile(row)} [95 %]",
        f"chance of {failing} [95 %]",
        "runs",
        "unfinished",
    ]


def judgement_cells(row: Mapping[str, Any]) -> list[str]:
    """The verdict, the judged percentile, the chance of exceeding the limit, and the runs behind them."""
    exceeding = share_with_interval(row, "exceedance")
    return [row["verdict"], with_interval(row, "value"), exceeding, f"{row['n']:,}", f"{row['censored']:,}"]


def _remedy(folder: ResultsFolder, undecided: Sequence[Mapping[str, Any]]) -> str:
    if cases := [row["case"] for row in undecided if row["censored"]]:
        return f"unfinished runs may keep the interval open. {unfinished_remedy(folder, cases)}"
    cause, more = "the limit lies inside the interval.", more_runs(folder.study)
    if any(row["value_low" if row.get("bound") == "at_least" else "value_high"] is None for row in undecided):
        cause = f"a pass takes at least {runs_needed(folder.study, undecided[0]['percentile']):,} runs."
    if folder.questions.stop and any(row["n"] < folder.study.runs for row in undecided):
        more = "If [stop] ended the case, narrow its width or raise stop.min_runs."
    if all(row["case"] in folder.gaps for row in undecided):
        more = "First add the runs that the folder lacks."
    return f"{cause} {more}"


def verdict_sheets(folder: ResultsFolder) -> list[Sheet]:
    """The verdicts against each of the study's limits."""
    limits = folder.questions.all_limits
    judged = verdicts(folder).to_dicts() if limits else []
    return [
        _verdict_sheet(
            folder, key, [row for row in judged if row.get("limit_name", key) == key.removeprefix("limits.")]
        )
        for key in limits
    ]


def _verdict_sheet(folder: ResultsFolder, key: str, judged: Sequence[Mapping[str, Any]]) -> Sheet:
    limit, named = folder.questions.all_limits[key], f" on {key}" * (key != "limit")
    if not judged:
        return Sheet(f"No verdict{named}: no run has a value for {limit.metric}")
    rows, notes = [[row["case"], *judgement_cells(row)] for row in judged], [CAVEAT]
    if undecided := [row for row in judged if row["verdict"] == "undecided"]:
        notes.append(f"Undecided: {_remedy(folder, undecided)}")
    present = {row["case"] for row in judged}
    if lacking := [case for case in folder.cases if limit.is_for(case) and case not in present]:
        notes.append(f"No verdict, as no run has a value for {limit.metric}: {some_of(lacking)}.")
    headings = ("case", *judgement_headings(judged[0]))
    return Sheet(
        f"Verdict{named}: {question_of(judged[0], folder.metrics)}", headings, rows, notes, 2, VERDICT_STYLES
    )


def reference_sheets(folder: ResultsFolder) -> list[Sheet]:
    """Our means beside the reference values, if the study has any, and the error over its cases."""
    if (table := folder.questions.reference) is None:
        return []
    beside = reference.beside_reference(folder)
    has_published = beside["published"].is_not_null().any()
    errors = {row["case"]: row for row in reference.errors_by_case(beside).to_dicts() if row["metrics"] > 1}
    rows = []
    for (case,), part in beside.group_by("case", maintain_order=True):
        for row in part.to_dicts():
            ours = _reference_cells(row["reference"], row["relative_error"])
            theirs = _reference_cells(row["published"], row["published_relative_error"])
            rows.append(
                [case, folder.metrics[row["metric"]].label, with_interval(row, "mean"), *ours, *theirs]
            )
        if error := errors.get(case):
            ours = ["", percent(error["mean_relative_error"])]
            published = error["published_mean_relative_error"]
            rows.append(
                [case, "mean relative error", "", *ours, "", "" if published is None else percent(published)]
            )
    width = 7 if has_published else 5
    headings = ("case", "metric", "mean [95 %]", "reference", "error", "published", "its error")[:width]
    sources = {"Reference": table.source, "Published": table.published_source}
    notes = [f"{label}: {source}" for label, source in sources.items() if source]
    sheet = Sheet("Beside the reference", headings, without_repeats([row[:width] for row in rows]), notes, 2)
    return (
        [sheet, _set_sheet(folder, reference.errors_by_set(folder, beside))]
        if table.cases or table.sets
        else [sheet]
    )


def _reference_cells(value: float | None, error: float | None) -> list[str]:
    return (
        ["", ""]
        if value is None
        else [f"{value:.4g}" if abs(value) < 1e4 else number(value), percent(error, "+")]
    )


def _set_sheet(folder: ResultsFolder, frame: pl.DataFrame) -> Sheet:
    rows = [
        [name, folder.metrics[metric].label, str(cases), number(rmse), number(bias), percent(relative)]
        for name, metric, cases, rmse, bias, relative in frame.iter_rows()
    ]
    headings = ("set", "metric", "cases", "root mean square error", "bias", "mean relative error")
    return Sheet("Error over the cases", headings, without_repeats(rows), labels=2)


def summary_sheets(folder: ResultsFolder, metrics: Sequence[str]) -> list[Sheet]:
    """The statistics, and last, where a terminal leaves them in view, the answers that the study asks for."""
    if not folder.cases:
        return [
            Sheet(
                f"{folder.study.name}: no run has finished yet",
                notes=[preset_note(folder), *gap_notes(folder)],
            )
        ]
    risks = [risk_sheet(frame, folder.cases)] if folder.has_fires and (frame := risk(folder)).height else []
    return [
        statistics_sheet(folder, metrics),
        *reference_sheets(folder),
        *risks,
        *verdict_sheets(folder),
        *unknowns_sheets(folder),
    ]


def other_sheets(folder: ResultsFolder, table: str, frame: pl.DataFrame) -> list[Sheet]:
    """The sheets for a table of `summary` other than the statistics."""
    if table == "verdicts":
        sheets = [*verdict_sheets(folder), *unknowns_sheets(folder)]
    elif table in ("unknowns", "parameter-sets"):
        sheets = [parameter_sets_sheet(folder, frame)] if table == "parameter-sets" else []
        sheets += unknowns_sheets(folder) or [Sheet("No run has a value yet")]
    elif table in ("reference", "case-errors"):
        sheets = reference_sheets(folder)
    elif table in ("groups", "cohorts", "exits"):
        sheets = [breakdown_sheet(folder, frame, table.removesuffix("s"))]
    elif table in ("risk", "fn-curve"):
        sheets = [risk_sheet(frame, folder.cases) if table == "risk" else fn_sheet(frame)]
    elif table == "set-errors":
        sheets = [_set_sheet(folder, frame)]
    else:
        sheets = [_curve_sheet(frame) if table == "curve" else _status_sheet(frame)]
    return with_study_notes(folder, sheets)
