"""Each tick: who is near enough to whom, or to which wall, to feel a force."""

import numpy as np

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, FloatVector, bits, spread
from sim.compiled.simd.memory import append_lanes, fill, gather, load, store, to_offsets
from sim.continuous.neighbours import slab_of, spot_ahead
from sim.continuous.records import SPOT_SIZE, SPOT_SLAB, SPOT_X, SPOT_Y, Crowd
from sim.models.social_force import records as row
from sim.models.social_force.records import OUT_OF_REACH, Forces, Pairs
from sim.models.social_force.weights import FRICTION_SHARE, weigh_pairs
from sim.routing.lookup import along_and_side
from sim.routing.records import HEADROOM, TILE_RADIUS, NavigationGrid, Record

_FACE_RADIUS = 64.0
"""A wall's face acts as a circle this large, m, so walls take the same vectorised path as bodies."""
_EVERY_LANE = (1 << WIDTH) - 1

Counts = tuple[int, int]
"""Of close and of distant pairs."""


@kernel
def list_pairs(grid: NavigationGrid, crowd: Crowd, forces: Forces) -> bool:
    """Return False if the lists need more room."""
    constants, idle = forces.constants[0], crowd.clock[0].present
    close, distant = _list_bodies(crowd, forces)
    if close < 0:
        return False
    constants.distant_pairs = _weigh(grid, crowd, forces, forces.distant_pairs, distant)
    constants.body_pairs = _weigh(grid, crowd, forces, forces.pairs, close)
    count = _list_walls(grid, crowd, forces, constants.body_pairs)
    if count < 0:
        return False
    constants.pairs = _pad(forces.pairs, count, idle)
    for at in range(0, constants.pairs, WIDTH):
        to_offsets(forces.pairs.first_offsets, forces.pairs.first, at)
        to_offsets(forces.pairs.second_offsets, forces.pairs.second, at)
    return True


@inline_kernel
def _weigh(grid: NavigationGrid, crowd: Crowd, forces: Forces, pairs: Pairs, count: int) -> int:
    _pad(pairs, count, crowd.clock[0].present)
    weigh_pairs(grid, crowd, forces, pairs, count)
    return _pad(pairs, count, crowd.clock[0].present)


@inline_kernel
def _pad(pairs: Pairs, count: int, idle: int) -> int:
    """Fill the last lanes with pairs that feel nothing; return the new count."""
    append_lanes(pairs.first, count, idle, _EVERY_LANE)
    append_lanes(pairs.second, count, idle, _EVERY_LANE)
    for quantity in range(len(pairs.values)):
        store(pairs.values[quantity], count, OUT_OF_REACH if quantity == row.OFFSET_X else 0.0)
    return -(-count // WIDTH) * WIDTH


@inline_kernel
def _list_bodies(crowd: Crowd, forces: Forces) -> Counts:
    """Each pair once: a person looks at the later spots of their own row, the next row and the next slab."""
    clock, starts, counts = crowd.clock[0], crowd.cell_starts, (0, 0)
    row_stride, cell_mask, present = clock.row_stride, clock.cell_mask, clock.present
    gaps = spread(forces.constants[0].close_gap), spread(forces.constants[0].cutoff)
    room, high_slab = len(forces.pairs.first) - 2 * present - 2 * WIDTH, clock.high_slab
    for slot in range(present):
        spot, place, before = crowd.spots[slot], forces.buffers.places[slot], counts
        if max(counts) >= room:
            return -1, -1
        size = spread(place.half_width)
        own = spread(place.x), spread(place.y), size + gaps[0], size + gaps[1]
        cell, own_end = (spot.cell + row_stride - 1) & cell_mask, starts[spot.cell + 2]
        start, end = starts[cell], starts[cell + 3]
        counts = _add_near(crowd, forces, own, spot.slab, slot + 1, own_end, counts)
        counts = _add_near(crowd, forces, own, spot.slab, start, end, counts)
        furthest = max(own_end, end)
        if spot.slab < high_slab and slab_of(spot.z + HEADROOM) > spot.slab:
            for rows_on in range(-1, 2):
                cell = (spot.cell + clock.slab_stride + rows_on * row_stride - 1) & cell_mask
                start, end = starts[cell], starts[cell + 3]
                if start < end:
                    counts = _add_near(crowd, forces, own, spot.slab + 1, start, end, counts)
                    furthest = max(furthest, end)
        repeats_from = present if furthest > present else 0
        _finish_pairs_of(forces.pairs, slot, before[0], counts[0], repeats_from)
        _finish_pairs_of(forces.distant_pairs, slot, before[1], counts[1], repeats_from)
    return counts


@inline_kernel
def _add_near(
    crowd: Crowd,
    forces: Forces,
    own: tuple[FloatVector, ...],
    slab: int,
    start: int,
    end: int,
    counts: Counts,
) -> Counts:
    """List those among the spots from `start` to `end` who are within either reach of an x and y."""
    spots, (x, y, close_reach, reach), at = crowd.spot_rows, own, int(np.int64(start))
    while True:
        dx, dy, size = load(spots[SPOT_X], at) - x, load(spots[SPOT_Y], at) - y, load(spots[SPOT_SIZE], at)
        squared, limit, close_limit = dx * dx + dy * dy, size + reach, size + close_reach
        near = bits((squared < limit * limit) & (load(spots[SPOT_SLAB], at) == slab))
        near &= (1 << min(end - at, WIDTH)) - 1
        close = near & bits(squared < close_limit * close_limit)
        counts = (
            append_lanes(forces.pairs.second, counts[0], at, close),
            append_lanes(forces.distant_pairs.second, counts[1], at, near ^ close),
        )
        at += WIDTH
        if at >= end:
            return counts


@inline_kernel
def _finish_pairs_of(pairs: Pairs, slot: int, start: int, end: int, repeats_from: int) -> None:
    at = start
    while True:
        fill(pairs.first, at, slot)
        at += WIDTH
        if at >= end:
            break
    # The grid repeats its first spots after the last.
    if repeats_from:
        for pair in range(start, end):
            pairs.second[pair] -= repeats_from * (pairs.second[pair] >= repeats_from)


@inline_kernel
def _list_walls(grid: NavigationGrid, crowd: Crowd, forces: Forces, start: int) -> int:
    constants, pairs, count = forces.constants[0], forces.pairs, start
    end = _list_wall_candidates(grid, crowd, forces, start)
    if end < 0:
        return -1
    for candidate in range(start, end):
        slot = pairs.first[candidate]
        spot, motion = crowd.spots[slot], forces.buffers.motions[slot]
        dx, dy, radius = _as_circle(grid.walls[pairs.second[candidate]], spot.x, spot.y)
        pairs.first[count], pairs.values[row.SECOND_SIZE, count] = slot, radius
        pairs.values[row.OFFSET_X, count], pairs.values[row.OFFSET_Y, count] = dx - motion.x, dy - motion.y
        reach = crowd.walkers[spot.walker].half_width + constants.cutoff
        count += dx * dx + dy * dy < (reach + radius) ** 2
    idle = crowd.clock[0].present
    fill(pairs.first, count, idle)
    for at in range(start, count, WIDTH):
        _complete_wall_pairs(forces, at, idle)
    return count


@inline_kernel
def _list_wall_candidates(grid: NavigationGrid, crowd: Crowd, forces: Forces, count: int) -> int:
    """Pair slots with the segments that may be felt. Each is written down and then counted or not."""
    pairs, cutoff = forces.pairs, forces.constants[0].cutoff
    for slot in range(crowd.clock[0].present):
        spot_ahead(crowd, forces.bodies, slot)
        walker = crowd.walkers[crowd.spots[slot].walker]
        x, y, reach = walker.x, walker.y, walker.half_width + cutoff
        if walker.clearance >= reach:
            continue
        first, last = grid.wall_starts[walker.tile], grid.wall_starts[walker.tile + 1]
        if count + last - first + WIDTH >= len(pairs.first):
            return -1
        for entry in range(first, last):
            nearby = grid.nearby_walls[entry]
            if nearby.distance > reach + TILE_RADIUS:
                break
            wall, pairs.first[count], pairs.second[count] = grid.walls[nearby.segment], slot, nearby.segment
            along, side = along_and_side(wall, x, y)
            count += max(abs(side), max(-along, along - wall.length)) < reach + 1e-9
    return count


@inline_kernel
def _complete_wall_pairs(forces: Forces, at: int, idle: int) -> None:
    constants, values = forces.constants[0], forces.pairs.values
    _, _, half_width, inverse_mass = gather(forces.buffers.places, forces.pairs.first, at)
    fill(forces.pairs.second, at, idle)
    store(values[row.FIRST_SIZE], at, half_width)
    store(values[row.FIRST_WEIGHT], at, constants.wall_weight)
    store(values[row.SECOND_SIZE], at, load(values[row.SECOND_SIZE], at) / constants.depth_ratio)
    store(values[row.MOST_FRICTION], at, FRICTION_SHARE / (constants.step * inverse_mass))


@inline_kernel
def _as_circle(wall: Record, x: float, y: float) -> tuple[float, float, float]:
    """A point's offset from a circle that stands for the wall, and its radius.

    It is out of reach unless the wall holds a locally nearest point, so that a corner counts once.
    """
    along, side = along_and_side(wall, x, y)
    if along < 0:
        dx, dy = x - wall.x, y - wall.y
        if wall.corner and dx * wall.before_x + dy * wall.before_y >= 0:
            return dx, dy, 0.0
    elif along < wall.length:
        if side > 0:
            return -(side + _FACE_RADIUS) * wall.uy, (side + _FACE_RADIUS) * wall.ux, _FACE_RADIUS
    elif wall.free_end:
        return x - wall.x - wall.length * wall.ux, y - wall.y - wall.length * wall.uy, 0.0
    return OUT_OF_REACH, 0.0, 0.0
