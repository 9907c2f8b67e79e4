"""Turns the sections of a study into the arrays that the kernels read."""

from functools import cache
from graphlib import CycleError, TopologicalSorter

import numpy as np

from sim.errors import InputError, suggest
from sim.laws.speed_density import ASCENDING, DESCENDING, DOOR, JAM_DENSITY, LEVEL
from sim.models.stream.parameters import Parameters, Section
from sim.models.stream.sections.junctions import Network, peak_density

SECTIONS = "model.stream.sections"
KINDS = {"level": LEVEL, "door": DOOR, "down": DESCENDING, "up": ASCENDING}
_critical_density = cache(peak_density)


def feeders_of(sections: dict[str, Section]) -> dict[str, list[str]]:
    """The sections that lead into each, with every section listed after its feeders."""
    feeders: dict[str, list[str]] = {name: [] for name in sections}
    for name, section in sections.items():
        if section.to is not None:
            if section.to not in sections:
                raise InputError(
                    f"{SECTIONS}.{name}.to = {section.to!r}: there is no such section. "
                    f"{suggest(section.to, sections)}"
                )
            feeders[section.to].append(name)
    try:
        return {name: feeders[name] for name in TopologicalSorter(feeders).static_order()}
    except CycleError as error:
        circle = error.args[1]
        raise InputError(
            f"{SECTIONS}.{circle[0]}.to = {circle[1]!r}: the way {' -> '.join(circle)} runs in a circle. "
            "Leave `to` out of the section that ends at the exit."
        ) from None


def starting_density(name: str, section: Section, body_area: float) -> float:
    """The share of the occupied floor that the section's own people cover."""
    floor = section.width * (section.occupied or section.length or 0.0)
    per_square_metre = section.count / floor if section.count else section.density or 0.0
    density = section.area_density or per_square_metre * body_area
    if density > JAM_DENSITY + 1e-12:
        key = "count" if section.count else "density"
        raise InputError(
            f"{SECTIONS}.{name}.{key} = {getattr(section, key)}: only {int(JAM_DENSITY * floor / body_area)} "
            f"people of {body_area:g} m² fit on these {floor:g} m². Lower it or enlarge the section."
        )
    return min(density, JAM_DENSITY)


def build_network(parameters: Parameters) -> tuple[list[str], Network]:
    """The sections' names, upstream first, and their network in that order, as yet without a run's draws."""
    feeders = feeders_of(parameters.sections)
    index = {name: k for k, name in enumerate(feeders)}
    named = [(name, parameters.sections[name]) for name in feeders]
    sections = [section for _, section in named]

    return list(feeders), Network(
        kind=np.array([KINDS[section.kind] for section in sections]),
        length=np.array([section.length or 0.0 for section in sections], float),
        width=np.array([section.width for section in sections], float),
        is_last=np.array([section.to is None for section in sections]),
        first_feeder=np.cumsum([0, *map(len, feeders.values())]),
        feeders=np.array([index[name] for names in feeders.values() for name in names], np.int64),
        critical=np.array([_critical_density(KINDS[section.kind]) for section in sections]),
        factor=np.ones(len(sections)),
        density=np.array([starting_density(*pair, parameters.body_area) for pair in named], float),
        occupied=np.array([section.occupied or section.length or 0.0 for section in sections], float),
        start_time=np.zeros(len(sections)),
    )
