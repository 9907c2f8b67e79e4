"""What the model keeps on a floor, beside the walkers that all continuous models share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.references import by_reference
from sim.routing.records import Records, record_type

LAST = 1e9
"""The rank of somebody who stands and waits. A lower rank has right of way."""
TURNS = 4
"""Directions tried on each side of the route."""

MOVER = record_type(
    # `rank` is `own_rank`, the way that is left, or that of whoever they give way to.
    f8="speed own_rank rank"
    # Others ask for room by adding to `asked`; a step later it becomes the direction `yielding`.
    " asked_x asked_y asked_rank yielding_x yielding_y yielding_rank yielding_time"
    # They have got no further than `mark` for the time `stood`, and were free to go for `held` of it.
    " mark_x mark_y stood held detour_x detour_y detour_time deferring_time keep_right_time",
    i4="cohort turn",
    # Walking away from the goal by the shortest way, as round a queue or a hazard.
    b1="is_astray",
)
# Somebody who can be seen. (x, y) is their offset, `touch` the distance at which the bodies meet, and `path`
# how far aside they are still straight in the way.
NEIGHBOUR = record_type(f8="x y distance touch path", u4="walker", b1="goes_first is_oncoming")
# A step (dx, dy) must keep `dx x + dy y <= room`; (x, y) is a unit vector and `room` is never negative.
LIMIT = record_type(f8="x y room")
SETTINGS = record_type(
    f8="acceleration sway sway_time path_width wall_slowing least_gap shuffle_speed widest_body",
    i8="admitted",
    b1="looks_round squeeze_past",
)


@by_reference
class Movers(NamedTuple):
    movers: Records
    gaits: Records
    """By person, and by whether the one ahead is of another cohort."""
    settings: Records
    """One record."""
    turns: NDArray[np.float64]
    """Cosine and sine of each direction tried: straight on, then right and left by turns, ever wider."""
    detours: NDArray[np.float64]
    """Random unit vectors."""
    candidates: NDArray[np.uint32]
    """Room for the spots that may matter to one person, and for what they see of them."""
    neighbours: Records
    ahead: NDArray[np.uint32]
    """Those of the neighbours who are in front, and those whom a stride could meet."""
    beside: NDArray[np.uint32]
    limits: Records
