"""`summary`: the statistics of a results folder."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import polars as pl

from crowdsweep.arguments import checked
from crowdsweep.display.notes import warn_of_gaps
from sim.errors import InputError, suggest
from sweep.analysis import people, reference, risk, unknowns
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.summary import summarise
from sweep.analysis.verdicts import verdicts

_TABLES: dict[str, Callable[[ResultsFolder], pl.DataFrame]] = {
    "verdicts": verdicts,
    "unknowns": unknowns.over_unknowns,
    "parameter-sets": unknowns.by_parameter_set,
    "reference": reference.beside_reference,
    "case-errors": lambda folder: reference.errors_by_case(reference.beside_reference(folder)),
    "set-errors": lambda folder: reference.errors_by_set(folder, reference.beside_reference(folder)),
    "curve": people.evacuation_curve,
    "groups": lambda folder: people.breakdown(folder, "group"),
    "cohorts": lambda folder: people.breakdown(folder, "cohort"),
    "exits": lambda folder: people.breakdown(folder, "exit"),
    "statuses": lambda folder: folder.statuses,
    "risk": risk.risk,
    "fn-curve": risk.fn_curve,
}
TABLES = ("statistics", *_TABLES)


def table_of(folder: ResultsFolder, table: str, metrics: Sequence[str] | None = None) -> pl.DataFrame:
    """One of the tables that `summary` offers."""
    if table == "statistics":
        return summarise(folder, folder.choose_metrics(metrics))
    if table not in _TABLES:
        raise InputError(f"table = {table!r}: there is no such table. {suggest(table, TABLES)}")
    if metrics:
        raise InputError(f"--metric {metrics[0]}: the table {table} has no choice of metrics. Leave it out.")
    return _TABLES[table](folder)


@checked
def summary(
    folder: PathLike[str] | str,
    *,
    table: str = "statistics",
    metrics: Sequence[str] | None = None,
    limit: float | Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """Statistics for each case and metric of a study, which may still be running.

    `metrics` are names or patterns such as `door.*`. The other tables are `verdicts`, `unknowns`,
    `parameter-sets`, `reference`, `case-errors`, `set-errors`, `curve`, `groups`, `cohorts`, `exits`,
    `statuses`, and for fires `risk` and `fn-curve`. `limit` judges the stored runs anew: a value, or keys of
    `[limit]`, laid over the study's own.

    Example:
        >>> results = crowdsweep.run(room, inline=True)
        >>> crowdsweep.summary(results, table="verdicts", limit=60)["verdict"].item()
        'undecided'
    """
    return table_of(warn_of_gaps(ResultsFolder(folder, limit)), table, metrics)
