"""The safety margins of each fire apart, in cases whose runs draw one of several."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from crowdsweep.display.sheet import Sheet, number, some_of, without_repeats
from sim.text import plural
from sweep.analysis.folder import ResultsFolder


class FireRuns(NamedTuple):
    case: str
    fire: str
    runs: int = 0
    unfinished: int = 0
    late: int = 0
    median: float | None = None
    least: float | None = None
    worst_run: int | None = None


def runs_by_fire(folder: ResultsFolder) -> list[FireRuns]:
    """With the fires that no run drew. In each case the least margin comes first."""
    if "fire" not in folder.study.input_columns or "safety_margin" not in folder.metrics:
        return []
    margin = pl.col("safety_margin").fill_nan(None)
    figures = {
        "runs": pl.len(),
        "unfinished": (~pl.col("status").is_in(["complete", "casualties"])).sum(),
        "late": (margin < 0).sum(),
        "median": margin.quantile(0.5, "lower"),
        "least": margin.min(),
        "worst_run": pl.col("run").filter(margin == margin.min()).min(),
    }
    rows = folder.collect(folder.drawn_runs().group_by("case", "fire").agg(**figures)).rows()
    found, listed = {row[:2]: FireRuns(*row) for row in rows}, list[FireRuns]()
    for case in folder.cases:
        if len(fires := folder.study.typical_scenario(case).possible_fires) > 1:
            own = (found.get((case, fire), FireRuns(case, fire)) for fire in fires)
            listed += sorted(own, key=lambda one: (one.least is None, one.least))
    return listed


def fire_sheet(fires: Sequence[FireRuns]) -> Sheet:
    rows = [
        [
            *(
                one.case,
                one.fire,
                f"{one.runs:,}" + f" ({one.unfinished:,} unfinished)" * bool(one.unfinished),
            ),
            *(f"{one.late:,}", number(one.median), number(one.least)),
            "" if one.worst_run is None else str(one.worst_run),
        ]
        for one in fires
    ]
    headings = ("case", "fire", "runs", "runs below 0", "median (s)", "least (s)", "worst run")
    notes = [
        "The verdict pools the fires by their shares, so a rare one may fall short in a case that passes."
    ]
    notes += ["An unfinished run's margin is that of the part that ran, and may be too high."] * any(
        one.unfinished for one in fires
    )
    return Sheet("Safety margin by fire", headings, without_repeats(rows), notes, labels=2)


def fire_sentences(fires: Sequence[FireRuns], cases: Sequence[str], *, names_case: bool) -> Iterator[str]:
    """For the finding."""
    for case in cases:
        own, where = [one for one in fires if one.case == case], f" in case “{case}”" * names_case
        parts = [
            f"{'at most ' * bool(one.unfinished)}{number(one.least)} s with “{one.fire}” "
            f"(run {one.worst_run}, the worst of its {plural(one.runs, 'run')})"
            for one in own
            if one.least is not None
        ]
        if parts:
            yield f"The least safety margin{where} is {some_of(parts, 3)}."
        if unseen := [f"“{one.fire}”" for one in own if not one.runs]:
            yield f"No run{where} drew {some_of(unseen)}."
