"""The social force model's own state.

During a tick the crowd is held in SIMD buffers: single-precision quads in the order of the cells.
After the people come idle entries that stay at rest, as ends for pairs with a wall and for padding.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.references import by_reference
from sim.compiled.simd.allocation import aligned_zeros
from sim.compiled.simd.arithmetic import WIDTH
from sim.routing.records import Records, record_type

ADAPTIVE, FIXED, HEADWAY = 0, 1, 2
ARM = 0.37
"""An arm's radius as a share of half the body's width; the torso's radius is half its depth."""
OUT_OF_REACH = 1e3
"""An offset at which nothing is felt, m."""
BATCH, BATCH_ROWS = 256, 15
"""The forces are worked out for so many pairs at a time, with so many numbers for each."""

BODY = record_type(
    # `speed_share` is the share of their pace that the view allows; negative until they have looked.
    f8="inverse_mass inverse_inertia spin load speed_share least_pace"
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
    " inverse_range sway_time free_growth door_density_scale step widest top_speed depth_ratio"
    # Two people are a close pair up to a gap of `close_gap`, and a distant one from there to `cutoff`.
    " close_gap cutoff",
    # Close pairs of people come first, then pairs of a person and a wall. All counts fill whole vectors.
    i8="steps speed body_pairs pairs distant_pairs",
    b1="is_ellipse sees_bodies leaders_only walls_brake"
    " backs_off right_of_way squeeze_past injured_stay_down",
)
_QUADS = {
    "places": "x y half_width inverse_mass",
    # Measured from the place, so that a large site loses no precision.
    "motions": "x y vx vy",
    # `load` adds up over the steps of a tick.
    "pushes": "fx fy load torque",
    # The social force of walls, of distant people, and of close ones if it must be kept out of the pushes.
    "repulsions": "wall_x wall_y x y",
    # What the repulsions start from in each step: the part of distant pairs.
    "held_repulsions": "wall_x wall_y x y",
    # `bias` is half the share of the social force from behind that they disregard. Standing is goal -1.
    "headings": "x y bias goal",
    "visibility": "z open_view insistence remaining",
    "turns": "facing_x facing_y spin inverse_inertia",
}
_QUAD_TYPES = {name: record_type(f4=fields) for name, fields in _QUADS.items()}
# Rows of `SimdBuffers.drives`, which hold for a whole tick: the desired velocity, its size and its part along
# the heading, and when in this tick the person begins to walk.
WANT_X, WANT_Y, WANT, ONWARD, START, HEADING_X, HEADING_Y, INVERSE_MASS = range(8)
# Rows of `Pairs.values`: the offset of the first one's place from the second's, both half-widths, the share
# of the social force that each of them feels, and the most friction for each m/s of sliding.
OFFSET_X, OFFSET_Y, FIRST_SIZE, SECOND_SIZE, FIRST_WEIGHT, SECOND_WEIGHT, MOST_FRICTION = range(7)


@by_reference
class SimdBuffers(NamedTuple):
    places: Records
    motions: Records
    pushes: Records
    repulsions: Records
    held_repulsions: Records
    headings: Records
    visibility: Records
    turns: Records
    drives: NDArray[np.float32]
    spot_headings: NDArray[np.float32]
    """Two more rows beside the crowd's `spot_rows`, filled only for `leaders_only`."""
    batch: NDArray[np.float32]


@by_reference
class Pairs(NamedTuple):
    first: NDArray[np.uint32]
    """Slots of the buffers."""
    second: NDArray[np.uint32]
    first_offsets: NDArray[np.int32]
    second_offsets: NDArray[np.int32]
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
    """Those that each step works out: close people, and walls."""
    distant_pairs: Pairs


def empty_buffers(people: int) -> SimdBuffers:
    rows = aligned_zeros((len(_QUAD_TYPES), 4 * (people + WIDTH)))
    quads = {name: row.view(kind) for row, (name, kind) in zip(rows, _QUAD_TYPES.items(), strict=True)}
    drives = aligned_zeros((INVERSE_MASS + 1, people + WIDTH))
    headings = np.zeros((2, 2 * people + WIDTH), np.float32)
    return SimdBuffers(
        **quads, drives=drives, spot_headings=headings, batch=aligned_zeros((BATCH_ROWS * BATCH,))
    )


def empty_pairs(room: int) -> Pairs:
    ends = aligned_zeros((4, room), np.uint32)
    offsets = ends[2:].view(np.int32)
    return Pairs(ends[0], ends[1], offsets[0], offsets[1], aligned_zeros((MOST_FRICTION + 1, room)))
