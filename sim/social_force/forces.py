"""The forces between bodies and with walls: Odeychuk et al. (2015), eq. 5 and 6.

Pairs go through three passes, a block at a time: gather their offsets, work out all social forces in a loop
without branches that the compiler vectorises, then scatter the results and add contact where bodies touch.
"""

import numpy as np
from numpy import float32 as single

from sim.kernel import inline_kernel, kernel
from sim.routing.records import Record, Records
from sim.social_force import records as row
from sim.social_force.records import ARM, BLOCK, PAIR_BLOCK, Blocks, Forces, place_in, whole_vectors

# Rows of the scratch block. X and Y hold an offset, then the unit vector from the second body to the first.
X, Y, RADII, OVERLAP, FIRST_FX, FIRST_FY, SECOND_FX, SECOND_FY = range(0, 8 * BLOCK, BLOCK)
FIRST_FACING_X, FIRST_FACING_Y, SECOND_FACING_X, SECOND_FACING_Y = range(8 * BLOCK, 12 * BLOCK, BLOCK)
_LARGEST_EXPONENT = 2.0
"""Beyond an overlap of 2 B the social force stops growing, which keeps any constants stable."""
_FRICTION_SHARE = 0.4
"""One contact's friction takes at most this share of the sliding in a step, so six cannot overshoot."""

Candidate = tuple[np.float32, np.float32, np.float32, np.float32]


@inline_kernel
def exp(x: np.float32) -> np.float32:
    """e^x for -12 <= x <= 2: the Taylor series of e^(x/16), raised to the 16th power."""
    x = x * single(1 / 16)
    value = single(1 / 24) + x * (single(1 / 120) + x * single(1 / 720))
    value = single(1) + x * (single(1) + x * (single(1 / 2) + x * (single(1 / 6) + x * value)))
    for _ in range(4):
        value = value * value
    return value


@kernel
def add_forces(forces: Forces) -> None:
    constants, swarm, scratch = forces.constants[0], forces.swarm, forces.scratch
    for start in range(0, constants.pairs, BLOCK):
        with_walls = start >= constants.first_wall_pair
        ends = forces.ends[
            start : min(start + BLOCK, constants.pairs if with_walls else constants.body_pairs)
        ]
        pairs, count = forces.pairs[place_in(PAIR_BLOCK, start) :], whole_vectors(len(ends))
        _gather(swarm, ends, scratch, constants.is_ellipse)
        if constants.is_ellipse:
            _pick_nearest_circles(pairs, scratch, count, single(constants.depth_ratio))
        else:
            _place_circles(pairs, scratch, count)
        _repel(pairs, scratch, count, single(constants.repulsion), single(1 / constants.repulsion_range))
        if with_walls:
            for k in range(len(ends)):
                swarm[ends[k].first + row.WALL_FX] += scratch[FIRST_FX + k]
                swarm[ends[k].first + row.WALL_FY] += scratch[FIRST_FY + k]
        else:
            for k in range(len(ends)):
                first, second = ends[k].first, ends[k].second
                swarm[first + row.FX] += scratch[FIRST_FX + k]
                swarm[first + row.FY] += scratch[FIRST_FY + k]
                swarm[second + row.FX] -= scratch[SECOND_FX + k]
                swarm[second + row.FY] -= scratch[SECOND_FY + k]
        _add_contacts(constants, swarm, ends, scratch)


@inline_kernel
def _gather(swarm: Blocks, ends: Records, scratch: Blocks, is_ellipse: bool) -> None:
    for k in range(len(ends)):
        first, second = ends[k].first, ends[k].second
        scratch[X + k] = swarm[first + row.X] - swarm[second + row.X]
        scratch[Y + k] = swarm[first + row.Y] - swarm[second + row.Y]
        if is_ellipse:
            scratch[FIRST_FACING_X + k] = swarm[first + row.FACING_X]
            scratch[FIRST_FACING_Y + k] = swarm[first + row.FACING_Y]
            scratch[SECOND_FACING_X + k] = swarm[second + row.FACING_X]
            scratch[SECOND_FACING_Y + k] = swarm[second + row.FACING_Y]


@inline_kernel
def _place_circles(pairs: Blocks, scratch: Blocks, count: int) -> None:
    for k in range(count):
        scratch[X + k] += pairs[row.OFFSET_X + k]
        scratch[Y + k] += pairs[row.OFFSET_Y + k]
        scratch[RADII + k] = pairs[row.FIRST_SIZE + k] + pairs[row.SECOND_SIZE + k]


@inline_kernel
def _pick_nearest_circles(pairs: Blocks, scratch: Blocks, count: int, depth_ratio: np.float32) -> None:
    """Leave the offset and the summed radii of the nearest two of the bodies' circles."""
    for k in range(count):
        x, y = scratch[X + k] + pairs[row.OFFSET_X + k], scratch[Y + k] + pairs[row.OFFSET_Y + k]
        size, other_size = pairs[row.FIRST_SIZE + k], pairs[row.SECOND_SIZE + k]
        lever, other_lever = single(1 - ARM) * size, single(1 - ARM) * other_size
        ax, ay = -lever * scratch[FIRST_FACING_Y + k], lever * scratch[FIRST_FACING_X + k]
        bx, by = -other_lever * scratch[SECOND_FACING_Y + k], other_lever * scratch[SECOND_FACING_X + k]
        torso, other_torso = depth_ratio * size, depth_ratio * other_size
        arm, other_arm = single(ARM) * size, single(ARM) * other_size
        best = (np.sqrt(x * x + y * y) - torso - other_torso, x, y, torso + other_torso)
        best = _or_either_side(best, x, y, ax, ay, arm + other_torso)
        best = _or_either_side(best, x, y, bx, by, torso + other_arm)
        best = _or_either_side(best, x + ax, y + ay, bx, by, arm + other_arm)
        best = _or_either_side(best, x - ax, y - ay, bx, by, arm + other_arm)
        scratch[X + k], scratch[Y + k], scratch[RADII + k] = best[1], best[2], best[3]


@inline_kernel
def _or_either_side(
    best: Candidate, x: np.float32, y: np.float32, ax: np.float32, ay: np.float32, radii: np.float32
) -> Candidate:
    """The best so far, or the offset plus or minus a shoulder, whichever leaves the smallest gap."""
    sign = single(1) if x * ax + y * ay < 0 else single(-1)
    x, y = x + sign * ax, y + sign * ay
    gap = np.sqrt(x * x + y * y) - radii
    return (gap, x, y, radii) if gap < best[0] else best


@inline_kernel
def _repel(pairs: Blocks, scratch: Blocks, count: int, strength: np.float32, rate: np.float32) -> None:
    """From offsets and summed radii to unit vectors, overlaps and the social force `A exp(overlap / B)`."""
    for k in range(count):
        # The nudge gives two people at one point a direction in which to part.
        x, y = scratch[X + k] + single(1e-12), scratch[Y + k]
        distance = np.sqrt(x * x + y * y)
        overlap, inverse = scratch[RADII + k] - distance, single(1) / distance
        x, y = x * inverse, y * inverse
        push = strength * exp(max(min(overlap * rate, single(_LARGEST_EXPONENT)), single(-12)))
        first, second = push * pairs[row.FIRST_WEIGHT + k], push * pairs[row.SECOND_WEIGHT + k]
        scratch[X + k], scratch[Y + k], scratch[OVERLAP + k] = x, y, overlap
        scratch[FIRST_FX + k], scratch[FIRST_FY + k] = first * x, first * y
        scratch[SECOND_FX + k], scratch[SECOND_FY + k] = second * x, second * y


@inline_kernel
def _add_contacts(constants: Record, swarm: Blocks, ends: Records, scratch: Blocks) -> None:
    """The normal force `k o`, and the friction `eta o dv`, which opposes the sliding."""
    stiffness, friction = single(constants.stiffness), single(constants.friction)
    most_friction, is_ellipse = single(_FRICTION_SHARE / constants.step), constants.is_ellipse
    for k in range(len(ends)):
        overlap = scratch[OVERLAP + k]
        if overlap > 0:
            first, second, nx, ny = ends[k].first, ends[k].second, scratch[X + k], scratch[Y + k]
            vx, vy = (
                swarm[first + row.VX] - swarm[second + row.VX],
                swarm[first + row.VY] - swarm[second + row.VY],
            )
            inverse_mass = swarm[first + row.INVERSE_MASS] + swarm[second + row.INVERSE_MASS]
            drag = min(friction * overlap, most_friction / inverse_mass) * (ny * vx - nx * vy)
            pressure = stiffness * overlap
            fx, fy = pressure * nx - drag * ny, pressure * ny + drag * nx
            _receive(swarm, first, fx, fy, pressure)
            _receive(swarm, second, -fx, -fy, pressure)
            if is_ellipse:
                _twist(swarm, first, nx, ny, pressure, constants.depth_ratio)
                _twist(swarm, second, -nx, -ny, pressure, constants.depth_ratio)


@inline_kernel
def _receive(swarm: Blocks, at: int, fx: np.float32, fy: np.float32, pressure: np.float32) -> None:
    swarm[at + row.FX] += fx
    swarm[at + row.FY] += fy
    swarm[at + row.LOAD] += pressure


@inline_kernel
def _twist(
    swarm: Blocks, at: int, nx: np.float32, ny: np.float32, pressure: np.float32, depth_ratio: float
) -> None:
    """The circle that is touched is the one that reaches furthest against the normal; an arm has a lever."""
    facing_x, facing_y = swarm[at + row.FACING_X], swarm[at + row.FACING_Y]
    across, lever = ny * facing_x - nx * facing_y, single(1 - ARM) * swarm[at + row.HALF_WIDTH]
    lever = lever if across > 0 else -lever
    lever = lever if abs(across) > single((depth_ratio - ARM) * (1 / (1 - ARM))) else single(0)
    swarm[at + row.TORQUE] += pressure * (nx * facing_x + ny * facing_y) * lever
