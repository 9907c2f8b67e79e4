"""The social force model's own state."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.routing.records import Records, record_type

ADAPTIVE, FIXED, HEADWAY = 0, 1, 2
ARM = 0.37
"""An arm's radius as a share of half the body's width; the torso's radius is half its depth."""
BLOCK = 256
"""Pairs are worked on in blocks that stay in the processor's first cache."""
BLOCK_ROWS = 12

BODY = record_type(
    f8="fx fy wall_fx wall_fy want_x want_y inverse_mass inverse_inertia torque spin load half_depth"
    # (view_cos, view_sin) is the half-angle of the view; `view_range` is how far the last look had to go.
    " view_cos view_sin view_range"
    # `held` is the time since the person was at (held_x, held_y); `insistence` rises with it from 0 to 1.
    " held held_x held_y insistence veer"
    " tick_load load_sum peak_load speed_sum peak_speed walking_ticks",
    b1="injured",
)
# The weights scale the social force that each of the two feels.
PAIR = record_type(u4="first second", f4="first_weight second_weight")
WALL_PAIR = record_type(u4="walker wall")
CONSTANTS = record_type(
    f8="repulsion repulsion_range stiffness friction relaxation_time door_zone rear_weight wall_weight"
    " sidestep_cos sidestep_sin injury_load step cutoff widest top_speed",
    i8="steps speed pairs wall_pairs",
    b1="is_ellipse sees_bodies walls_brake right_of_way injured_stay_down",
)


class Forces(NamedTuple):
    constants: Records
    """One record, which also counts this tick's pairs."""
    bodies: Records
    gaits: Records
    """For the headway equation, if it sets the speed."""
    pairs: Records
    wall_pairs: Records
    block: NDArray[np.float32]
    """`BLOCK_ROWS` rows of `BLOCK` numbers. One array, so that the compiler can see that rows do not overlap."""
