"""The people and walls that one person sees."""

from math import floor, sqrt

import numpy as np

from sim.compiled.kernel import inline_kernel
from sim.compiled.simd.arithmetic import (
    WIDTH,
    FloatVector,
    Mask,
    bits,
    lane_numbers,
    maximum,
    minimum,
    root,
    spread,
    where,
)
from sim.compiled.simd.memory import append_lanes, fill, gather, load, store
from sim.continuous.neighbours import cell_of, slab_of
from sim.continuous.records import LEAVING, SPOT_SLAB, SPOT_X, SPOT_Y, SPOT_Z, Crowd, Walker
from sim.continuous.steering import records as row
from sim.continuous.steering.records import Fan
from sim.routing.lookup import along_and_side, offset_from
from sim.routing.records import HEADROOM, TILE_RADIUS, NavigationGrid

OPEN_WAY = 0.6
"""A heading is open if the walls let the body go this far along it, m."""
SQUARELY_AHEAD = 0.5
"""Somebody counts in full where the cosine of their bearing is above this, and not at all abreast."""
_BEHIND = 0.3
"""People and walls further behind than this are not minded, m."""
_FAR = 1e3


@inline_kernel
def find_ahead(crowd: Crowd, fan: Fan, walker: Walker) -> int:
    """Put into `fan.near` the spots within view, walls or not; return how many."""
    clock, spots, reach = crowd.clock[0], crowd.spot_rows, fan.settings[0].view_distance
    x, y, z, scale = walker.x, walker.y, walker.z, 1 / clock.cell_size
    # A square about the half circle. What it cuts off has next to no weight.
    middle_x, middle_y, half = (
        x + 0.25 * reach * walker.heading_x,
        y + 0.25 * reach * walker.heading_y,
        0.75 * reach,
    )
    # Read once: the compiler cannot know that the list which is written is another array.
    own_x, own_y = walker.heading_x, walker.heading_y
    left = floor((middle_x - half) * scale)
    width, count = floor((middle_x + half) * scale) - left + 1, 0
    lowest, highest = max(slab_of(z - HEADROOM), clock.low_slab), min(slab_of(z + HEADROOM), clock.high_slab)
    for slab in range(lowest, highest + 1):
        for line in range(floor((middle_y - half) * scale), floor((middle_y + half) * scale) + 1):
            cell = cell_of(clock, left, line, slab)
            at = int(np.int64(crowd.cell_starts[np.uint32(cell)]))
            end = int(np.int64(crowd.cell_starts[np.uint32(cell + width)]))
            while True:
                dx, dy = load(spots[SPOT_X], at) - x, load(spots[SPOT_Y], at) - y
                squared = dx * dx + dy * dy
                is_near = (squared < reach * reach) & (squared > 0) & (load(spots[SPOT_SLAB], at) == slab)
                is_near &= dx * own_x + dy * own_y > -_BEHIND
                is_near &= abs(load(spots[SPOT_Z], at) - z) < HEADROOM
                count = append_lanes(fan.near, count, at, bits(is_near) & ((1 << min(end - at, WIDTH)) - 1))
                at += WIDTH
                if at >= end:
                    break
    fill(fan.near, count, 0)
    return count


@inline_kernel
def survey_walls(
    grid: NavigationGrid, fan: Fan, walker: Walker, x: FloatVector, y: FloatVector
) -> tuple[FloatVector, int, float]:
    """The open way along each unit vector, the count of `fan.hiding`, and the width between walls."""
    settings, body = fan.settings[0], walker.half_width
    view, close = settings.view_distance, OPEN_WAY + body
    reach = view if walker.open_view < view or settings.boundary_layer > 0 else close
    open_way, hiding, left, right = spread(OPEN_WAY), 0, view * view, view * view
    for entry in range(_walls_in_front(grid, fan, walker, reach) if walker.clearance < reach else 0):
        segment = fan.hiding[entry]
        wall = grid.walls[segment]
        along, side = along_and_side(wall, walker.x, walker.y)
        dx, dy = offset_from(wall, walker.x, walker.y)
        squared = dx * dx + dy * dy
        fan.hiding[hiding] = segment
        hiding += wall.hides | (walker.state == LEAVING)
        is_minded = dx * walker.heading_x + dy * walker.heading_y < _BEHIND
        is_right = dy * walker.heading_x - dx * walker.heading_y > 0
        left = min(left, squared + _FAR * (is_right | (not is_minded)))
        right = min(right, squared + _FAR * (not (is_right & is_minded)))
        if squared < close * close:
            approach = x * wall.uy - y * wall.ux
            way = max(side - body, 0.0) / maximum(approach, 1e-6)
            hit = along + way * (x * wall.ux + y * wall.uy)
            meets = (approach > 0) & (hit > -body) & (hit < wall.length + body)
            open_way = where(meets, minimum(open_way, way), open_way)
    return open_way, hiding, sqrt(left) + sqrt(right)


@inline_kernel
def _walls_in_front(grid: NavigationGrid, fan: Fan, walker: Walker, reach: float) -> int:
    """Put into `fan.hiding` the walls within reach that face the walker; return how many."""
    count = 0
    for entry in range(grid.wall_starts[walker.tile], grid.wall_starts[walker.tile + 1]):
        nearby = grid.nearby_walls[entry]
        if nearby.distance > reach + TILE_RADIUS:
            break
        wall, fan.hiding[count] = grid.walls[nearby.segment], nearby.segment
        dx, dy = offset_from(wall, walker.x, walker.y)
        count += (along_and_side(wall, walker.x, walker.y)[1] > 0) & (dx * dx + dy * dy <= reach * reach)
    return count


@inline_kernel
def weigh_neighbours(grid: NavigationGrid, fan: Fan, walker: Walker, count: int, hiding: int) -> None:
    """Fill `fan.seen` from `fan.near`. Those who are hidden weigh nothing."""
    settings, seen, own_x, own_y = fan.settings[0], fan.seen, walker.heading_x, walker.heading_y
    per_width, per_view = 1 / settings.view_width, 1 / (settings.view_distance * settings.view_distance)
    for at in range(0, count, WIDTH):
        x, y, size, _ = gather(fan.places, fan.near, at)
        route_x, route_y, _, _ = gather(fan.routes, fan.near, at)
        dx, dy = x - walker.x, y - walker.y
        is_seen = lane_numbers() < count - at
        for entry in range(hiding):
            is_seen &= ~_is_behind(grid, fan.hiding[entry], walker, dx, dy)
        along, squared, alike = dx * own_x + dy * own_y, dx * dx + dy * dy, route_x * own_x + route_y * own_y
        opposed, fading = maximum(-alike, 0), 1 - squared * per_view
        weight = where(is_seen, size * fading * fading * (1 + (settings.oncoming_weight - 1) * opposed), 0)
        # Of two who converge, just one leads the other.
        leads = (alike > 0) & (along + dx * route_x + dy * route_y > 0)
        store(seen[row.ALONG], at, along * per_width)
        store(seen[row.LEFT], at, (dy * own_x - dx * own_y + settings.keep_right * opposed) * per_width)
        store(seen[row.NEARNESS], at, (settings.view_width / SQUARELY_AHEAD) / root(squared + 1e-9))
        store(seen[row.WEIGHT], at, weight)
        store(seen[row.AS_LEADER], at, where(leads, weight, 0))


@inline_kernel
def _is_behind(grid: NavigationGrid, segment: int, walker: Walker, dx: FloatVector, dy: FloatVector) -> Mask:
    """Whether a wall parts the walker from each of the offsets."""
    wall = grid.walls[segment]
    along, side = along_and_side(wall, walker.x, walker.y)
    approach = dx * wall.uy - dy * wall.ux
    hit = along * approach + side * (dx * wall.ux + dy * wall.uy)
    return (approach >= side) & (hit >= 0) & (hit <= wall.length * approach)
