"""How large a navigation grid will be, before it is built."""

import numpy as np
import shapely

from sim.routing.records import FIELD_POINT, NODE, SPACING, TILE_RADIUS
from sim.scenario.scenario import Scenario
from sim.space.areas import parse_area
from sim.space.building import Building
from sim.space.layout import Layout

GRID_BYTES = NODE.itemsize + 16
"""For each node, with its links."""
FIELD_BYTES = FIELD_POINT.itemsize
MARCHING_BYTES = 20
"""For each node, while a field is worked out."""

_RIM = 1.0 + TILE_RADIUS
"""Nodes reach about this far beyond the floor, m."""


def nodes_by_level(layout: Layout) -> list[float]:
    """About how many each level has."""
    return [_nodes_on(level.area) for level in layout.levels]


def nodes_as_drawn(scenario: Scenario) -> list[float]:
    """Likewise for the floors with nothing on them, which takes no layout."""
    building = Building.of(scenario)
    return [
        _nodes_on(parse_area(floor.walkable, f"{building.floor_key(name)}.walkable", is_floor=True)[0])
        for name, floor in building.named_floors().items()
    ]


def _nodes_on(area: shapely.MultiPolygon) -> float:
    # The rims on the two sides of a wall overlap, but none reaches beyond that of the hull.
    covered = min(shape.area + _RIM * shape.length for shape in (area, area.convex_hull))
    return float(covered + np.pi * _RIM * _RIM) / (SPACING * SPACING)
