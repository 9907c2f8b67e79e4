"""Finds passages that the grid closes, by comparing its ways out with those of the plan."""

from functools import lru_cache

import numpy as np

from sim.models.automaton.grid import NARROWEST_GAP, Grid
from sim.models.automaton.parameters import CELL
from sim.models.automaton.placement import group_cells, group_goals
from sim.models.automaton.routes import distances
from sim.routing.footprint import FIELD_BYTES, GRID_BYTES, MARCHING_BYTES, nodes_by_level
from sim.scenario.scenario import Scenario
from sim.space.frame import Frame
from sim.space.layout import Layout
from sim.space.reach import narrow_passages

_SAFE_WIDTH = 0.6
"""A passage this wide holds a chain of cells at any angle, m."""
_STRETCH, _SLACK = 1.15, 1.5
"""Steps in eight directions alone lengthen a way by less than this factor and these metres."""


def detour_memory(layout: Layout) -> float:
    """The bytes that `detour_warnings` takes."""
    if not _has_narrow_passages(layout):
        return 0.0
    return sum(nodes_by_level(layout)) * (GRID_BYTES + 2 * FIELD_BYTES + MARCHING_BYTES)


@lru_cache(maxsize=16)
def _has_narrow_passages(layout: Layout) -> bool:
    return bool(narrow_passages(layout, _SAFE_WIDTH))


def detour_warnings(scenario: Scenario, layout: Layout, grid: Grid, name: str) -> list[str]:
    """The place in a group's area from which the grid lengthens the way out most, if by more than usual."""
    if not _has_narrow_passages(layout):
        return []
    # Only now, since few plans need these kernels.
    from sim.routing.floor_fields import Style, field_cache_of
    from sim.routing.grid import nodes_at

    field_cache, (cells, _) = field_cache_of(layout), group_cells(scenario, layout, grid, name)
    nodes = nodes_at(field_cache.grid, grid.level[cells], grid.x[cells], grid.y[cells])
    exits = tuple(index for index, gate in enumerate(layout.gates) if gate.kind == "exit")
    for gate in group_goals(scenario, name):
        route = field_cache.route(NARROWEST_GAP, exits if gate < 0 else (gate,))
        in_plan = field_cache.floor_field((route,), Style(0.0, 1, along_grid=False))[0]["remaining"][nodes]
        on_grid = distances(grid, gate)[cells] * CELL
        excess = on_grid - _STRETCH * in_plan
        if excess.max(initial=0.0) > _SLACK:
            worst = np.argmax(excess)
            place = Frame(layout.origin).place((grid.x[cells[worst]], grid.y[cells[worst]]))
            return [
                f"groups.{name}: from {place} the way out is {in_plan[worst]:.0f} m long in the plan but "
                f"{on_grid[worst]:.0f} m on the automaton's grid, which closes a narrow or slanted passage."
            ]
    return []
