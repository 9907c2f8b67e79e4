"""The hydraulic method beside the simulation, for the occupants of each case's reference run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from crowdsweep.display.sheet import Sheet, number, percent, without_repeats
from crowdsweep.playback.stored import Row
from crowdsweep.reporting.page import Block, paragraph, table
from crowdsweep.reporting.plans import has_plan
from crowdsweep.reporting.words import PLAINLY_NAMED, case_list
from sim.errors import InputError
from sim.hand_calculation import Component, HandCalculation
from sim.run import NUMERICS_VERSION, hand_calculation
from sweep.analysis.folder import ResultsFolder

_MOST_IN_THE_BODY = 3
_AHEAD = 0.95
"""The finding points out a simulation that takes less than this share of the time by hand."""
_OTHER_LOAD = 0.1
"""The share by which the numbers at an exit may differ without a remark."""
_FEWEST_FOR_A_FLOW = 20
"""Fewer people pass as a bunch, whose flow says nothing of the opening."""
_METHOD = (
    "The hydraulic method of the Society of Fire Protection Engineers (SFPE) is worked for the same "
    "occupants, places and starting times as in each case's "
    "reference run. A door passes at most 1.3 people/s for each metre of effective width, and a stair fewer, "
    "by its pitch. Effective width is clear width less 0.15 m on each side, or 0.2 m in a corridor. The "
    "governing component is the one on the last person's way that needs longest to pass all its people."
)
_HEADINGS = (
    *("case", "component", "clear width (m)", "effective width (m)", "greatest flow (people/s)", "people"),
    *("time needed (s)", "first (s)", "last (s)", "longest queue (people)"),
)


class Peaks(NamedTuple):
    """The greatest flow through each door and exit in a run, as a mean over `window` seconds."""

    window: float
    flows: Mapping[str, float]


class _Load(NamedTuple):
    """An exit with as many people as the simulation sends there."""

    exit: Component
    people: int

    @property
    def end(self) -> float:
        return self.exit.first + self.people / self.exit.greatest_flow


@dataclass(frozen=True)
class Check:
    """One case's calculation, or why there is none."""

    case: str
    row: Row
    result: HandCalculation | str
    slack: float = math.inf
    """How much later the run could have ended within its limits on time, s. Negative if it breaks one."""

    @property
    def is_in_doubt(self) -> bool:
        """Whether the run keeps its limits, and would not if it took as long as by hand, on either routes."""
        if isinstance(self.result, str):
            return False
        time = max([self.result.time, *(load.end for load in _loads(self.row, self.result))])
        return 0 <= self.slack < time - float(self.row["evacuation_time"] or math.inf)


def check_case(folder: ResultsFolder, case: str, row: Row | None) -> Check | None:
    """None where the method has nothing to say, as of a ring."""
    if not (row and row.get("people") and "evacuation_time" in row and has_plan(folder, case)):
        return None
    if folder.manifest.numerics_version != NUMERICS_VERSION:
        return Check(case, row, "as this release may not draw the occupants that the stored runs had.")
    try:
        found = hand_calculation(folder.study.scenario(case, row["run"]), folder.study.seed, row["run"])
    except InputError as error:
        return Check(case, row, f"because of {error}")
    return Check(case, row, found, min(_slacks(folder, case, row), default=math.inf))


def _slacks(folder: ResultsFolder, case: str, row: Row) -> Iterator[float]:
    for limit in folder.questions.all_limits.values():
        if limit.is_for(case) and limit.metric in PLAINLY_NAMED and row.get(limit.metric) is not None:
            is_floor = limit.bound_on(folder.metrics[limit.metric]) == "at_least"
            yield (row[limit.metric] - limit.value) * (1 if is_floor else -1)


def hand_blocks(checks: Sequence[Check], dependence: Sequence[str] = ()) -> list[Block]:
    everyone, remarks = [one.case for one in checks], dict[str, list[str]]()
    for one in checks:
        for remark in (
            [f"There is no hand calculation, {one.result}"]
            if isinstance(one.result, str)
            else [*one.result.notes, *other_loads(one.row, one.result)]
        ):
            remarks.setdefault(remark, []).append(one.case)
    notes = [
        text if cases == everyone else f"{case_list(cases, everyone)}: {text}"
        for text, cases in remarks.items()
    ]
    rows = [_comparison(one.case, one.row, one.result) for one in checks if not isinstance(one.result, str)]
    if not rows:
        return [paragraph(note) for note in notes]
    headings = (
        "case",
        "governing component",
        "run",
        "simulated (s)",
        "by hand (s)",
        "simulated against hand",
    )
    return [
        paragraph(" ".join([_METHOD, *dependence])),
        table(Sheet("Evacuation time by simulation and by hand", headings, rows, notes, 2)),
        table(_components("The components that need longest", checks, _MOST_IN_THE_BODY)),
    ]


def _loads(row: Row, found: HandCalculation) -> Iterator[_Load]:
    """The method chooses routes itself, so it may spare the exit that the simulation loads most."""
    for one in found.components:
        if one.kind == "exit" and (simulated := row.get(f"{one.name}.count") or 0) > one.people:
            yield _Load(one, round(simulated))


def other_loads(row: Row, found: HandCalculation) -> Iterator[str]:
    for one, simulated in _loads(row, found):
        if simulated - one.people > _OTHER_LOAD * simulated:
            needed = number(simulated / one.greatest_flow)
            yield (
                f"The routes differ: {one.people:,} people use {_named(one)} by hand, and "
                f"{simulated:,} in the simulation, who would need {needed} s at its greatest flow, "
                f"not {number(one.flow_time)} s."
            )


def flow_sentences(checks: Sequence[Check], peaks: Mapping[str, Peaks], *, names_case: bool) -> Iterator[str]:
    """The opening that most outruns the method, in each case that is in doubt or else in any."""
    found = [
        (fastest, one)
        for one in checks
        if (fastest := max(_outrunning(one, peaks.get(one.case)), default=None))
    ]
    doubted = [pair for pair in found if pair[1].is_in_doubt]
    for (_, text), one in doubted or sorted(found, key=lambda pair: pair[0])[-1:]:
        yield f"In run {one.row['run']}{f' of case “{one.case}”' * names_case}, {text}."


def _outrunning(check: Check, peaks: Peaks | None) -> Iterator[tuple[tuple[float, float], str]]:
    """A sustained excess ranks above any peak."""
    for one in () if isinstance(check.result, str) else check.result.components:
        flow, count = (check.row.get(f"{one.name}.{key}") or 0 for key in ("flow", "count"))
        peak, most = peaks.flows.get(one.name, 0) if peaks else 0, one.greatest_flow
        if one.kind in ("door", "exit") and count >= _FEWEST_FOR_A_FLOW and max(flow, peak) * _AHEAD > most:
            text = (
                f"{_named(one)}, {one.clear_width:.3g} m wide, sustains {flow:.2f} people/s, "
                f"{flow / most:.1f} times the {most:.2f} that the method allows"
            )
            text += f", and peaks at {peak:.2f} over {peaks.window:g} s" if peaks and peak > flow else ""
            yield (max(flow / most, 1), peak / most), text


def hand_sentences(checks: Sequence[Check], *, names_case: bool) -> Iterator[str]:
    """For the finding: the slowest case by hand, the one whose simulation is most ahead of that, and each
    that keeps its limit only in the simulation."""
    worked = [(one, one.result) for one in checks if not isinstance(one.result, str) and one.result.time]

    def ratio(pair: tuple[Check, HandCalculation]) -> float:
        return float(pair[0].row["evacuation_time"] or math.inf) / pair[1].time

    shown = sorted(worked, key=lambda pair: -pair[1].time)[:1]
    shown += [pair for pair in sorted(worked, key=ratio)[:1] if ratio(pair) < _AHEAD and pair not in shown]
    shown += [pair for pair in worked if pair[0].is_in_doubt and pair not in shown]
    for one, found in shown:
        whose = f"run {one.row['run']}" + f" of case “{one.case}”" * names_case
        governed = f", governed by {_governing(found)}" if found.governing else ""
        yield f"For the occupants of {whose}, the hydraulic method gives {number(found.time)} s{governed}."
        if (simulated := one.row["evacuation_time"]) is not None:
            less = f", {percent(1 - simulated / found.time)} less" * (ratio((one, found)) < _AHEAD)
            yield f"The simulation took {number(simulated)} s{less}."
        load = max(_loads(one.row, found), key=lambda load: load.end, default=None)
        if load and load.end * (1 if one.is_in_doubt else _AHEAD) > found.time:
            yield (
                f"The method sends {load.exit.people:,} people to {_named(load.exit)}; with the "
                f"simulation's {load.people:,} it would give about {load.end:.0f} s."
            )
        if one.is_in_doubt:
            yield (
                f"That run keeps its limit by {number(one.slack)} s, less than the difference, so the hand "
                "calculation does not support a pass."
            )


def _governing(found: HandCalculation) -> str:
    named = (_named(one) for one in found.components if one.name == found.governing)
    return next(named, found.governing or "none; see below")


def _named(one: Component) -> str:
    return one.name if one.kind in one.name else f"{one.kind} {one.name}"


def component_blocks(checks: Sequence[Check]) -> list[Block]:
    """For the appendix, if the body leaves any out."""
    sheet = _components("Every component of the hand calculation", checks, None)
    return [table(sheet)] if len(sheet.rows) > len(_components("", checks, _MOST_IN_THE_BODY).rows) else []


def _comparison(case: str, row: Row, found: HandCalculation) -> list[str]:
    simulated = row["evacuation_time"]
    shown = f"over {number(row['end_time'])}" if simulated is None else number(simulated)
    difference = percent(simulated / found.time - 1, "+") if simulated is not None and found.time else ""
    return [
        case,
        _governing(found),
        str(row["run"]),
        shown,
        number(found.time),
        difference,
    ]


def _components(title: str, checks: Sequence[Check], most: int | None) -> Sheet:
    rows = [
        [one.case, *_cells(component, one.result.governing)]
        for one in checks
        if not isinstance(one.result, str)
        for component in (one.result.components if most is None else _longest(one.result, most))
    ]
    notes = ["Time needed is people over greatest flow. First and last are when they pass."]
    notes += ["One row stands for all that pass as many people in as long, as a stair's flights do."] * bool(
        most
    )
    # The whole table runs over pages, on each of which the case must be named.
    return Sheet(title, _HEADINGS, without_repeats(rows) if most else rows, notes, 2)


def _longest(found: HandCalculation, most: int) -> list[Component]:
    """And the governing one in any event."""
    unlike: dict[tuple[str, int, float], Component] = {}
    for one in found.components:
        if (
            key := (one.kind, one.people, round(one.flow_time, 1))
        ) not in unlike or one.name == found.governing:
            unlike[key] = one
    return [one for place, one in enumerate(unlike.values()) if place < most or one.name == found.governing]


def _cells(one: Component, governing: str | None) -> list[str]:
    sizes = (f"{size:.2f}" for size in (one.clear_width, one.effective_width, one.greatest_flow))
    times = (f"{time:.1f}" for time in (one.flow_time, one.first, one.last))
    return [
        _named(one) + " (governs)" * (one.name == governing),
        *sizes,
        f"{one.people:,}",
        *times,
        f"{one.longest_queue:,}",
    ]
