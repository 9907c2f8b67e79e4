"""Finds the stored failures that a resume computes again."""

from collections.abc import Collection
from pathlib import Path

from sweep.execution.failures import is_worth_another_try
from sweep.store.encoding import read_table
from sweep.store.matching import Match
from sweep.store.verifying import sound_part


def runs_to_retry(match: Match, cases: Collection[str], runs: range) -> dict[Path, set[tuple[str, int]]]:
    """By part, the case and number of those among these runs that hung or lost their worker."""
    found: dict[Path, set[tuple[str, int]]] = {}
    for path, contents in match.parts.items():
        failing = (name for name in contents.cases if contents.statuses[name.case].get("failed"))
        names = {name.case: match.cases[name] for name in failing if match.cases[name] in cases}
        if names and (part := sound_part(path)):
            for row in read_table(part.runs).select(["case", "run", "error"]).to_pylist():
                if row["case"] in names and row["run"] in runs and is_worth_another_try(row["error"]):
                    found.setdefault(path, set()).add((names[row["case"]], row["run"]))
    return found
