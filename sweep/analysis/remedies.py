"""How to get an answer that the runs so far leave open. What works depends on the study."""

from collections.abc import Collection, Iterable
from typing import Self

import polars as pl

from sweep.analysis.folder import ResultsFolder
from sweep.study.study import Study

_BY_STATUS = {
    "time_limit": "Raise time_limit.",
    "stalled": "Replay one that stalled; if its people still move, raise model.navigation.stall_time.",
    "failed": "The column `error` says why runs failed.",
    "casualties": "Incapacitated people never leave: judge safety_margin or incapacitated instead.",
}


class Advised(str):
    """A note that ends in advice to the operator. A report, which is for others, gives only its `fact`."""

    fact: str
    remedy: str

    def __new__(cls, fact: str, remedy: str = "") -> Self:
        note = super().__new__(cls, f"{fact} {remedy}".strip())
        note.fact, note.remedy = fact, remedy
        return note


def facts_in(notes: Iterable[str]) -> list[str]:
    """The notes without their advice. Nothing is guessed from the wording: plain text stays whole."""
    return [fact for note in notes if (fact := note.fact if isinstance(note, Advised) else note)]


def more_runs(study: Study) -> str:
    """A table of samples fixes the number of runs."""
    if study.samples and study.runs >= len(next(iter(study.samples.values()))) * study.design.replicates:
        return "Add rows to design.samples."
    # Only more values of the unknowns narrow what they leave open.
    return "Raise --runs and design.groups." if study.unknown and study.groups else "Raise --runs."


def unfinished_remedy(folder: ResultsFolder, cases: Collection[str]) -> str:
    """For the ways in which runs of these cases ended early. More time does nothing for a stalled run."""
    own = folder.statuses.filter(pl.col("case").is_in(list(cases)))
    return " ".join(remedy for status, remedy in _BY_STATUS.items() if status in own and own[status].sum())
