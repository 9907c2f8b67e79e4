"""The ways that somebody may not use, as parts of a layout."""

from sim.scenario.access import STEPS, Barred
from sim.space.layout import Layout

STEEPEST_RAMP = 0.1
"""A slope without risers that is no steeper than this is a ramp."""


def barred_terrains(layout: Layout, barred: Barred) -> tuple[int, ...]:
    """The flights and zones among the barred ways, as indices into the layout's terrains."""
    in_cores = {level for core in layout.cores if f"cores.{core.name}" in barred for level in core.levels}
    return tuple(
        index
        for index, terrain in enumerate(layout.terrains if barred else ())
        if (terrain.has_steps and STEPS in barred)
        or terrain.level in in_cores
        or (layout.levels[terrain.level].is_flight and f"stairs.{terrain.name}" in barred)
    )


def stepped_flights(layout: Layout) -> tuple[int, ...]:
    """The terrains that part one storey from the next. Lifts and refuges are reached without them."""
    return tuple(
        index
        for index, terrain in enumerate(layout.terrains)
        if terrain.has_steps and layout.levels[terrain.level].is_flight
    )


def flight_levels(layout: Layout, terrains: tuple[int, ...]) -> set[int]:
    """The levels of those terrains that are flights."""
    levels = (layout.terrains[index].level for index in terrains)
    return {level for level in levels if layout.levels[level].is_flight}


def permitted_exits(layout: Layout, barred: Barred) -> tuple[int, ...]:
    """As indices into the layout's gates."""
    return tuple(index for index, gate in layout.exits.items() if f"exits.{gate.name}" not in barred)
