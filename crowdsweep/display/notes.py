"""What every answer says about the runs behind it."""

import logging
import shlex
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from crowdsweep.display.sheet import (
    Sheet,
    some_of,
)
from sim.text import plural
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.remedies import Advised, more_runs, unfinished_remedy
from sweep.analysis.stopping import unsettled_cases
from sweep.analysis.verdicts import left_out_note

_MOST_WARNINGS = 10
_UNFINISHED = {
    "stalled": "stalled",
    "time_limit": "reached the time limit",
    "failed": "failed (the column `error` of the runs says why)",
    "casualties": "ended with incapacitated people inside",
}


def preset_note(folder: ResultsFolder) -> str:
    """Names the preset of each case."""
    cases: dict[str, list[str]] = {}
    for case in folder.cases or folder.study.case_names:
        cases.setdefault(folder.preset_of(case) or "none", []).append(case)
    if len(cases) == 1:
        return f"Preset: {next(iter(cases))}."
    return "Presets: " + ", ".join(f"{name} ({some_of(users, 3)})" for name, users in cases.items()) + "."


def unfinished_note(folder: ResultsFolder) -> str | None:
    """Says how many runs did not end with everybody out, and in which cases."""
    statuses = folder.statuses
    counts = {words: statuses[key].sum() for key, words in _UNFINISHED.items() if key in statuses}
    causes = [f"{count:,} {words}" for words, count in counts.items() if count]
    if not causes:
        return None
    cases = statuses.filter(pl.col("complete") < pl.col("runs"))["case"].to_list()
    return (
        f"Unfinished runs, of {statuses['runs'].sum():,}: {', '.join(causes)}; in {some_of(cases)}. "
        "Each counts as longer than the time it reached."
    )


def alarm_notes(folder: ResultsFolder) -> list[str]:
    """What a time alone would hide, such as people who were injured or fell."""
    return [
        f"{metric.warning} in {sum(runs.values()):,} of the runs ({some_of(list(runs))})."
        for metric, runs in folder.alarms
    ]


def _default_notes(folder: ResultsFolder) -> list[str]:
    causes = dict.fromkeys(folder.unchosen_default(case) for case in folder.cases)
    return [f"The verdicts rest on a default: {cause}" for cause in causes if cause][:_MOST_WARNINGS]


def _left_out_notes(folder: ResultsFolder) -> list[str]:
    """Of the metrics that a limit or `[stop]` decides on."""
    asked, notes = folder.questions, []
    watched = [asked.stop.metric] if asked.stop else []
    for metric in dict.fromkeys([*(limit.metric for limit in asked.all_limits.values()), *watched]):
        runs = {
            case: count
            for case, count in folder.runs_without(metric).items()
            if metric in watched or any(limit.is_for(case) for limit in asked.limit_on(metric))
        }
        if runs:
            notes.append(f"{left_out_note(metric, sum(runs.values()))} ({some_of(list(runs))}).")
    return notes


def gap_notes(folder: ResultsFolder) -> list[str]:
    """Says how the folder falls short of the whole study."""
    notes, again = list[str](), "Run the study again with the same command to recompute them."
    if lost := folder.lost_runs:
        missing = plural(sum(lost.values()), "run is", "runs are")
        notes.append(Advised(f"{missing} missing from the folder, of {some_of(list(lost))}.", again))
    if folder.lacks_some_people:
        notes.append(Advised("Parts of people/ are missing, so nothing is shown of single people.", again))
    if folder.stray_files:
        notes.append(f"Ignored, as they are no parts of this study: {some_of(folder.stray_files)} in runs/.")
    if not folder.manifest.finished:
        notes.append("The study is still running, or was interrupted: these are its runs so far.")
    elif gaps := [gap for case, own in folder.gaps.items() for gap in own if case not in lost]:
        runs = max(folder.study.runs, *(gap.stop for gap in gaps))
        lacking = sum(gap.stop - gap.start for gap in gaps)
        ranges = [f"{start}-{stop - 1} of {case}" for case, start, stop in gaps]
        notes.append(
            Advised(
                f"This is only a part of the study. It lacks {plural(lacking, 'run')}: {some_of(ranges, 3)}.",
                "Merge it with the folders that have them, or compute them: "
                f"run the study with --runs {runs} --out {shlex.quote(str(folder.path))}",
            )
        )
    return notes


def warn_of_gaps(folder: ResultsFolder) -> ResultsFolder:
    """For an answer that is a bare frame, with no room for notes."""
    for note in gap_notes(folder):
        logging.getLogger("crowdsweep").warning("%s", note)
    return folder


def _absent_note(folder: ResultsFolder) -> list[str]:
    present = set(folder.cases)
    absent = [case for case in folder.study.case_names if case not in present]
    return [f"Cases without runs: {some_of(absent)}."] if absent else []


def shortfall_notes(folder: ResultsFolder) -> list[str]:
    """The runs and the cases that the folder lacks."""
    return [*gap_notes(folder), *_absent_note(folder)]


def run_warnings(folder: ResultsFolder) -> list[str]:
    """What happened in the runs."""
    return [*filter(None, [unfinished_note(folder)]), *alarm_notes(folder), *_left_out_notes(folder)]


def check_warnings(folder: ResultsFolder) -> list[str]:
    """What the checks of the study told its author."""
    notes, checked = _default_notes(folder), folder.study_warnings
    if (more := len(checked) - _MOST_WARNINGS) > 0:
        notes.append(f"manifest.json holds {more:,} more warnings about the study than follow here.")
    return [*notes, *checked[:_MOST_WARNINGS]]


def warnings_about(folder: ResultsFolder) -> list[str]:
    """What must not be overlooked, whatever the output format."""
    return [*shortfall_notes(folder), *run_warnings(folder), *check_warnings(folder)]


def study_notes(folder: ResultsFolder) -> list[str]:
    """What a reader must know about the runs behind any table."""
    notes = [
        preset_note(folder),
        *["Unfinished runs: none."] * (unfinished_note(folder) is None),
        *folder.fire_notes,
        *warnings_about(folder),
    ]
    if folder.is_saltelli:
        notes.append("Of the Saltelli design only the A points are counted, one in each row.")
    if folder.study.samples:
        notes.append("Intervals take the rows of design.samples for independent random draws.")
    if stop := folder.questions.stop:
        notes.append("Intervals are widened to allow for the repeated looks of [stop].")
        if folder.manifest.finished and (cases := unsettled_cases(folder, stop)):
            remedy = unfinished_remedy(folder, cases) or more_runs(folder.study)
            notes.append(Advised(f"Not yet as narrow as [stop] asks: {some_of(cases)}.", remedy))
    return notes


def with_study_notes(folder: ResultsFolder, sheets: Sequence[Sheet]) -> list[Sheet]:
    """The sheets, with the preset and the unfinished runs named under the last."""
    return [*sheets[:-1], replace(sheets[-1], notes=[*sheets[-1].notes, *study_notes(folder)])]
