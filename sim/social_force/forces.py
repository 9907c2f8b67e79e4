"""The forces between bodies and with walls: Odeychuk et al. (2015), eq. 5 and 6.

Pairs go through three passes, a block at a time: gather their offsets, work out all social forces in a loop
without branches that the compiler vectorises, then scatter the results and add contact where bodies touch.
"""

from math import sqrt

import numpy as np
from numpy import float32 as single
from numpy.typing import NDArray

from sim.kernel import inline_kernel, kernel
from sim.routing.lookup import along_and_side
from sim.routing.records import Record, Site
from sim.social_force.records import ARM, BLOCK, Forces
from sim.walking.records import Crowd

Block = NDArray[np.float32]
# Rows of the block. X and Y hold an offset, and then the unit vector from the second body to the first.
X, Y, OVERLAP, PUSH = 0, BLOCK, 2 * BLOCK, 3 * BLOCK
SHOULDER_X, SHOULDER_Y, WIDTH, DEPTH, SECOND = 4 * BLOCK, 5 * BLOCK, 6 * BLOCK, 7 * BLOCK, 4 * BLOCK
LARGEST_EXPONENT = 2.0
"""Beyond an overlap of 2 B the social force stops growing, which keeps any constants stable."""
_FRICTION_SHARE = 0.4
"""One contact's friction takes at most this share of the sliding in a step, so six cannot overshoot."""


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
def add_body_forces(crowd: Crowd, forces: Forces) -> None:
    constants, block = forces.constants[0], forces.block
    for start in range(0, constants.pairs, BLOCK):
        pairs = forces.pairs[start : min(start + BLOCK, constants.pairs)]
        count = len(pairs)
        if constants.is_ellipse:
            for k in range(count):
                i, j = pairs[k].first, pairs[k].second
                one, other = crowd.walkers[i], crowd.walkers[j]
                block[X + k], block[Y + k] = one.x - other.x, one.y - other.y
                _gather_shape(block, k, one, forces.bodies[i])
                _gather_shape(block, SECOND + k, other, forces.bodies[j])
            _pick_nearest_circles(block, count)
        else:
            for k in range(count):
                one, other = crowd.walkers[pairs[k].first], crowd.walkers[pairs[k].second]
                block[X + k], block[Y + k] = one.x - other.x, one.y - other.y
                block[OVERLAP + k] = one.half_width + other.half_width
        _repel(block, count, constants.repulsion, constants.repulsion_range)
        for k in range(count):
            pair = pairs[k]
            one_body, other_body = forces.bodies[pair.first], forces.bodies[pair.second]
            push_x, push_y = block[PUSH + k] * block[X + k], block[PUSH + k] * block[Y + k]
            one_body.fx += pair.first_weight * push_x
            one_body.fy += pair.first_weight * push_y
            other_body.fx -= pair.second_weight * push_x
            other_body.fy -= pair.second_weight * push_y
            if block[OVERLAP + k] > 0:
                _touch_body(crowd, forces, pair, block[X + k], block[Y + k], block[OVERLAP + k])


@kernel
def add_wall_forces(site: Site, crowd: Crowd, forces: Forces) -> None:
    constants, block = forces.constants[0], forces.block
    for start in range(0, constants.wall_pairs, BLOCK):
        pairs = forces.wall_pairs[start : min(start + BLOCK, constants.wall_pairs)]
        for k in range(len(pairs)):
            walker, wall = crowd.walkers[pairs[k].walker], site.walls[pairs[k].wall]
            dx, dy = _offset_from_wall(wall, walker.x, walker.y)
            radius = walker.half_width
            if constants.is_ellipse:
                dx, dy, radius = _nearest_circle_to_wall(wall, walker, forces.bodies[pairs[k].walker], dx, dy)
            block[X + k], block[Y + k], block[OVERLAP + k] = dx, dy, radius
        _repel(block, len(pairs), constants.repulsion * constants.wall_weight, constants.repulsion_range)
        for k in range(len(pairs)):
            index = pairs[k].walker
            body = forces.bodies[index]
            body.wall_fx += block[PUSH + k] * block[X + k]
            body.wall_fy += block[PUSH + k] * block[Y + k]
            if block[OVERLAP + k] > 0:
                walker, nx, ny = crowd.walkers[index], block[X + k], block[Y + k]
                sliding = nx * walker.vy - ny * walker.vx
                pressure, drag = _contact(constants, block[OVERLAP + k], sliding, body.inverse_mass)
                _receive(constants, walker, body, nx, ny, pressure, drag)


@inline_kernel
def _offset_from_wall(wall: Record, x: float, y: float) -> tuple[float, float]:
    """From the wall's nearest point; far away if that point is not this wall's, so that a corner counts once."""
    along, side = along_and_side(wall, x, y)
    if along < 0:
        dx, dy = x - wall.x, y - wall.y
        if wall.corner and dx * wall.before_x + dy * wall.before_y >= 0:
            return dx, dy
    elif along < wall.length:
        if side > 0:
            return -side * wall.uy, side * wall.ux
    elif wall.free_end:
        return x - wall.x - wall.length * wall.ux, y - wall.y - wall.length * wall.uy
    return 1e3, 0.0


@inline_kernel
def _nearest_circle_to_wall(
    wall: Record, walker: Record, body: Record, dx: float, dy: float
) -> tuple[float, float, float]:
    """The offset and radius of the torso or an arm, whichever is nearer the point that faces the centre."""
    lever = (1 - ARM) * walker.half_width
    lever *= 1 if dy * walker.facing_x - dx * walker.facing_y < 0 else -1
    arm_x, arm_y, arm = dx - lever * walker.facing_y, dy + lever * walker.facing_x, ARM * walker.half_width
    along = along_and_side(wall, walker.x, walker.y)[0]
    if 0 <= along < wall.length and dx < 1e3:
        side = arm_y * wall.ux - arm_x * wall.uy
        # An arm can be pressed past the wall's face; it must still be pushed back to the front.
        arm += max(1e-3 - side, 0.0)
        arm_x, arm_y = -max(side, 1e-3) * wall.uy, max(side, 1e-3) * wall.ux
    if sqrt(arm_x * arm_x + arm_y * arm_y) - arm < sqrt(dx * dx + dy * dy) - body.half_depth:
        return arm_x, arm_y, arm
    return dx, dy, body.half_depth


@inline_kernel
def _gather_shape(block: Block, k: int, walker: Record, body: Record) -> None:
    block[SHOULDER_X + k], block[SHOULDER_Y + k] = -walker.facing_y, walker.facing_x
    block[WIDTH + k], block[DEPTH + k] = walker.half_width, body.half_depth


@inline_kernel
def _whole_vectors(count: int) -> int:
    """Working on a few stale entries is cheaper than a remainder loop."""
    return (count + 15) & ~15


@kernel
def _pick_nearest_circles(block: Block, count: int) -> None:
    """Turn offsets of bodies into the offset and summed radii of the nearest two of their circles."""
    for k in range(_whole_vectors(count)):
        x, y = block[X + k], block[Y + k]
        lever, other_lever = single(1 - ARM) * block[WIDTH + k], single(1 - ARM) * block[SECOND + WIDTH + k]
        ax, ay = lever * block[SHOULDER_X + k], lever * block[SHOULDER_Y + k]
        bx, by = other_lever * block[SECOND + SHOULDER_X + k], other_lever * block[SECOND + SHOULDER_Y + k]
        torso, other_torso = block[DEPTH + k], block[SECOND + DEPTH + k]
        arm, other_arm = single(ARM) * block[WIDTH + k], single(ARM) * block[SECOND + WIDTH + k]
        best = _candidate(x, y, torso + other_torso)
        near_x, near_y = _nearer_side(x, y, ax, ay)
        best = _nearer(best, _candidate(near_x, near_y, arm + other_torso))
        near_x, near_y = _nearer_side(x, y, bx, by)
        best = _nearer(best, _candidate(near_x, near_y, torso + other_arm))
        near_x, near_y = _nearer_side(x + ax, y + ay, bx, by)
        best = _nearer(best, _candidate(near_x, near_y, arm + other_arm))
        near_x, near_y = _nearer_side(x - ax, y - ay, bx, by)
        best = _nearer(best, _candidate(near_x, near_y, arm + other_arm))
        block[X + k], block[Y + k], block[OVERLAP + k] = best[1], best[2], best[3]


Candidate = tuple[np.float32, np.float32, np.float32, np.float32]


@inline_kernel
def _candidate(x: np.float32, y: np.float32, radii: np.float32) -> Candidate:
    return np.sqrt(x * x + y * y) - radii, x, y, radii


@inline_kernel
def _nearer(one: Candidate, other: Candidate) -> Candidate:
    return other if other[0] < one[0] else one


@inline_kernel
def _nearer_side(
    x: np.float32, y: np.float32, ax: np.float32, ay: np.float32
) -> tuple[np.float32, np.float32]:
    sign = single(1) if x * ax + y * ay < 0 else single(-1)
    return x + sign * ax, y + sign * ay


@kernel
def _repel(block: Block, count: int, strength: float, decay_length: float) -> None:
    """From offsets and summed radii to unit vectors, overlaps and the social force `A exp(overlap / B)`."""
    amplitude, rate = single(strength), single(1 / decay_length)
    for k in range(_whole_vectors(count)):
        # The nudge gives two people at one point a direction in which to part.
        x, y = block[X + k] + single(1e-12), block[Y + k]
        distance = np.sqrt(x * x + y * y)
        overlap, inverse = block[OVERLAP + k] - distance, single(1) / distance
        exponent = min(overlap * rate, single(LARGEST_EXPONENT))
        push = amplitude * exp(max(exponent, single(-12)))
        block[X + k], block[Y + k], block[OVERLAP + k] = x * inverse, y * inverse, overlap
        block[PUSH + k] = push if exponent > single(-12) else single(0)


@inline_kernel
def _contact(constants: Record, overlap: float, sliding: float, inverse_mass: float) -> tuple[float, float]:
    """The normal force `k o` and the friction `eta o dv`, which opposes the sliding."""
    most = _FRICTION_SHARE / (constants.step * inverse_mass)
    return constants.stiffness * overlap, -min(constants.friction * overlap, most) * sliding


@inline_kernel
def _touch_body(crowd: Crowd, forces: Forces, pair: Record, nx: float, ny: float, overlap: float) -> None:
    constants, one, other = forces.constants[0], crowd.walkers[pair.first], crowd.walkers[pair.second]
    one_body, other_body = forces.bodies[pair.first], forces.bodies[pair.second]
    sliding = nx * (one.vy - other.vy) - ny * (one.vx - other.vx)
    pressure, drag = _contact(constants, overlap, sliding, one_body.inverse_mass + other_body.inverse_mass)
    _receive(constants, one, one_body, nx, ny, pressure, drag)
    _receive(constants, other, other_body, -nx, -ny, pressure, drag)


@inline_kernel
def _receive(
    constants: Record, walker: Record, body: Record, nx: float, ny: float, pressure: float, drag: float
) -> None:
    fx, fy = pressure * nx - drag * ny, pressure * ny + drag * nx
    body.fx += fx
    body.fy += fy
    body.tick_load += pressure
    if constants.is_ellipse:
        # The circle that is touched is the one that reaches furthest against the normal.
        across = ny * walker.facing_x - nx * walker.facing_y
        lever = (1 - ARM) * walker.half_width
        if lever * abs(across) + ARM * walker.half_width > body.half_depth:
            ahead = nx * walker.facing_x + ny * walker.facing_y
            body.torque += pressure * ahead * (lever if across > 0 else -lever)
