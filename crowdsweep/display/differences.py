"""The sheets of `compare` and `sensitivity`."""

from collections.abc import Mapping

import polars as pl

from crowdsweep.display.sheet import Sheet, percent, some_of, with_interval, without_repeats
from sim.metric import Metric
from sweep.analysis.comparison import bad_tail
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.indices import ROWS_FOR_AN_INTERVAL
from sweep.analysis.remedies import Advised
from sweep.analysis.sensitivity import ALL_CASES, CHANCE, UNKNOWNS, why_unranked


def comparison_sheet(frame: pl.DataFrame, metrics: Mapping[str, Metric]) -> Sheet:
    """Each case minus the baseline."""
    if frame.is_empty():
        return Sheet("No metric applies both to the baseline and to another case")
    tails = {name: bad_tail(metrics[name]) for name in frame["metric"]}
    shown = sorted(set(tails.values()))
    rows = [
        [
            metrics[row["metric"]].label,
            row["case"],
            row["finding"],
            f"{row['pairs']:,}" + (f" ({row['censored']:,} unfinished)" if row["censored"] else ""),
            with_interval(row, "difference"),
            percent(row["relative_difference"], "+"),
            f"{tails[row['metric']]}: " * (len(shown) > 1)
            + with_interval(row, f"{tails[row['metric']]}_difference", even_unknown=True),
        ]
        for _, part in frame.group_by("metric", maintain_order=True)
        for row in part.to_dicts()
    ]
    tail = f"of {' or '.join(shown)} [95 %]"
    headings = ("metric", "case", "mean is", "pairs", "of means [95 %]", "relative", tail)
    notes = ["Runs are paired by number, so both have the same people as far as the cases allow."]
    if len(rows) > 1:
        notes.append(
            "Each interval holds on its own: of 20 differences that are truly zero, expect one to show."
        )
    return Sheet(f"Differences from {frame['baseline'][0]}", headings, without_repeats(rows), notes, labels=3)


def unranked_notes(folder: ResultsFolder, metric: str) -> list[str]:
    """Explains the rows of `sensitivity` that are empty."""
    causes = why_unranked(folder, metric)
    return [
        Advised(f"No input can be ranked in {some_of(cases)}: {cause.fact}", cause.remedy)
        for cause, cases in causes.items()
    ]


def sensitivity_sheets(folder: ResultsFolder, frame: pl.DataFrame) -> list[Sheet]:
    """A sheet for each metric."""
    sheets = []
    for (metric,), part in frame.group_by("metric", maintain_order=True):
        titles = {
            "correlation": "rank correlation",
            "first_order": "first-order index",
            "total": "total index",
        }
        measures = [key for key in titles if key == "correlation" or part[key].is_not_null().any()]
        rows = [
            [
                row["case"],
                row["input"],
                *("" if row[key] is None else with_interval(row, key) for key in measures),
            ]
            for row in part.to_dicts()
        ]
        headings = ("case", "input", *(f"{titles[key]} [95 %]" for key in measures))
        notes = [*unranked_notes(folder, metric), *_notes(folder, part)]
        sheets.append(Sheet(f"What moves {metric}", headings, without_repeats(rows), notes, labels=2))
    return sheets or [Sheet("The metric applies to no run, so no input can be ranked")]


def _notes(folder: ResultsFolder, frame: pl.DataFrame) -> list[str]:
    if frame["correlation"].is_null().all():
        return []
    notes = ["A rank correlation sees only effects that run one way."]
    if frame.filter(case=ALL_CASES).height > 1:
        notes.append("Inputs that change together from case to case cannot be told apart.")
    if CHANCE in frame["input"]:
        notes.append(f"Indices are shares of the variance; {CHANCE} is what remains with all inputs fixed.")
    if frame.filter(pl.col("total").is_not_null() & pl.col("total_low").is_null()).height:
        notes.append(f"An index has an interval only from {ROWS_FOR_AN_INTERVAL} rows, points or groups on.")
    if UNKNOWNS in frame["input"]:
        notes.append(f"{UNKNOWNS} is the share of the variance that lies between the groups of runs.")
    if frame["censored"].sum():
        notes.append("Unfinished runs rank as the worst, and leave the variance and its shares unknown.")
    elif folder.study.draws and not (folder.is_saltelli or folder.study.samples):
        notes.append(Advised("", 'For Sobol indices, run the study with design.kind = "saltelli".'))
    return notes
