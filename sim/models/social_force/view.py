"""The nearest person or wall in the view sector, and the local density it stands for (Odeychuk 2025).

Lengths are measured in the person's own frame, divided by their semi-axes. There every body is a circle and
their own has radius 1, so eq. 5, 7-10 and 11-15 all become `D = 1 / growth²`, where `growth` is the factor by
which the body must grow to touch the obstacle.
"""

from math import floor, sqrt
from typing import NamedTuple

import numpy as np

from sim.compiled.kernel import inline_kernel
from sim.compiled.simd.arithmetic import (
    WIDTH,
    FloatVector,
    lane_numbers,
    least,
    maximum,
    minimum,
    root,
    spread,
    where,
)
from sim.compiled.simd.memory import load
from sim.continuous.neighbours import cell_of, in_sight, slab_of
from sim.continuous.records import SPOT_SIZE, SPOT_X, SPOT_Y, SPOT_Z, Crowd, Walker
from sim.models.social_force.records import Forces
from sim.routing.lookup import along_and_side
from sim.routing.records import HEADROOM, TILE_RADIUS, NavigationGrid, Record

LONGEST_VIEW = 3.0
_NOBODY = 1e9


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


class View(NamedTuple):
    sector: Sector
    sway: float
    """How far beside the sector others still count, m."""
    limit: float
    """The growth that stands for an empty view."""


@inline_kernel
def sector_of(walker: Walker, body: Record, depth_ratio: float) -> Sector:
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


@inline_kernel
def look(
    grid: NavigationGrid,
    crowd: Crowd,
    forces: Forces,
    walker: Walker,
    body: Record,
    limit: float,
    with_walls: bool,
) -> tuple[float, int]:
    """The least growth, at most `limit`, and the spot of the person it reaches, or -1."""
    constants, forward = forces.constants[0], walker.vx * walker.heading_x + walker.vy * walker.heading_y
    sector = sector_of(walker, body, constants.depth_ratio)
    view = View(sector, constants.sway_time * max(forward, 0.0), limit)
    growth, nearest, hidden = limit, -1, -_NOBODY
    if with_walls and walker.clearance < growth * walker.half_width:
        growth = _nearest_wall(grid, walker, sector, growth)
    # The view changes little in a tick, so the first look goes only a little further than the last.
    reach = min(body.view_range + 0.1, _range_for(growth, walker, constants))
    while True:
        found, slot = _nearest_person(crowd, forces, walker, body, view, reach, hidden)
        if found < growth:
            if not in_sight(grid, walker, crowd.spots[slot]):
                furthest = _range_for(growth, walker, constants)
                # A short look may have missed somebody nearer than the one who is hidden.
                hidden, reach = found if reach >= furthest else -_NOBODY, furthest
                continue
            growth, nearest = max(found, 0.0), slot
        body.view_range = _range_for(growth, walker, constants)
        if body.view_range <= reach:
            return growth, nearest
        reach, hidden = body.view_range, -_NOBODY


@inline_kernel
def _range_for(growth: float, walker: Walker, constants: Record) -> float:
    """How far away the centre of somebody can be whom this growth touches, m."""
    return float(min(growth * walker.half_width + constants.widest, LONGEST_VIEW))


@inline_kernel
def _nearest_person(
    crowd: Crowd, forces: Forces, walker: Walker, body: Record, view: View, reach: float, hidden: float
) -> tuple[float, int]:
    """The least growth above `hidden` that touches somebody in view, walls or not, and their spot."""
    clock, margin = crowd.clock[0], forces.constants[0].widest + view.sway
    x, y, z, scale = walker.x, walker.y, walker.z, 1 / clock.cell_size
    low_x, high_x = _extent(walker.heading_x, walker.heading_y, body, reach, margin)
    low_y, high_y = _extent(walker.heading_y, walker.heading_x, body, reach, margin)
    left = floor((x + low_x) * scale)
    width = floor((x + high_x) * scale) - left + 1
    growths, slots = spread(_NOBODY), spread(0)
    lowest, highest = max(slab_of(z - HEADROOM), clock.low_slab), min(slab_of(z + HEADROOM), clock.high_slab)
    for slab in range(lowest, highest + 1):
        for row in range(floor((y + low_y) * scale), floor((y + high_y) * scale) + 1):
            cell = cell_of(clock, left, row, slab)
            at, end = (
                int(np.int64(crowd.cell_starts[np.uint32(cell)])),
                crowd.cell_starts[np.uint32(cell + width)],
            )
            # One round even for an empty stretch, since a branch that is hard to predict costs more.
            while True:
                growth, slot = _growths(crowd, forces, walker, view, at), lane_numbers() + at
                is_nearer = (slot < end) & (growth > hidden) & (growth < growths)
                growths, slots = where(is_nearer, growth, growths), where(is_nearer, slot, slots)
                at += WIDTH
                if at >= end:
                    break
    found = least(growths)
    return float(found), int(least(where(growths == found, slots, _NOBODY)))


@inline_kernel
def _growths(crowd: Crowd, forces: Forces, walker: Walker, view: View, at: int) -> FloatVector:
    """The growth that each of the spots from `at` on counts for."""
    constants, spots, sector = forces.constants[0], crowd.spot_rows, view.sector
    dx, dy = load(spots[SPOT_X], at) - walker.x, load(spots[SPOT_Y], at) - walker.y
    u, v = sector.xx * dx + sector.xy * dy, sector.yx * dx + sector.yy * dy
    radius, squared = load(spots[SPOT_SIZE], at) * (1 / walker.half_width), dx * dx + dy * dy
    aside = _way_aside(sector, u, v, radius if constants.sees_bodies else spread(0))
    # Somebody in the outer half of the sway counts as further away, the more so the further aside.
    faded = maximum(aside * (2 * walker.half_width / (view.sway + 1e-9)) - 1, 0)
    counts = (faded < 1) & (squared > 0) & (squared <= LONGEST_VIEW * LONGEST_VIEW)
    counts &= abs(load(spots[SPOT_Z], at) - walker.z) < HEADROOM
    if constants.leaders_only:
        lead = dx * (load(forces.buffers.spot_headings[0], at) + walker.heading_x)
        counts &= lead + dy * (load(forces.buffers.spot_headings[1], at) + walker.heading_y) > 0
    growth = root(u * u + v * v) - radius
    return where(counts, growth + (view.limit - growth) * faded, _NOBODY)


@inline_kernel
def _extent(along: float, across: float, body: Record, reach: float, margin: float) -> tuple[float, float]:
    """The sector's extent along one axis, widened by the size of a body that may reach into it."""
    middle, spread = along * body.view_cos, abs(across) * body.view_sin
    high = 1.0 if along > body.view_cos else max(middle + spread, 0.0)
    low = -1.0 if along < -body.view_cos else min(middle - spread, 0.0)
    return max(low * reach - margin, -reach), min(high * reach + margin, reach)


@inline_kernel
def _way_aside(sector: Sector, u: FloatVector, v: FloatVector, radius: FloatVector) -> FloatVector:
    """How far a circle is from touching an edge; 0 if it does, or if its centre lies between the edges."""
    past_left, past_right = sector.left_x * v - sector.left_y * u, sector.right_y * u - sector.right_x * v
    from_left = where(sector.left_x * u + sector.left_y * v > 0, abs(past_left), _NOBODY)
    from_right = where(sector.right_x * u + sector.right_y * v > 0, abs(past_right), _NOBODY)
    return where((past_left <= 0) & (past_right <= 0), 0, maximum(minimum(from_left, from_right) - radius, 0))


@inline_kernel
def _nearest_wall(grid: NavigationGrid, walker: Walker, sector: Sector, growth: float) -> float:
    """The growth that reaches the nearest point of a wall inside the sector."""
    for entry in range(grid.wall_starts[walker.tile], grid.wall_starts[walker.tile + 1]):
        nearby = grid.nearby_walls[entry]
        if nearby.distance > growth * walker.half_width + TILE_RADIUS:
            break
        wall = grid.walls[nearby.segment]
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
