"""The nearest person or wall in the view sector, and the local density it stands for (Odeychuk 2025).

Lengths are measured in the person's own frame, divided by their semi-axes. There every body is a circle and
their own has radius 1, so eq. 5, 7-10 and 11-15 all become `D = 1 / growth²`, where `growth` is the factor by
which the body must grow to touch the obstacle.
"""

from math import floor, sqrt
from typing import NamedTuple

import numpy as np

from sim.kernel import inline_kernel, kernel
from sim.routing.lookup import along_and_side
from sim.routing.records import HEADROOM, TILE_RADIUS, Record, Site
from sim.walking.neighbours import cell_of, in_sight, slab_of, stretch
from sim.walking.records import Crowd

FREE_GROWTH = 10.0
"""At this growth the density is 0.01, that of an empty view."""
LONGEST_VIEW = 3.0


class Sector(NamedTuple):
    """The map into the person's scaled frame, and the sector's edges as unit vectors in that frame."""

    xx: float
    xy: float
    yx: float
    yy: float
    left_x: float
    left_y: float
    right_x: float
    right_y: float


@inline_kernel
def sector_of(walker: Record, body: Record, depth_ratio: float) -> Sector:
    across = 1 / walker.half_width
    hx, hy, cos, sin = walker.heading_x, walker.heading_y, body.view_cos, body.view_sin
    if depth_ratio == 1:
        return Sector(hx * across, hy * across, -hy * across, hx * across, cos, sin, cos, -sin)
    ahead = across / depth_ratio
    xx, xy = walker.facing_x * ahead, walker.facing_y * ahead
    yx, yy = -walker.facing_y * across, walker.facing_x * across
    axis_x, axis_y = cos * (xx * hx + xy * hy), cos * (yx * hx + yy * hy)
    side_x, side_y = sin * (xy * hx - xx * hy), sin * (yy * hx - yx * hy)
    lx, ly, rx, ry = axis_x + side_x, axis_y + side_y, axis_x - side_x, axis_y - side_y
    left, right = 1 / sqrt(lx * lx + ly * ly), 1 / sqrt(rx * rx + ry * ry)
    return Sector(xx, xy, yx, yy, lx * left, ly * left, rx * right, ry * right)


@kernel
def look(
    site: Site, crowd: Crowd, constants: Record, walker: Record, body: Record, limit: float, with_walls: bool
) -> tuple[float, int]:
    """The least growth, at most `limit`, and the spot of the person it reaches, or -1."""
    sector = sector_of(walker, body, constants.depth_ratio)
    growth, nearest = limit, -1
    # The view changes little in a tick, so the first look goes only a little further than the last.
    reach = body.view_range + 0.1
    while True:
        furthest = min(growth * walker.half_width + constants.widest, LONGEST_VIEW)
        reach = min(reach, furthest)
        growth, nearest = _nearest_person(
            site, crowd, constants, walker, body, sector, reach, growth, nearest
        )
        if with_walls and walker.clearance < growth * walker.half_width:
            to_wall = _nearest_wall(site, walker, sector, growth)
            growth, nearest = min(growth, to_wall), nearest if growth <= to_wall else -1
        with_walls = False
        body.view_range = min(growth * walker.half_width + constants.widest, LONGEST_VIEW)
        if body.view_range <= reach:
            return growth, nearest
        reach = LONGEST_VIEW


@inline_kernel
def _nearest_person(
    site: Site,
    crowd: Crowd,
    constants: Record,
    walker: Record,
    body: Record,
    sector: Sector,
    reach: float,
    growth: float,
    nearest: int,
) -> tuple[float, int]:
    clock, x, y, z = crowd.clock[0], walker.x, walker.y, walker.z
    scale = 1 / clock.cell_size
    low_x, high_x = _extent(walker.heading_x, walker.heading_y, body, reach, constants.widest)
    low_y, high_y = _extent(walker.heading_y, walker.heading_x, body, reach, constants.widest)
    left = floor((x + low_x) * scale)
    width = floor((x + high_x) * scale) - left + 1
    size = 1 / walker.half_width
    margin = 1.0 if constants.sees_bodies else 0.0
    lowest, highest = max(slab_of(z - HEADROOM), clock.low_slab), min(slab_of(z + HEADROOM), clock.high_slab)
    for slab in range(lowest, highest + 1):
        for row in range(floor((y + low_y) * scale), floor((y + high_y) * scale) + 1):
            for slot in stretch(crowd, cell_of(clock, left, row, slab), width):
                spot = crowd.spots[slot]
                dx, dy = spot.x - x, spot.y - y
                u, v = sector.xx * dx + sector.xy * dy, sector.yx * dx + sector.yy * dy
                radius, squared = spot.half_width * size, u * u + v * v
                is_nearer = squared < (growth + radius) ** 2
                if is_nearer & _is_in_sector(sector, u, v, radius * margin):
                    is_other = 0 < dx * dx + dy * dy <= LONGEST_VIEW * LONGEST_VIEW
                    if is_other and abs(spot.z - z) < HEADROOM and in_sight(site, walker, spot):
                        growth, nearest = max(sqrt(squared) - radius, 0.0), int(np.int64(slot))
    return growth, nearest


@inline_kernel
def _extent(along: float, across: float, body: Record, reach: float, margin: float) -> tuple[float, float]:
    """The sector's extent along one axis, widened by the size of a body that may reach into it."""
    middle, spread = along * body.view_cos, abs(across) * body.view_sin
    high = 1.0 if along > body.view_cos else max(middle + spread, 0.0)
    low = -1.0 if along < -body.view_cos else min(middle - spread, 0.0)
    return max(low * reach - margin, -reach), min(high * reach + margin, reach)


@inline_kernel
def _is_in_sector(sector: Sector, u: float, v: float, radius: float) -> bool:
    """Whether a circle's centre lies between the edges, or the circle touches one."""
    past_left, past_right = sector.left_x * v - sector.left_y * u, sector.right_y * u - sector.right_x * v
    on_left = (abs(past_left) <= radius) & (sector.left_x * u + sector.left_y * v > 0)
    on_right = (abs(past_right) <= radius) & (sector.right_x * u + sector.right_y * v > 0)
    return ((past_left <= 0) & (past_right <= 0)) | on_left | on_right


@inline_kernel
def _nearest_wall(site: Site, walker: Record, sector: Sector, growth: float) -> float:
    """The growth that reaches the nearest point of a wall inside the sector."""
    for entry in range(site.wall_starts[walker.tile], site.wall_starts[walker.tile + 1]):
        nearby = site.nearby_walls[entry]
        if nearby.distance > growth * walker.half_width + TILE_RADIUS:
            break
        wall = site.walls[nearby.segment]
        if not 0 < along_and_side(wall, walker.x, walker.y)[1] < growth * walker.half_width:
            continue
        dx, dy = wall.x - walker.x, wall.y - walker.y
        u, v = sector.xx * dx + sector.xy * dy, sector.yx * dx + sector.yy * dy
        du, dv = sector.xx * wall.ux + sector.xy * wall.uy, sector.yx * wall.ux + sector.yy * wall.uy
        start, end = _clip(
            sector.left_x * v - sector.left_y * u, sector.left_x * dv - sector.left_y * du, 0.0, wall.length
        )
        start, end = _clip(
            sector.right_y * u - sector.right_x * v, sector.right_y * du - sector.right_x * dv, start, end
        )
        if start <= end:
            along = min(max(-(u * du + v * dv) / (du * du + dv * dv), start), end)
            growth = min(growth, sqrt((u + along * du) ** 2 + (v + along * dv) ** 2))
    return growth


@inline_kernel
def _clip(past: float, rate: float, start: float, end: float) -> tuple[float, float]:
    """The part of a stretch of wall where `past + rate * along` is not positive."""
    if rate > 0:
        return start, min(end, -past / rate)
    if rate < 0:
        return max(start, -past / rate), end
    return (start, end) if past <= 0 else (1.0, 0.0)
