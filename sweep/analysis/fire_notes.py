"""What every answer about a fire says: its height, its dose form, and whom its data did not cover."""

from collections.abc import Iterable, Sequence

import polars as pl

from sim.fire.account import basis, gaps
from sim.text import plural
from sweep.study.study import Study

_MOST_NAMED = 5


def basis_notes(study: Study, cases: Iterable[str]) -> list[str]:
    """A sentence for each way in which the fires of these cases are read."""
    is_drawn = "tenability.height" in (*study.draws, *study.samples)
    fires: dict[str, dict[str, None]] = {}
    for scenario in map(study.typical_scenario, cases):
        for name in scenario.possible_fires:
            fires.setdefault(basis(scenario, name, is_height_drawn=is_drawn), {})[name] = None
    return [
        f"Fire{'s' * (len(names) > 1)} {', '.join([*names][:_MOST_NAMED])}"
        f"{f' and {len(names) - _MOST_NAMED} more' * (len(names) > _MOST_NAMED)}: {words}."
        for words, names in fires.items()
    ]


def coverage(runs: pl.LazyFrame) -> pl.LazyFrame:
    """For each case with a fire, the sums that `coverage_note` takes."""
    sums = pl.col("people", "outside_fire", "outlasted_fire").sum()
    return runs.drop_nulls("outside_fire").group_by("case").agg(sums, capped=pl.col("margin_capped").sum())


def coverage_note(counts: pl.DataFrame) -> str:
    people, outside, outlasted = (counts[name].sum() for name in ("people", "outside_fire", "outlasted_fire"))
    return (
        f"Of {people:,} people in all runs, {outside:,} were at some time outside the fire's data"
        f"{', where nothing is counted against them' * bool(outside)}, and {outlasted:,} outlasted its last "
        f"frame{', which was then held' * bool(outlasted)}."
    )


def fire_notes(study: Study, counts: pl.DataFrame, cases: Sequence[str]) -> list[str]:
    """For those of the cases that have a fire. `counts` are from `coverage`."""
    own = counts.filter(pl.col("case").is_in(cases))
    return [*notes, coverage_note(own)] if (notes := basis_notes(study, cases)) else []


def fire_caveat(study: Study, counts: pl.DataFrame, cases: Sequence[str]) -> str:
    """All of it with the gaps, for a row of a table that may travel without the study's warnings."""
    scenarios = map(study.typical_scenario, cases)
    lacking = (gap for one in scenarios for name in one.possible_fires for gap in gaps(one, name))
    notes = [*fire_notes(study, counts, cases), *dict.fromkeys(lacking)]
    if capped := counts.filter(pl.col("case").is_in(cases))["capped"].sum():
        notes.append(
            f"In {plural(int(capped), 'run')} safety_margin counts only to the end of the fire's data."
        )
    return " ".join(notes)
