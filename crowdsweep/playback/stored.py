"""Picks a stored run, and compares it with the same run computed again."""

from typing import Any

import polars as pl

from sim.errors import InputError
from sim.outcome import Outcome
from sweep import reproduction
from sweep.analysis.estimators import rank_of
from sweep.analysis.folder import ResultsFolder

Row = dict[str, Any]

_RANKS = {"median": 0.5, "p95": 0.95, "worst": 1.0}
_USUAL_FRAME_RATE = 10.0


def stored_run(folder: ResultsFolder, case: str, which: int | str) -> Row:
    """The row of a run given by number, or as `median`, `p95` or `worst` of the study's main metric."""
    name = str(which).strip().lower()
    if name in _RANKS:
        number = _ranked(folder, case, _RANKS[name])
    elif name.isascii() and name.isdecimal() and len(name) < 18:
        number = int(name)
    else:
        raise InputError(f"--run {which}: this names no run. Give a number from 0, or worst, p95 or median.")
    runs = folder.runs().filter(pl.col("case") == case)
    rows = folder.collect(runs.filter(pl.col("run") == number))
    if rows.is_empty():
        count, last = folder.collect(runs.select(pl.len(), pl.col("run").max())).row(0)
        first = folder.first_run(case)
        raise InputError(
            f"--run {which}: the folder has no such run of case {case}. "
            f"It has {count:,}, numbered from {first} to {last}{', with gaps' * (count <= last - first)}."
        )
    row = rows.row(0, named=True)
    if row["status"] == "failed":
        raise InputError(f"--run {which}: this run failed ({row['error']}). Choose another.")
    return row


def frame_rate_for(row: Row, most_positions: int) -> float:
    """Ten frames a second, or fewer if the run would then have more positions than this."""
    person_seconds = (row.get("people") or 0) * (row.get("end_time") or 0.0)
    return min(_USUAL_FRAME_RATE, most_positions / max(person_seconds, 1.0))


def differences(row: Row, outcome: Outcome) -> dict[str, tuple[Any, Any]]:
    """The stored and the new value of each column in which they differ."""
    return reproduction.differences(row, {"status": outcome.status, **outcome.metrics})


def _ranked(folder: ResultsFolder, case: str, share: float) -> int:
    """A run that did not finish is worse than all that did, and the more so the more people it left."""
    metric = folder.metrics[folder.main_metric]
    runs = (folder.runs() if share == 1 else folder.drawn_runs()).filter(pl.col("case") == case)
    left_behind = pl.col("people") - pl.col("evacuated") if "evacuated" in folder.metrics else 0
    badness = -pl.col(metric.name) if folder.lower_is_worse else pl.col(metric.name)
    runs = runs.filter(pl.col("status") != "failed")
    # As in the statistics, a finished run without a value has no rank, unless none has one.
    unfinished = ~pl.col("status").is_in(["complete", *["casualties"] * metric.includes_casualties])
    has_rank = pl.col(metric.name).is_not_null() | unfinished
    keys = runs.filter(has_rank | ~has_rank.any()).select(
        unfinished=unfinished, left_behind=left_behind * unfinished, badness=badness, run="run"
    )
    order = folder.collect(keys.sort(pl.all()))["run"]
    if order.is_empty():
        raise InputError(f"case {case}: no run has a result yet. See `crowdsweep summary` for the cause.")
    rank = rank_of(len(order), share)
    # The statistics' median is the lower of two middle runs, whichever end is bad.
    return int(order[-rank if share == _RANKS["median"] and folder.lower_is_worse else rank - 1])
