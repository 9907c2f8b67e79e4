"""The social force model's own state.

During a tick the crowd is a *swarm*: single-precision copies, in the order of the grid, with positions
measured from where each person stood as the tick began. Swarm and pairs are stored in blocks, each a row of
`BLOCK` numbers for every quantity, so that the compiler can see that rows do not overlap and use vectors.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.kernel import inline_kernel
from sim.routing.records import Records, record_type

Blocks = NDArray[np.float32]

ADAPTIVE, FIXED, HEADWAY = 0, 1, 2
ARM = 0.37
"""An arm's radius as a share of half the body's width; the torso's radius is half its depth."""
BLOCK = 64

# Rows of the swarm. START is when, in this tick, the person begins to walk. Two people of one KIND treat each
# other plainly: both walk, to the same goal, and neither insists. BIAS is half the share of the social
# force from behind that the person disregards.
X, Y, VX, VY, FX, FY, WALL_FX, WALL_FY, LOAD, WANT_X, WANT_Y = range(0, 11 * BLOCK, BLOCK)
HEADING_X, HEADING_Y, INVERSE_MASS, START, KIND, BIAS = range(11 * BLOCK, 17 * BLOCK, BLOCK)
FACING_X, FACING_Y, SPIN, TORQUE, INVERSE_INERTIA, HALF_WIDTH, SWARM_BLOCK = range(
    17 * BLOCK, 24 * BLOCK, BLOCK
)
# Rows of the pairs: the offset of the first from the second as the tick began, both half-widths, and the
# share of the social force that each of them feels.
OFFSET_X, OFFSET_Y, FIRST_SIZE, SECOND_SIZE, FIRST_WEIGHT, SECOND_WEIGHT, PAIR_BLOCK = range(
    0, 7 * BLOCK, BLOCK
)
SCRATCH_ROWS = 12

BODY = record_type(
    # `speed_share` is the share of their pace that the view allows; negative until they have looked.
    f8="inverse_mass inverse_inertia spin load speed_share"
    # (view_cos, view_sin) is the half-angle of the view; `view_range` is how far the last look had to go.
    " view_cos view_sin view_range"
    # `held` is the time since the person was at (held_x, held_y); `insistence` rises with it from 0 to 1.
    " held held_x held_y insistence veer setback"
    " load_sum peak_load speed_sum peak_speed walking_ticks",
    b1="injured",
)
# Where two people are in the swarm.
ENDS = record_type(u4="first second")
CONSTANTS = record_type(
    f8="repulsion repulsion_range stiffness friction relaxation_time door_zone rear_weight wall_weight"
    # `depth_ratio` is a body's depth over its width, 1 for circles.
    " sidestep_cos sidestep_sin injury_load density_scale"
    " door_density_scale step cutoff widest top_speed depth_ratio",
    # Pairs of people come first. Pairs of a person and a wall start at a whole block.
    i8="steps speed body_pairs first_wall_pair pairs",
    b1="is_ellipse sees_bodies walls_brake right_of_way squeeze_past injured_stay_down",
)


class Forces(NamedTuple):
    constants: Records
    """One record, which also counts this tick's pairs."""
    bodies: Records
    gaits: Records
    """For the headway equation, if it sets the speed."""
    swarm: Blocks
    """After the people comes one entry that stays at rest, as the second end of a pair with a wall."""
    ends: Records
    pairs: Blocks
    scratch: Blocks


def blocks_for(entries: int, block_length: int) -> Blocks:
    return np.zeros((entries // BLOCK + 1) * block_length, np.float32)


@inline_kernel
def place_in(block_length: int, entry: int) -> int:
    """Where an entry is in the first row of its block. Unsigned, which spares a test for a negative index."""
    unsigned = np.uint32(entry)
    return int(np.uint32((unsigned >> 6) * block_length + (unsigned & (BLOCK - 1))))


@inline_kernel
def whole_vectors(count: int) -> int:
    """The entries of one block to work on: a few stale ones are cheaper than a remainder loop."""
    return min((count + 15) & ~15, BLOCK)
