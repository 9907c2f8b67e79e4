"""Which cases get a section, and which run stands for each. It imports little, so that those start early."""

from dataclasses import dataclass

import polars as pl

from crowdsweep.playback.stored import Row, frame_rate_for, stored_run
from crowdsweep.reporting.background import Background
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.search import SEVERITY
from sweep.analysis.summary import summarise
from sweep.analysis.verdicts import verdicts

POSITIONS = 600_000
"""About as many as a run's trajectory may have."""
_MOST_SECTIONS = 6
_OWN_PROCESS_PERSON_SECONDS = 150_000


@dataclass(frozen=True)
class Selection:
    main: pl.DataFrame
    """The statistics of the main metric."""
    rows: dict[str, Row | None]
    """The reference run of each case that gets a section, in the study's order."""
    asked: str | None
    animated: str


def select(folder: ResultsFolder, case: str | None, others: Background | None) -> Selection:
    """The worst cases, and `case` in any event. Their long reference runs are handed to the `others`."""
    main = summarise(folder, [folder.main_metric])
    asked = None if case is None else folder.choose_case(case, "--case")
    wanted = list(dict.fromkeys([*filter(None, [asked]), *_worst_first(folder, main)]))[:_MOST_SECTIONS]
    rows = {one: _reference_run(folder, one) for one in folder.cases if one in wanted}
    if others:
        _start(folder, rows, others)
    return Selection(main, rows, asked, wanted[0])


def has_tracks(folder: ResultsFolder, case: str, row: Row) -> bool:
    has_people = row.get("people") and folder.study.typical_scenario(case).groups
    return bool(has_people) and folder.study.model_of(case).follows_individuals


def person_seconds(row: Row) -> float:
    return float(max(row["people"] * row["end_time"], 1))


def _reference_run(folder: ResultsFolder, case: str) -> Row | None:
    usable = folder.drawn_runs().filter(pl.col("status") != "failed", case=case).head(1)
    return stored_run(folder, case, "p95") if folder.collect(usable.select("run")).height else None


def _start(folder: ResultsFolder, rows: dict[str, Row | None], others: Background) -> None:
    """Those that are worth another process, the longest first."""
    study = folder.study
    wanted = {case: row for case, row in rows.items() if row and has_tracks(folder, case, row)}
    long = [case for case, row in wanted.items() if person_seconds(row) > _OWN_PROCESS_PERSON_SECONDS]
    long.sort(key=lambda case: -person_seconds(wanted[case]))
    for case in long:
        run, rate = wanted[case]["run"], frame_rate_for(wanted[case], POSITIONS)
        others.start(case, study.scenario(case, run), study.seed, run, rate)


def _worst_first(folder: ResultsFolder, main: pl.DataFrame) -> list[str]:
    """By verdict, and then by the main metric. A case whose runs did not finish is slower than any other."""
    slowness = -pl.col("p05") if folder.lower_is_worse else pl.col("p95")
    ranked = main.sort(slowness, "censored", descending=True, nulls_last=False, maintain_order=True)["case"]
    severity = dict.fromkeys([*ranked, *folder.cases], 0)
    for case, verdict in (
        verdicts(folder).select("case", "verdict").rows() if folder.questions.all_limits else ()
    ):
        severity[case] = max(severity[case], SEVERITY[verdict])
    return sorted(severity, key=lambda case: -severity[case])
