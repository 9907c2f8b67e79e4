"""Which of the tenability limits each fire reaches first, and when it reaches the others."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crowdsweep.display.sheet import Sheet, number, without_repeats
from crowdsweep.reporting.merging import Cells, merged_sheet
from crowdsweep.reporting.words import case_list, figure
from sim.fire.conditions import conditions_of
from sim.routing.floor_fields import field_cache_of
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout

_LIMITS = {
    "visibility": "visibility of {} m",
    "temperature": "temperature of {} °C",
    "fed": "gas dose (FED) of {}",
    "heat_fed": "heat dose of {}",
}
_MOST_FIRES = 4


class Onset(NamedTuple):
    """One limit in one fire."""

    limit: str
    first: float
    """When it is first reached anywhere: infinite if never, and NaN if the fire has no data for it."""
    share: float
    """Of the area that becomes untenable, where it is the first to be reached."""


class FireLimits(NamedTuple):
    case: str
    fire: str
    onsets: list[Onset]
    """The governing one first."""
    is_confined: bool
    """Whether it is written in the study for a part of the building, beyond which the air stays clean."""


def fire_limits(scenarios: Mapping[str, Scenario]) -> list[FireLimits]:
    """For the first few fires of each case."""
    return [
        found
        for case, scenario in scenarios.items()
        for fire in list(scenario.possible_fires)[:_MOST_FIRES]
        if (found := _limits_of(case, scenario, fire))
    ]


def _limits_of(case: str, scenario: Scenario, fire: str) -> FireLimits | None:
    layout, times = build_layout(scenario), {}
    on_floor = field_cache_of(layout).grid.nodes["clearance"] > 0
    for key, words in _LIMITS.items():
        if value := getattr(scenario.tenability, key):
            alone = scenario.tenability.model_copy(update=dict.fromkeys(_LIMITS, False) | {key: value})
            conditions = conditions_of(scenario.model_copy(update={"tenability": alone}), fire, layout)
            if len(available := conditions.available_times()):
                times[words.format(figure(value))] = available[on_floor]
    if not times:
        return None
    earliest = np.fmin.reduce(list(times.values()))
    lost = np.isfinite(earliest)
    found = [
        Onset(limit, float(np.fmin.reduce(own)), float((lost & (own == earliest)).sum() / max(lost.sum(), 1)))
        for limit, own in times.items()
    ]
    found.sort(key=lambda one: (-one.share, math.isnan(one.first), one.first))
    is_confined = scenario.possible_fires[fire].file is None and lost.any() and not lost.all()
    return FireLimits(case, fire, found, bool(is_confined))


def confinement_sentences(fires: Sequence[FireLimits]) -> Iterator[str]:
    if names := list(dict.fromkeys(f"“{one.fire}”" for one in fires if one.is_confined)):
        yield (
            f"The smoke and heat of fire{'s' * (len(names) > 1)} {', '.join(names)} do not spread: outside "
            "the fire's own area the air stays clean, even beyond an open door, which is optimistic."
        )


def governing_sentences(fires: Sequence[FireLimits], cases: Sequence[str]) -> Iterator[str]:
    """For the finding. Cases that have the same in common share a sentence."""
    users: dict[str, list[str]] = {}
    for case, fire, (first, *others), _ in fires:
        if not first.share:
            text = f"Fire “{fire}” reaches no limit before its data end"
        else:
            area = "all" if first.share == 1 else per_cent(first.share)
            text = (
                f"With fire “{fire}”, the {first.limit} is the first limit to be reached in {area} of the "
                f"area that becomes untenable, from {number(first.first)} s on"
            )
            if reached := [one for one in others if math.isfinite(one.first)]:
                second = min(reached, key=lambda one: one.first)
                text += f"; the {second.limit} is first reached at {number(second.first)} s"
        users.setdefault(text, []).append(case)
    for text, own in users.items():
        yield text + f" (in {case_list(own, cases)})" * (own != list(cases)) + "."


def limits_sheet(fires: Sequence[FireLimits], cases: Sequence[str]) -> Sheet:
    rows: dict[str, list[Cells]] = {case: [] for case in cases}
    for case, fire, onsets, _ in fires:
        rows[case] += [(fire, one.limit, _moment(one.first), per_cent(one.share)) for one in onsets]
    headings = ("fire", "limit", "first reached anywhere (s)", "share of the untenable area that it governs")
    notes = [
        "A limit governs where it is reached before the others. Doses here are of somebody who stays in one "
        "place from the start. “Never” is not before the fire's data end. Any drawn input is at its median."
    ]
    sheet = merged_sheet("When each limit is reached", headings, rows, notes, names=0, numbers=2)
    return replace(sheet, rows=without_repeats(sheet.rows, sheet.labels - 1))


def _moment(time: float) -> str:
    return "no data" if math.isnan(time) else "never" if math.isinf(time) else number(time)


def per_cent(share: float) -> str:
    """Neither a little nor nearly all is rounded away."""
    return f"{min(max(100 * share, 0.1), 99.9):.1f} %" if 0 < share < 1 else f"{100 * share:.0f} %"
