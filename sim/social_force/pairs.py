"""Each tick: who is near enough to whom, or to which wall, to feel a force."""

from math import sqrt

import numpy as np

from sim.kernel import inline_kernel, kernel
from sim.routing.lookup import along_and_side
from sim.routing.records import HEADROOM, TILE_RADIUS, Record, Site
from sim.social_force import records as row
from sim.social_force.records import ARM, BLOCK, PAIR_BLOCK, SWARM_BLOCK, Blocks, Forces, place_in
from sim.social_force.swarm import is_standing
from sim.walking.neighbours import in_sight, slab_of, spot_ahead, stretch
from sim.walking.records import Crowd

_BRUSH_GAP, _BRUSH_FORCE = 0.2, 300.0
"""A walker and somebody who stands repel each other only within this gap, m, and about this hard, N.

A long-range force would herd people out of the building before their time to start.
"""
_FACE_RADIUS = 64.0
"""A wall's face acts as a circle this large, m, so walls take the same vectorised path as bodies."""

_THINNEST = 0.5
"""The share of their size that people keep as they edge past each other."""
_OPPOSED_HEED = 0.3
"""The share of the social force that they still feel from each other."""


@kernel
def list_pairs(site: Site, crowd: Crowd, forces: Forces) -> bool:
    """Return False if the lists need more room."""
    candidates = _list_candidates(crowd, forces)
    if candidates < 0:
        return False
    constants = forces.constants[0]
    constants.body_pairs = _keep_pairs(site, crowd, forces, candidates)
    constants.first_wall_pair = (constants.body_pairs + BLOCK - 1) // BLOCK * BLOCK
    constants.pairs = _list_walls(site, crowd, forces, constants.first_wall_pair)
    return bool(constants.pairs >= 0)


@inline_kernel
def _list_candidates(crowd: Crowd, forces: Forces) -> int:
    """Each pair once: a person looks at the later spots of their own row, the next row and the next slab."""
    clock, count = crowd.clock[0], 0
    row_stride, cell_mask, room = clock.row_stride, clock.cell_mask, len(forces.ends) - 2 * clock.present
    for slot in range(clock.present):
        spot = crowd.spots[slot]
        if count >= room:
            return -1
        rest_of_row = range(np.uint32(slot + 1), crowd.cell_starts[np.uint32(spot.cell + 2)])
        count = _add_near(crowd, forces, spot, rest_of_row, spot.slab, count)
        next_row = (spot.cell + row_stride - 1) & cell_mask
        count = _add_near(crowd, forces, spot, stretch(crowd, next_row, 3), spot.slab, count)
        if spot.slab < clock.high_slab and slab_of(spot.z + HEADROOM) > spot.slab:
            for rows_on in range(-1, 2):
                above = (spot.cell + clock.slab_stride + rows_on * row_stride - 1) & cell_mask
                count = _add_near(crowd, forces, spot, stretch(crowd, above, 3), spot.slab + 1, count)
    return count


@inline_kernel
def _add_near(crowd: Crowd, forces: Forces, spot: Record, slots: range, slab: int, count: int) -> int:
    x, y, own, reach = spot.x, spot.y, spot.slot, spot.half_width + forces.constants[0].cutoff
    for slot in slots:
        other, ends = crowd.spots[slot], forces.ends[np.uint64(count)]
        dx, dy, limit = other.x - x, other.y - y, reach + other.half_width
        ends.first, ends.second = own, other.slot
        count += (dx * dx + dy * dy < limit * limit) & (other.slab == slab)
    return count


@inline_kernel
def _keep_pairs(site: Site, crowd: Crowd, forces: Forces, candidates: int) -> int:
    """Turn candidates, which name slots of the grid, into pairs of the swarm; return how many remain."""
    constants, swarm, kept = forces.constants[0], forces.swarm, 0
    cutoff, is_biased, is_ellipse = constants.cutoff, constants.rear_weight < 1, constants.is_ellipse
    for index in range(candidates):
        one, other = crowd.spots[forces.ends[index].first], crowd.spots[forces.ends[index].second]
        if abs(one.z - other.z) >= HEADROOM or not _are_in_sight(site, crowd, one, other):
            continue
        first, second = place_in(SWARM_BLOCK, one.slot), place_in(SWARM_BLOCK, other.slot)
        dx, dy, first_weight, second_weight = other.x - one.x, other.y - one.y, 1.0, 1.0
        is_plain = swarm[first + row.KIND] == swarm[second + row.KIND]
        is_near, size = True, 1.0
        if is_ellipse or is_biased or not is_plain:
            distance = sqrt(dx * dx + dy * dy) + 1e-12
            nx, ny = dx * (1 / distance), dy * (1 / distance)
            gap = distance - one.half_width - other.half_width
            if is_ellipse:
                gap = distance - one.half_width * _reach_along(swarm, first, nx, ny, constants.depth_ratio)
                gap -= other.half_width * _reach_along(swarm, second, nx, ny, constants.depth_ratio)
            is_near = gap < cutoff
            first_weight -= swarm[first + row.BIAS] * (
                1 - nx * swarm[first + row.HEADING_X] - ny * swarm[first + row.HEADING_Y]
            )
            second_weight -= swarm[second + row.BIAS] * (
                1 + nx * swarm[second + row.HEADING_X] + ny * swarm[second + row.HEADING_Y]
            )
            if not is_plain:
                first_weight *= _regard(crowd, forces, one, other, gap)
                second_weight *= _regard(crowd, forces, other, one, gap)
                if constants.squeeze_past:
                    size, heed = _squeeze(crowd, forces, one, other, distance, gap)
                    first_weight, second_weight = heed * first_weight, heed * second_weight
        forces.ends[np.uint64(kept)].first, forces.ends[np.uint64(kept)].second = first, second
        sizes = size * one.half_width, size * other.half_width
        _set_pair(forces.pairs, kept, -dx, -dy, sizes, (first_weight, second_weight))
        kept += is_near
    return kept


@inline_kernel
def _are_in_sight(site: Site, crowd: Crowd, one: Record, other: Record) -> bool:
    clear = max(one.open_view + other.open_view, 0.0)
    is_open = (other.x - one.x) ** 2 + (other.y - one.y) ** 2 < clear * clear
    return is_open or in_sight(site, crowd.walkers[one.walker], other)


@inline_kernel
def _set_pair(
    pairs: Blocks, index: int, dx: float, dy: float, sizes: tuple[float, float], weights: tuple[float, float]
) -> None:
    at = place_in(PAIR_BLOCK, index)
    pairs[at + row.OFFSET_X], pairs[at + row.OFFSET_Y] = dx, dy
    pairs[at + row.FIRST_SIZE], pairs[at + row.SECOND_SIZE] = sizes
    pairs[at + row.FIRST_WEIGHT], pairs[at + row.SECOND_WEIGHT] = weights


@inline_kernel
def _reach_along(swarm: Blocks, at: int, nx: float, ny: float, depth_ratio: float) -> float:
    """How far the three circles extend along a unit vector, as a share of half the body's width."""
    across: float = abs(nx * swarm[at + row.FACING_Y] - ny * swarm[at + row.FACING_X])
    return max(depth_ratio, ARM + (1 - ARM) * across)


@inline_kernel
def _regard(crowd: Crowd, forces: Forces, spot: Record, other_spot: Record, gap: float) -> float:
    """The share of another's social force that somebody heeds; also notes which way to step aside."""
    walker, body, other = (
        crowd.walkers[spot.walker],
        forces.bodies[spot.walker],
        crowd.walkers[other_spot.walker],
    )
    constants, regard = forces.constants[0], 1.0
    if is_standing(walker) or is_standing(other):
        regard = min(max(1 - gap / _BRUSH_GAP, 0.0), 1.0) * min(
            _BRUSH_FORCE / max(constants.repulsion, 1), 1.0
        )
    if is_standing(walker):
        return 0.0 if is_standing(other) else regard
    dx, dy = other.x - walker.x, other.y - walker.y
    ahead = dx * walker.heading_x + dy * walker.heading_y
    alike = walker.heading_x * other.heading_x + walker.heading_y * other.heading_y
    if ahead > 0 and (is_standing(other) or (walker.goal != other.goal and alike < -0.3)):
        left = dy * walker.heading_x - dx * walker.heading_y
        blocking = min(1.5 - abs(left) / (walker.half_width + other.half_width), 1.0)
        nearness = min(1.5 - 1.5 * gap / constants.cutoff, 1.0)
        if blocking > 0 and nearness > 0:
            # The bias makes two who meet head-on both keep right.
            body.veer += blocking * nearness * (1 if left < -0.1 else -1)
    goes_first = is_standing(other) or walker.remaining < other.remaining
    return regard * float(1 - body.insistence) if goes_first else regard


@inline_kernel
def _squeeze(
    crowd: Crowd, forces: Forces, one: Record, other: Record, distance: float, gap: float
) -> tuple[float, float]:
    """Two who go opposite ways make themselves thin for each other, or dense streams would lock.

    Returns the shares of their size and of the social force that remain between these two.
    """
    first, second = crowd.walkers[one.walker], crowd.walkers[other.walker]
    if first.goal == second.goal or is_standing(first) or is_standing(second):
        return 1.0, 1.0
    # Gradual, since bodies that regained their size at once would fly apart.
    opposed = min(
        max(0.8 - first.heading_x * second.heading_x - first.heading_y * second.heading_y, 0.0), 1.0
    )
    size = min(max((distance - 0.05) / (distance - gap), _THINNEST), 1.0)
    insistence = max(forces.bodies[one.walker].insistence, forces.bodies[other.walker].insistence)
    return 1 - opposed * (1 - size), 1 - opposed * (1 - _OPPOSED_HEED * (1 - insistence))


@inline_kernel
def _list_walls(site: Site, crowd: Crowd, forces: Forces, count: int) -> int:
    constants, at_rest = forces.constants[0], place_in(SWARM_BLOCK, crowd.clock[0].present)
    for slot in range(crowd.clock[0].present):
        spot_ahead(crowd, forces.bodies, slot)
        walker = crowd.walkers[crowd.spots[slot].walker]
        reach = walker.half_width + constants.cutoff
        if walker.clearance >= reach:
            continue
        for entry in range(site.wall_starts[walker.tile], site.wall_starts[walker.tile + 1]):
            nearby = site.nearby_walls[entry]
            if nearby.distance > reach + TILE_RADIUS:
                break
            dx, dy, radius = _as_circle(site.walls[nearby.segment], walker.x, walker.y)
            if count >= len(forces.ends):
                return -1
            ends = forces.ends[np.uint64(count)]
            ends.first, ends.second = place_in(SWARM_BLOCK, slot), at_rest
            sizes = (walker.half_width, radius / constants.depth_ratio)
            _set_pair(forces.pairs, count, dx, dy, sizes, (constants.wall_weight, 0.0))
            count += dx * dx + dy * dy < (reach + radius) ** 2
    return count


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
    return 1e3, 0.0, 0.0
