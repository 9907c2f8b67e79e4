"""The social force model's own state.

During a tick the crowd is held in SIMD buffers: single-precision quads in the order of the cells.
After the people come idle entries that stay at rest, as ends for pairs with a wall and for padding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.references import by_reference
from sim.compiled.simd.arithmetic import WIDTH
from sim.routing.records import Records, record_type

ADAPTIVE, FIXED, HEADWAY = 0, 1, 2
ARM = 0.37
"""An arm's radius as a share of half the body's width; the torso's radius is half its depth."""
OUT_OF_REACH = 1e3
"""An offset at which nothing is felt, m."""

BODY = record_type(
    # `speed_share` is the share of their pace that the view allows; negative until they have looked.
    f8="inverse_mass inverse_inertia spin load speed_share"
    # (view_cos, view_sin) is the half-angle of the view; `view_range` is how far the last look had to go.
    " view_cos view_sin view_range"
    # `held` is the time since the person was at (held_x, held_y); `insistence` rises with it from 0 to 1.
    " held held_x held_y insistence veer"
    " load_sum peak_load speed_sum peak_speed walking_ticks",
    b1="injured",
)
CONSTANTS = record_type(
    f8="repulsion repulsion_range stiffness friction relaxation_time door_zone rear_weight wall_weight"
    # `depth_ratio` is a body's depth over its width, 1 for circles.
    " sidestep_cos sidestep_sin injury_load free_density density_scale"
    # At `free_growth` the local density is `free_density`.
    " sway_time free_growth door_density_scale step cutoff widest top_speed depth_ratio",
    # Pairs of people come first, then pairs of a person and a wall. Both fill whole vectors.
    i8="steps speed body_pairs pairs",
    b1="is_ellipse sees_bodies leaders_only walls_brake"
    " backs_off right_of_way squeeze_past injured_stay_down",
)
_QUADS = {
    "places": "x y half_width inverse_mass",
    # Measured from the place, so that a large site loses no precision.
    "motions": "x y vx vy",
    # `load` adds up over the steps of a tick.
    "pushes": "fx fy load torque",
    # The social force of walls, and that of people if it needs to be kept out of the pushes.
    "repulsions": "wall_x wall_y x y",
    # The desired velocity, and when in this tick the person begins to walk.
    "desired_velocities": "vx vy start unused",
    # `bias` is half the share of the social force from behind that they disregard. Standing is goal -1.
    "headings": "x y bias goal",
    "visibility": "z open_view insistence remaining",
    "turns": "facing_x facing_y spin inverse_inertia",
}
_QUAD_TYPES = {name: record_type(f4=fields) for name, fields in _QUADS.items()}
# Rows of `SimdBuffers.spots`.
SPOT_X, SPOT_Y, SPOT_Z, SPOT_SIZE, SPOT_HEADING_X, SPOT_HEADING_Y, SPOT_SLAB = range(7)
# Rows of `Pairs.values`: the offset of the first one's place from the second's, both half-widths, the share
# of the social force that each of them feels, and the most friction for each m/s of sliding.
OFFSET_X, OFFSET_Y, FIRST_SIZE, SECOND_SIZE, FIRST_WEIGHT, SECOND_WEIGHT, MOST_FRICTION = range(7)


@by_reference
class SimdBuffers(NamedTuple):
    places: Records
    motions: Records
    pushes: Records
    repulsions: Records
    desired_velocities: Records
    headings: Records
    visibility: Records
    turns: Records
    spots: NDArray[np.float32]
    """The grid's spots, with those that it repeats, as a row for each quantity."""


class Pairs(NamedTuple):
    first: NDArray[np.uint32]
    """Slots of the buffers."""
    second: NDArray[np.uint32]
    values: NDArray[np.float32]


@by_reference
class Forces(NamedTuple):
    constants: Records
    """One record, which also counts this tick's pairs."""
    bodies: Records
    gaits: Records
    """For the headway equation, if it sets the speed."""
    buffers: SimdBuffers
    pairs: Pairs


def empty_buffers(people: int) -> SimdBuffers:
    quads = {name: np.zeros(people + WIDTH, kind) for name, kind in _QUAD_TYPES.items()}
    return SimdBuffers(**quads, spots=np.zeros((SPOT_SLAB + 1, 2 * people + WIDTH), np.float32))


def empty_pairs(room: int) -> Pairs:
    values = np.zeros((MOST_FRICTION + 1, room), np.float32)
    return Pairs(np.zeros(room, np.uint32), np.zeros(room, np.uint32), values)
