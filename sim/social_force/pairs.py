"""Each tick: who is near enough to whom, or to which wall, to feel a force."""

from math import sqrt

import numpy as np

from sim.kernel import inline_kernel, kernel
from sim.routing.lookup import along_and_side, offset_from
from sim.routing.records import HEADROOM, TILE_RADIUS, Record, Site
from sim.social_force.records import ARM, Forces
from sim.walking.neighbours import in_sight, slab_of, stretch
from sim.walking.records import DOWN, LEAVING, WAITING, Crowd


@inline_kernel
def reach_along(walker: Record, body: Record, nx: float, ny: float) -> float:
    """How far the three circles extend along a unit vector."""
    across = abs(nx * walker.facing_y - ny * walker.facing_x)
    reach: float = max(body.half_depth, walker.half_width * (ARM + (1 - ARM) * across))
    return reach


@inline_kernel
def is_standing(walker: Record) -> bool:
    return bool((walker.state == WAITING) | (walker.state == DOWN))


@kernel
def list_pairs(site: Site, crowd: Crowd, forces: Forces) -> bool:
    """Return False, having changed nothing that matters, if the lists need more room."""
    candidates = _list_candidates(crowd, forces)
    if candidates < 0 or not _list_walls(site, crowd, forces):
        return False
    constants, kept = forces.constants[0], 0
    for index in range(candidates):
        i, j = forces.pairs[index].first, forces.pairs[index].second
        one, other = crowd.walkers[i], crowd.walkers[j]
        if not in_sight(site, one, other):
            continue
        pair = forces.pairs[kept]
        pair.first, pair.second, pair.first_weight, pair.second_weight = i, j, 1.0, 1.0
        one_body, other_body = forces.bodies[i], forces.bodies[j]
        dx, dy = other.x - one.x, other.y - one.y
        distance = sqrt(dx * dx + dy * dy) + 1e-12
        nx, ny = dx * (1 / distance), dy * (1 / distance)
        gap = distance - one.half_width - other.half_width
        if constants.is_ellipse:
            gap = distance - reach_along(one, one_body, nx, ny) - reach_along(other, other_body, nx, ny)
        kept += gap < constants.cutoff
        if constants.rear_weight < 1:
            spread = 0.5 * (1 - constants.rear_weight)
            pair.first_weight = 1 - spread * (1 - nx * one.heading_x - ny * one.heading_y)
            pair.second_weight = 1 - spread * (1 + nx * other.heading_x + ny * other.heading_y)
        unlike = is_standing(one) | is_standing(other) | (one.goal != other.goal)
        if unlike | (one_body.insistence + other_body.insistence > 0):
            pair.first_weight *= _regard(one, one_body, other, dx, dy, gap, constants.cutoff)
            pair.second_weight *= _regard(other, other_body, one, -dx, -dy, gap, constants.cutoff)
    constants.pairs = kept
    return True


@inline_kernel
def _regard(
    walker: Record, body: Record, other: Record, dx: float, dy: float, gap: float, cutoff: float
) -> float:
    """The share of another's social force that somebody heeds; also notes which way to step aside."""
    if is_standing(walker):
        return 0.0 if is_standing(other) else 1.0
    ahead = dx * walker.heading_x + dy * walker.heading_y
    alike = walker.heading_x * other.heading_x + walker.heading_y * other.heading_y
    if ahead > 0 and (is_standing(other) or (walker.goal != other.goal and alike < -0.3)):
        left = dy * walker.heading_x - dx * walker.heading_y
        blocking = min(1.5 - abs(left) / (walker.half_width + other.half_width), 1.0)
        nearness = min(1.5 - 1.5 * gap / cutoff, 1.0)
        if blocking > 0 and nearness > 0:
            # The bias makes two who meet head-on both keep right.
            body.veer += blocking * nearness * (1 if left < -0.1 else -1)
    goes_first = is_standing(other) or walker.remaining < other.remaining
    regard: float = 1 - body.insistence if goes_first else 1.0
    return regard


@kernel
def _list_candidates(crowd: Crowd, forces: Forces) -> int:
    """Each pair once: a person looks at the later spots of their own row, the next row and the next slab."""
    clock, count = crowd.clock[0], 0
    for slot in range(clock.present):
        spot = crowd.spots[slot]
        if count + 2 * clock.present >= len(forces.pairs):
            return -1
        rest_of_row = range(np.uint32(slot + 1), crowd.cell_starts[np.uint32(spot.cell + 2)])
        count = _add_near(crowd, forces, spot, rest_of_row, spot.slab, count)
        next_row = (spot.cell + clock.row_stride - 1) & clock.cell_mask
        count = _add_near(crowd, forces, spot, stretch(crowd, next_row, 3), spot.slab, count)
        if spot.slab < clock.high_slab and slab_of(spot.z + HEADROOM) > spot.slab:
            for row in range(-1, 2):
                above = (spot.cell + clock.slab_stride + row * clock.row_stride - 1) & clock.cell_mask
                count = _add_near(crowd, forces, spot, stretch(crowd, above, 3), spot.slab + 1, count)
    return count


@inline_kernel
def _add_near(crowd: Crowd, forces: Forces, spot: Record, slots: range, slab: int, count: int) -> int:
    x, y, z, walker, own_reach = (
        spot.x,
        spot.y,
        spot.z,
        spot.walker,
        spot.half_width + forces.constants[0].cutoff,
    )
    for slot in slots:
        other, pair = crowd.spots[slot], forces.pairs[np.uint64(count)]
        pair.first, pair.second = walker, other.walker
        is_near = (other.x - x) ** 2 + (other.y - y) ** 2 < (own_reach + other.half_width) ** 2
        count += is_near & (other.slab == slab) & (abs(other.z - z) < HEADROOM)
    return count


@kernel
def _list_walls(site: Site, crowd: Crowd, forces: Forces) -> bool:
    constants, count = forces.constants[0], 0
    for slot in range(crowd.clock[0].present):
        index = crowd.present[slot]
        walker = crowd.walkers[index]
        reach = walker.half_width + constants.cutoff
        if walker.clearance >= reach:
            continue
        for entry in range(site.wall_starts[walker.tile], site.wall_starts[walker.tile + 1]):
            nearby = site.nearby_walls[entry]
            if nearby.distance > reach + TILE_RADIUS:
                break
            wall = site.walls[nearby.segment]
            dx, dy = offset_from(wall, walker.x, walker.y)
            if dx * dx + dy * dy < reach * reach and _may_face(wall, walker):
                if count == len(forces.wall_pairs):
                    return False
                forces.wall_pairs[count].walker, forces.wall_pairs[count].wall = index, nearby.segment
                count += 1
    constants.wall_pairs = count
    return True


@inline_kernel
def _may_face(wall: Record, walker: Record) -> bool:
    """False for a wall whose back is turned, unless one of its ends juts out towards the person."""
    along, side = along_and_side(wall, walker.x, walker.y)
    at_an_end = (wall.corner and along < 0.1) or (wall.free_end and walker.state == LEAVING)
    return bool(side > 0 or at_an_end)
