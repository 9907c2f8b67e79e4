"""Whether this code gives the runs that a folder holds."""

from collections.abc import Mapping
from typing import Any

from sim.errors import InputError
from sweep.execution.executor import Executor, Request
from sweep.execution.records import Row
from sweep.provenance import code_digest
from sweep.store.encoding import read_table
from sweep.store.matching import Match
from sweep.store.verifying import sound_part

_MOST_CASES = 3


def differences(stored: Row, fresh: Mapping[str, Any]) -> dict[str, tuple[Any, Any]]:
    """The stored and the new value of each column in which they differ.

    A later release may know a value of an unfinished run that an earlier one left open.
    """
    compared = (
        name
        for name in fresh
        if name in stored and (stored[name] is not None or stored["status"] == "complete")
    )
    return {name: (stored[name], fresh[name]) for name in compared if stored[name] != fresh[name]}


def confirm_reproduced(match: Match, executor: Executor) -> None:
    """Before other code adds to a folder, it computes a few of the runs there again."""
    earlier = match.earlier
    if earlier and earlier.code and earlier.code.digest == code_digest():
        return
    rows = _first_rows(match)
    requests = [
        Request(match.wanted.study, case, range(row["run"], row["run"] + 1)) for case, row in rows.items()
    ]
    for (case, row), (record,) in zip(rows.items(), executor.evaluate(requests), strict=True):
        fresh = {name: record.row.get(name) for name in ("status", *match.wanted.metrics)}
        if changed := differences(row, fresh):
            name, (before, now) = next(iter(changed.items()))
            commit = (
                f" (commit {earlier.code.commit})" if earlier and earlier.code and earlier.code.commit else ""
            )
            raise InputError(
                f"{match.folder}: other code{commit} computed these runs, and this code gives others: "
                f"in run {row['run']} of case {case}, {name} was {before} and is now {now}. "
                "Nothing was changed. Choose another --out."
            )


def _first_rows(match: Match) -> dict[str, Row]:
    """A run that worked, for each of the first few cases."""
    rows: dict[str, Row] = {}
    for path, contents in match.parts.items():
        names = {name.case: match.cases[name] for name in contents.cases if match.cases[name] not in rows}
        if len(rows) >= _MOST_CASES:
            break
        if names and (part := sound_part(path)):
            for row in read_table(part.runs).to_pylist():
                if row["case"] in names and row["status"] != "failed" and len(rows) < _MOST_CASES:
                    rows.setdefault(names[row["case"]], row)
    return rows
