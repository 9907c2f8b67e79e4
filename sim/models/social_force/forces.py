"""The forces between bodies and with walls: Odeychuk et al. (2015), eq. 5 and 6."""

from typing import NamedTuple

from sim.compiled.exponential import exp
from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, FloatVector, bits, maximum, minimum, root, spread, where
from sim.compiled.simd.memory import (
    add_scattered,
    gather,
    gather_difference,
    load,
    store,
)
from sim.models.social_force import records as row
from sim.models.social_force.records import ARM, BATCH, Forces

_LARGEST_EXPONENT = 2.0
"""Beyond an overlap of 2 B the social force stops growing, which keeps any constants stable."""
# Where the rows of `SimdBuffers.batch` start: what is fetched, then what is worked out.
_ROWS = range(0, row.BATCH_ROWS * BATCH, BATCH)
_X, _Y, _VX, _VY, _FACING_X, _FACING_Y, _OTHER_FACING_X, _OTHER_FACING_Y = _ROWS[:8]
_NX, _NY, _SOCIAL, _PRESSURE, _DRAG, _TORQUE, _OTHER_TORQUE = _ROWS[8:]

Direction = tuple[FloatVector, FloatVector]
Circles = tuple[FloatVector, FloatVector, FloatVector, FloatVector]
"""Of two circles: the gap between them, the offset of their centres, and their summed radii."""


class _Law(NamedTuple):
    repulsion: FloatVector
    inverse_range: FloatVector
    stiffness: FloatVector
    friction: FloatVector


@kernel
def add_forces(forces: Forces) -> None:
    """A batch of pairs at a time, in short loops, whose rounds the processor can overlap."""
    constants = forces.constants[0]
    law = _Law(
        spread(constants.repulsion),
        spread(constants.inverse_range),
        spread(constants.stiffness),
        spread(constants.friction),
    )
    for start in range(0, constants.pairs, BATCH):
        count = min(constants.pairs - start, BATCH)
        for at in range(0, count, WIDTH):
            _fetch_motions(forces, start + at, at)
        # Constant arguments give each shape its own loop.
        if constants.is_ellipse:
            for at in range(0, count, WIDTH):
                _fetch_facings(forces, start + at, at)
            for at in range(0, count, WIDTH):
                _push_apart(forces, law, start + at, at, True)
        else:
            for at in range(0, count, WIDTH):
                _push_apart(forces, law, start + at, at, False)
        for at in range(0, count, WIDTH):
            _add_to_ends(forces, start + at, at)


@inline_kernel
def _fetch_motions(forces: Forces, pair: int, at: int) -> None:
    pairs, motions, batch = forces.pairs, forces.buffers.motions, forces.buffers.batch
    if pair < forces.constants[0].body_pairs:
        x, y, vx, vy = gather_difference(motions, pairs.first_offsets, pair, pairs.second_offsets)
    else:
        x, y, vx, vy = gather(motions, pairs.first_offsets, pair)
    store(batch, _X + at, x + load(pairs.values[row.OFFSET_X], pair))
    store(batch, _Y + at, y + load(pairs.values[row.OFFSET_Y], pair))
    store(batch, _VX + at, vx)
    store(batch, _VY + at, vy)


@inline_kernel
def _fetch_facings(forces: Forces, pair: int, at: int) -> None:
    batch = forces.buffers.batch
    x, y, _, _ = gather(forces.buffers.turns, forces.pairs.first_offsets, pair)
    other_x, other_y, _, _ = gather(forces.buffers.turns, forces.pairs.second_offsets, pair)
    store(batch, _FACING_X + at, x)
    store(batch, _FACING_Y + at, y)
    store(batch, _OTHER_FACING_X + at, other_x)
    store(batch, _OTHER_FACING_Y + at, other_y)


@inline_kernel
def _push_apart(forces: Forces, law: _Law, pair: int, at: int, is_ellipse: bool) -> None:
    """The social force `A exp(o / B)`, the normal force `k o`, and the sliding friction `eta o dv`."""
    constants, values, batch = forces.constants[0], forces.pairs.values, forces.buffers.batch
    x, y = load(batch, _X + at), load(batch, _Y + at)
    size, other_size = load(values[row.FIRST_SIZE], pair), load(values[row.SECOND_SIZE], pair)
    radii = size + other_size
    facing = load(batch, _FACING_X + at), load(batch, _FACING_Y + at)
    other_facing = load(batch, _OTHER_FACING_X + at), load(batch, _OTHER_FACING_Y + at)
    if is_ellipse:
        _, x, y, radii = nearest_circles(x, y, size, facing, other_size, other_facing, constants.depth_ratio)
    # The nudge gives two people at one point a direction in which to part.
    x += 1e-12
    distance = root(x * x + y * y)
    overlap, inverse = radii - distance, 1 / distance
    nx, ny = x * inverse, y * inverse
    social, overlap = social_force(law.repulsion, law.inverse_range, overlap), maximum(overlap, 0)
    pressure, sliding = law.stiffness * overlap, ny * load(batch, _VX + at) - nx * load(batch, _VY + at)
    drag = minimum(law.friction * overlap, load(values[row.MOST_FRICTION], pair)) * sliding
    store(batch, _NX + at, nx)
    store(batch, _NY + at, ny)
    store(batch, _SOCIAL + at, social)
    store(batch, _PRESSURE + at, pressure)
    store(batch, _DRAG + at, drag)
    if is_ellipse:
        store(batch, _TORQUE + at, pressure * _lever(nx, ny, size, facing, constants.depth_ratio))
        lever = _lever(-nx, -ny, other_size, other_facing, constants.depth_ratio)
        store(batch, _OTHER_TORQUE + at, pressure * lever)


@inline_kernel
def social_force(repulsion: FloatVector, inverse_range: FloatVector, overlap: FloatVector) -> FloatVector:
    """The overlap is negative where there is a gap."""
    return repulsion * exp(maximum(minimum(overlap * inverse_range, _LARGEST_EXPONENT), -12))


@inline_kernel
def _add_to_ends(forces: Forces, pair: int, at: int) -> None:
    constants, buffers, batch = forces.constants[0], forces.buffers, forces.buffers.batch
    first, second, values = forces.pairs.first_offsets, forces.pairs.second_offsets, forces.pairs.values
    nx, ny, social = load(batch, _NX + at), load(batch, _NY + at), load(batch, _SOCIAL + at)
    pressure, drag = load(batch, _PRESSURE + at), load(batch, _DRAG + at)
    fx, fy = pressure * nx - drag * ny, pressure * ny + drag * nx
    felt = social * load(values[row.FIRST_WEIGHT], pair)
    other_felt = social * load(values[row.SECOND_WEIGHT], pair)
    if pair >= constants.body_pairs:
        add_scattered(buffers.repulsions, first, pair, felt * nx, felt * ny, 0, 0)
        if bits(pressure > 0):
            add_scattered(buffers.pushes, first, pair, fx, fy, pressure, load(batch, _TORQUE + at))
        return
    # Weighting those ahead above those behind is a net force on a crowd, which `integrate` must limit.
    if constants.rear_weight < 1:
        add_scattered(buffers.repulsions, first, pair, 0, 0, felt * nx, felt * ny)
        add_scattered(buffers.repulsions, second, pair, 0, 0, -other_felt * nx, -other_felt * ny)
        if not bits(pressure > 0):
            return
        felt = other_felt = spread(0)
    torque, other_torque = load(batch, _TORQUE + at), load(batch, _OTHER_TORQUE + at)
    add_scattered(buffers.pushes, first, pair, fx + felt * nx, fy + felt * ny, pressure, torque)
    add_scattered(
        buffers.pushes, second, pair, -fx - other_felt * nx, -fy - other_felt * ny, pressure, other_torque
    )


@inline_kernel
def nearest_circles(
    x: FloatVector,
    y: FloatVector,
    size: FloatVector,
    facing: Direction,
    other_size: FloatVector,
    other_facing: Direction,
    depth_ratio: float,
) -> Circles:
    """The nearest two of the bodies' torsos and arms."""
    lever, other_lever = (1 - ARM) * size, (1 - ARM) * other_size
    ax, ay = -lever * facing[1], lever * facing[0]
    bx, by = -other_lever * other_facing[1], other_lever * other_facing[0]
    torso, other_torso = depth_ratio * size, depth_ratio * other_size
    arm, other_arm = ARM * size, ARM * other_size
    best = (root(x * x + y * y) - torso - other_torso, x, y, torso + other_torso)
    best = _or_either_side(best, x, y, ax, ay, arm + other_torso)
    best = _or_either_side(best, x, y, bx, by, torso + other_arm)
    best = _or_either_side(best, x + ax, y + ay, bx, by, arm + other_arm)
    return _or_either_side(best, x - ax, y - ay, bx, by, arm + other_arm)


@inline_kernel
def _or_either_side(
    best: Circles, x: FloatVector, y: FloatVector, ax: FloatVector, ay: FloatVector, radii: FloatVector
) -> Circles:
    """The best so far, or the offset plus or minus a shoulder, whichever leaves the smallest gap."""
    adds = x * ax + y * ay < 0
    x, y = x + where(adds, ax, -ax), y + where(adds, ay, -ay)
    gap = root(x * x + y * y) - radii
    wins = gap < best[0]
    return (
        minimum(gap, best[0]),
        where(wins, x, best[1]),
        where(wins, y, best[2]),
        where(wins, radii, best[3]),
    )


@inline_kernel
def _lever(
    nx: FloatVector, ny: FloatVector, size: FloatVector, facing: Direction, depth_ratio: float
) -> FloatVector:
    """Torque for each newton along the normal. The circle that reaches furthest against it is touched."""
    across, arm = ny * facing[0] - nx * facing[1], (1 - ARM) * size
    is_arm = abs(across) > (depth_ratio - ARM) * (1 / (1 - ARM))
    return (nx * facing[0] + ny * facing[1]) * where(is_arm, where(across > 0, arm, -arm), 0)
