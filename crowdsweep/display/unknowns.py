"""The sheets that keep what is unknown apart from what is chance."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from crowdsweep.display.sheet import VERDICT_STYLES, Sheet, number, percent, with_interval, without_repeats
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.remedies import Advised
from sweep.analysis.unknowns import group_column, group_count, over_unknowns, runs_for_bands, unknown_values
from sweep.study.design import PARAMETER_SET

_MOST_NAMED = 5
_MOST_VALUES = 6
_GROUPS_FOR_A_BAND = 39
_RUNS_FOR_A_SHARP_BAND = 10


def group_word(folder: ResultsFolder) -> str:
    return "parameter set" if group_column(folder) == PARAMETER_SET else "group"


def judged_percentile(row: Mapping[str, Any]) -> str:
    return f"p{100 - row['percentile'] if row.get('bound') == 'at_least' else row['percentile']:g}"


def share_with_interval(row: Mapping[str, Any], key: str) -> str:
    ends = (percent(row[f"{key}_{end}"]).removesuffix(" %") for end in ("low", "high"))
    return percent(None) if row[key] is None else f"{percent(row[key])} [{', '.join(ends)}]"


def unknowns_sheets(folder: ResultsFolder) -> list[Sheet]:
    """One for each limit, or for the main metric; none if nothing is unknown."""
    if group_column(folder) is None:
        return []
    parts = over_unknowns(folder).partition_by("limit_name", maintain_order=True)
    return [_sheet(folder, part.to_dicts()) for part in parts]


def _sheet(folder: ResultsFolder, answers: Sequence[Mapping[str, Any]]) -> Sheet:
    first, word = answers[0], group_word(folder)
    is_judged, is_floor = first["limit"] is not None, first["bound"] == "at_least"
    rows = [
        [row["case"], with_interval(row, "value", even_unknown=row["value"] is not None)]
        + [share_with_interval(row, "exceedance"), share_with_interval(row, "pass_probability")] * is_judged
        + [_worst(row)]
        for row in answers
    ]
    judged = [
        f"chance of {'falling short' if is_floor else 'exceeding'} [band]",
        "probability of passing [95 %]",
    ]
    headings = ["case", f"{judged_percentile(first)} [band]", *judged * is_judged, f"worst {word}"]
    title = f"Over the unknowns: {folder.metrics[first['metric']].label}"
    title += f" against {first['limit']:g}" if is_judged else ""
    return Sheet(title, headings, rows, [*_failing_notes(folder, answers), *_notes(folder, answers)])


def _worst(row: Mapping[str, Any]) -> str:
    if row["limit"] is None:
        return f"no. {row['worst_group']}: {number(row['worst_value'])} in {row['worst_n']:,} runs"
    return f"no. {row['worst_group']}: {row['worst_exceeding']:,} of {row['worst_n']:,} runs miss the limit"


def _failing_notes(folder: ResultsFolder, answers: Sequence[Mapping[str, Any]]) -> list[str]:
    failing, values, notes = [row for row in answers if row["failing_groups"]], unknown_values(folder), []
    for row in failing[:_MOST_NAMED]:
        own = values.filter(pl.first() == row["worst_group"]).drop(values.columns[0]).row(0, named=True)
        named = ", ".join(
            f"{path} = {value:.4g}" for path, value in list(own.items())[:_MOST_VALUES] if value is not None
        )
        notes.append(
            f"In {row['case']}, the design fails with {row['failing_groups']:,} of {row['groups']:,} "
            f"{group_word(folder)}s beyond doubt. "
            f"The worst is no. {row['worst_group']}{f' ({named})' * bool(named)}."
        )
    return notes + [f"So it does in {len(failing) - _MOST_NAMED:,} more cases."] * (
        len(failing) > _MOST_NAMED
    )


def _notes(folder: ResultsFolder, answers: Sequence[Mapping[str, Any]]) -> list[str]:
    count, word = group_count(folder), group_word(folder)
    level = "95 % of" if count >= _GROUPS_FOR_A_BAND else "just these few"
    notes = [
        f"The runs go in {count:,} {word}s. Each figure is the median over them, and its band spans {level} "
        f"{word}s with their own noise taken out. The other tables pool chance and unknowns."
    ]
    if any(row["value_low"] is None and row["value_high"] is None and not row["censored"] for row in answers):
        least = f"at least {runs_for_bands(folder):,} runs"
        notes = [f"A band takes 4 runs with a value in each of the {count:,} {word}s: {least}."]
        if (stop := folder.questions.stop) and stop.min_runs < runs_for_bands(folder):
            notes.append(Advised("[stop] does not wait for that.", "Raise stop.min_runs to as many."))
    elif any(row["value_high"] is None or row["value_low"] is None for row in answers):
        notes.append(f"? marks what unfinished runs, or fewer than {runs_for_bands(folder):,}, leave open.")
    elif any(row["n"] < _RUNS_FOR_A_SHARP_BAND * count for row in answers):
        notes.append(f"With fewer than {_RUNS_FOR_A_SHARP_BAND} runs in each {word}, this is rough.")
    return notes


def parameter_sets_sheet(folder: ResultsFolder, frame: pl.DataFrame) -> Sheet:
    """Each group's own runs."""
    column, is_judged = frame.columns[1], bool(frame["verdict"].is_not_null().any())
    paths = unknown_values(folder).columns[1 : 1 + _MOST_VALUES]
    is_floor = folder.lower_is_worse
    rows = [
        [row["case"], str(row[column]), f"{row['n']:,}", f"{row['censored']:,}"]
        + [with_interval(row, "mean"), number(row["p05"]) if is_floor else with_interval(row, "p95")]
        + [row["verdict"] or "", percent(row["exceedance"])] * is_judged
        + ["" if row[path] is None else f"{row[path]:.4g}" for path in paths]
        for row in frame.to_dicts()
    ]
    headings = ["case", group_word(folder), "runs", "unfinished", "mean [95 %]"]
    headings += ["p05" if is_floor else "p95 [95 %]"]
    headings += [*["verdict", "beyond the limit"] * is_judged, *paths]
    title = f"By {group_word(folder)}: {folder.metrics[folder.main_metric].label}"
    return Sheet(title, headings, without_repeats(rows), labels=2, styles=VERDICT_STYLES)
