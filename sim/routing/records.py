"""The building as kernels read it.

Nodes lie 0.1 m apart, in square tiles that exist only where there is floor, so memory follows the walkable
area and not the bounding box. Each tile lists the walls and gates near it, nearest first.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.references import by_reference

Record = Any
"""One entry of a structured array, with its fields as attributes inside a kernel."""
Records = Any
"""A structured array."""
Integers = NDArray[np.int32]

SPACING = 0.1
TILE_BITS = 3
TILE_SIDE = 1 << TILE_BITS
TILE_NODES = TILE_SIDE * TILE_SIDE
TILE_RADIUS = 0.57
"""No point of a tile is further from its centre, m."""
# The odd digits keep nodes off the round coordinates at which plans have their edges.
NODE_OFFSET_X = 0.05003137
NODE_OFFSET_Y = 0.05001713
NODE_CLEARANCE = 0.051
"""Over half the spacing, so no wall, however thin, fits between two neighbouring nodes."""
WALL_REACH = 3.0
GATE_REACH = 2.0
HEADROOM = 1.0
"""Things that differ more in height are on different storeys and do not meet, m."""
EAST, WEST, NORTH, SOUTH = 0, 1, 2, 3
LINE, DOOR, GAP_EXIT, AREA_EXIT, PORTAL = 0, 1, 2, 3, 4


def record_type(**fields: str) -> np.dtype[np.void]:
    """An aligned structured type from the names of its fields, listed under their NumPy type codes."""
    return np.dtype([(name, code) for code, names in fields.items() for name in names.split()], align=True)


# A wall or a gate runs from (x, y, z) along the unit vector (ux, uy), rising by `climb` a metre.
# A wall's start is a `corner` if it juts into the floor; (before_x, before_y) is then the direction of the
# wall that ends there. It `hides` unless all the floor lies before it.
# People walk on for `run_out` metres beyond an exit's gap, and need only touch an exit that `is_small`.
# Crossing a portal from left to right leads to `other_level`.
SEGMENT = record_type(
    f8="x y ux uy length before_x before_y z climb run_out",
    i4="level other_level kind gate",
    b1="corner free_end hides is_small",
)
LEVEL = record_type(f8="elevation rise_x rise_y", i8="first_column first_row columns rows first_entry")
NEARBY = record_type(f4="distance", u4="segment")
# `clearance` is the distance to the nearest wall, 0 where there is no floor. `corner_clearance` is the width
# of the passage at a nearby corner over the distance to that corner. `room` is the floor in sight within a
# metre, m², worked out when first needed. `open_view` is the distance to the nearest wall that hides.
# Distances to a door or exit gap, and to any gate, end at `GATE_REACH`.
NODE = record_type(
    i4="column row",
    f4="clearance corner_clearance room open_view door_distance gate_distance",
    i2="terrain level",
)
TERRAIN = record_type(f8="speed_factor rise_x rise_y pitch")
# The cost of the way that is left, about in metres, and its direction.
FIELD_POINT = record_type(f4="remaining", i2="x y")


@by_reference
class NavigationGrid(NamedTuple):
    """Tile 0 and its nodes stand for everywhere without floor."""

    levels: Records
    tile_table: Integers
    walls: Records
    wall_starts: Integers
    nearby_walls: Records
    gates: Records
    gate_starts: Integers
    nearby_gates: Records
    nodes: Records
    links: Integers
    """The node to the east, west, north and south of each node; 0 if there is none."""
    terrains: Records
