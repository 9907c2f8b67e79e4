"""The keys of a study file that are about many runs, not one."""

from datetime import date
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from sim.scenario.table import Count, Switch, Table
from sweep.study.design import Design


def _as_text(value: Any) -> Any:
    if isinstance(value, float):
        raise ValueError("as a number, 1.10 would become 1.1. Put it in quotes.")
    return str(value) if type(value) in (int, date) else value


class Output(Table):
    """`[output]`: what is stored."""

    people: Switch = True
    """Whether to store a row for each person of each run."""


class TitleBlock(Table):
    """What a report says of its origin. No run depends on it."""

    project: str | None = None
    """The building or commission, for the head of the report."""
    author: str | None = None
    """Who answers for the study, for the head of the report."""
    revision: Annotated[str | None, BeforeValidator(_as_text)] = None
    """The issue of the study, such as `"B"` or `3`, for the head and the foot of the report."""
    note: str | None = None
    """What a reader must know of the study, such as where its inputs come from, for the report's finding."""


class Settings(TitleBlock):
    """The top of a study file."""

    name: Annotated[str, Field(min_length=1)]
    """Names the results folder and the report."""
    seed: Count = Field(default=1, lt=2**63)
    """Fixes every random number."""
    runs: Annotated[Count, Field(ge=1, le=10**9)] = 500
    """Runs for each case."""
    vary: dict[str, Any] = {}
    """By dotted path: a list, for a case with each value, or a distribution, drawn for each run or,
    with `unknown = true`, for each group of runs."""
    cases: dict[str, dict[str, Any]] = {}
    """Named cases, each a table of values by dotted path."""
    design: Design = Design()
    """How the distributions in `vary` are sampled."""
    output: Output = Output()
    """What is stored."""
