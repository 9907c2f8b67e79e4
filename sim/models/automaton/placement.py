"""Puts each person on a cell."""

from functools import lru_cache

import numpy as np
import shapely
from scipy.spatial import KDTree

from sim.errors import InputError
from sim.models.automaton.grid import Grid
from sim.models.automaton.parameters import CELL
from sim.models.automaton.routes import distances
from sim.models.automaton.state import Flags
from sim.people.draw import exit_shares
from sim.people.given import LONGEST_MOVE, is_near, position_error, taken_points
from sim.people.population import Floats, Indices
from sim.random_streams import RandomStreams
from sim.scenario.scenario import Scenario
from sim.scenario.table import Area
from sim.space.build import local_area
from sim.space.layout import Layout
from sim.space.transform import group_area


def group_goals(scenario: Scenario, name: str) -> list[int]:
    """The gates that a group's people make for; -1 stands for the nearest exit."""
    gates = {key: len(scenario.doors) + index for index, key in enumerate(scenario.exits)}
    chosen = [key for key, share in exit_shares(scenario, name).items() if share]
    return [gates[key] if scenario.exits[key].open else -1 for key in chosen] or [-1]


def group_cells(scenario: Scenario, layout: Layout, grid: Grid, name: str) -> tuple[Indices, Indices]:
    """The cells in a group's area from which all of its goals can be reached, and the others."""
    group = scenario.groups[name]
    cells = _cells_in(
        layout, grid, layout.level_of(group.floor), group_area(name, group), f"groups.{name}.area"
    )
    for enclosure in () if group.positions else layout.enclosures(layout.level_of(group.floor)):
        cells = cells[~shapely.contains_xy(enclosure, grid.x[cells], grid.y[cells])]
    has_way = np.all([distances(grid, gate)[cells] < np.inf for gate in group_goals(scenario, name)], axis=0)
    return cells[has_way], cells[~has_way]


def place(
    scenario: Scenario, layout: Layout, grid: Grid, counts: dict[str, int], streams: RandomStreams
) -> Indices:
    """A random cell for each person. Only people of an inflow, who wait for theirs, may share one."""
    usable = {name: group_cells(scenario, layout, grid, name)[0] for name in scenario.groups}
    is_taken = np.zeros(len(grid.x), bool)
    chosen = {}
    # Given positions and small areas first, or a group that covers the whole floor could take their cells.
    for name in sorted(usable, key=lambda name: 0 if scenario.groups[name].positions else len(usable[name])):
        if scenario.groups[name].positions:
            chosen[name] = _nearest_cells(scenario, layout, grid, name, usable[name], is_taken, streams)
            continue
        generator, count = streams.generator("placement", name), counts[name]
        cells = generator.permutation(usable[name])
        if scenario.groups[name].inflow is not None and len(cells):
            chosen[name] = cells[(generator.random(count) * len(cells)).astype(np.int64)]
            continue
        free = cells[~is_taken[cells]]
        if count > len(free):
            raise _no_room(name, count, len(cells), len(free))
        chosen[name] = free[:count]
        is_taken[chosen[name]] = True
    return np.concatenate([chosen[name] for name in scenario.groups])


def _nearest_cells(
    scenario: Scenario,
    layout: Layout,
    grid: Grid,
    name: str,
    usable: Indices,
    is_taken: Flags,
    streams: RandomStreams,
) -> Indices:
    """For each given position, the nearest free cell; any, for somebody who enters later and waits for it."""
    group, points = scenario.groups[name], taken_points(scenario, layout, name, streams)
    floor, centres = layout.levels[layout.level_of(group.floor)].area, np.column_stack([grid.x, grid.y])
    nearby = KDTree(centres[usable]).query_ball_point(points, LONGEST_MOVE, return_sorted=True)
    cells = np.empty(len(points), np.int64)
    for index, (point, given) in enumerate(zip(points, group.positions or (), strict=False)):
        near, is_there = usable[nearby[index]], not any(given[2:])
        near = near[np.argsort(np.square(centres[near] - point).sum(axis=1), kind="stable")]
        free = (
            cell
            for cell in near
            if not (is_there and is_taken[cell]) and is_near(floor, point, centres[cell])
        )
        if (cell := next(free, None)) is None:
            raise position_error(
                layout, name, group, points, index, "has no free cell near it with a way out"
            )
        cells[index], is_taken[cell] = cell, is_taken[cell] or is_there
    return cells


def _no_room(name: str, count: int, usable: int, free: int) -> InputError:
    if not usable:
        return InputError(
            f"groups.{name}: its area holds no centre of a {CELL} m cell from which the grid leads "
            "to its exit. Enlarge the area, open or widen the doors on the way, or choose another model.kind."
        )
    taken = f", and other groups take {usable - free:,}" if free < usable else ""
    return InputError(
        f"groups.{name}: its {count:,} people need a cell of {CELL} m each, but its area has only {usable:,} "
        f"with a way out{taken}. Lower the count or enlarge groups.{name}.area."
    )


@lru_cache(maxsize=1024)
def _cells_in(layout: Layout, grid: Grid, level: int, area: Area | None, key: str) -> Indices:
    cells, x = _from_west_to_east(grid, level)
    if area is None:
        return np.sort(cells)
    outline = local_area(layout, area, key)
    west, _, east, _ = outline.bounds
    cells = np.sort(cells[x.searchsorted(west) : x.searchsorted(east, side="right")])
    return np.asarray(cells[shapely.contains_xy(outline, grid.x[cells], grid.y[cells])])


@lru_cache(maxsize=16)
def _from_west_to_east(grid: Grid, level: int) -> tuple[Indices, Floats]:
    """A level's cells and their x, so that each of many groups looks only at those near it."""
    cells = np.flatnonzero(grid.level[: grid.first_exit] == level)
    cells = cells[np.argsort(grid.x[cells])]
    return cells, grid.x[cells]
