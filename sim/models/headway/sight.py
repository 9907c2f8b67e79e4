"""Who is near, how far the next person is in a direction, and which direction has most room."""

from math import floor, sqrt

import numpy as np

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, bits
from sim.compiled.simd.memory import append_lanes, load
from sim.continuous.neighbours import LONGEST_REACH, cell_of, in_sight, slab_of
from sim.continuous.records import (
    ROUNDING_MARGIN,
    SPOT_SIZE,
    SPOT_SLAB,
    SPOT_X,
    SPOT_Y,
    WAITING,
    WALKING,
    Crowd,
    Walker,
)
from sim.models.headway.limits import free_length
from sim.models.headway.precedence import go_different_ways, goes_first
from sim.models.headway.records import TURNS, Movers
from sim.routing.lookup import wall_between
from sim.routing.records import HEADROOM, WALL_REACH, NavigationGrid, Record

SIDESTEP = 0.3
"""A direction counts as open if the walls let one go this far along it, m."""
_HABIT = 1.1
"""People keep their direction unless another is better by this factor."""
_OPPOSED = -0.3
"""Below this cosine between two routes, people come the other way."""
_THINNEST = 0.3
"""The share of their width that people keep as they edge past each other sideways."""
_KEEP_RIGHT_TIME = 2.0
"""For this long after seeing somebody come the other way, people keep to the right, s."""
_STRAIGHT_ON, _TO_THE_LEFT = 0.5, 0.2
"""What the other directions are worth meanwhile."""


@inline_kernel
def gather(
    grid: NavigationGrid, crowd: Crowd, own: Movers, index: int, view: float, stride: float, scans: bool
) -> tuple[int, int]:
    """Fill `own.ahead` with those in view, `own.beside` with those a stride could meet; return the counts."""
    walker, mover, settings = crowd.walkers[index], own.movers[index], own.settings[0]
    margin = 2 * stride + settings.least_gap
    reach = max(min(view, WALL_REACH), walker.half_width + settings.widest_body + margin)
    reach = min(reach, LONGEST_REACH)
    # Unless they choose a direction or mind those who come the other way, only their path matters.
    sway = reach if scans or mover.keep_right_time > 0 else sway_of(own, index)
    ahead, beside, way = 0, 0, turned(own, walker, mover.turn)
    for entry in range(_find_candidates(crowd, own, walker, way, (reach, margin, sway))):
        spot = crowd.spots[own.candidates[entry]]
        dx, dy = spot.x - walker.x, spot.y - walker.y
        squared, touch = dx * dx + dy * dy, walker.half_width + spot.half_width
        is_ahead = dx * walker.heading_x + dy * walker.heading_y > 0
        is_beside = squared < (touch + margin) ** 2
        is_near = (squared <= reach * reach) & (squared > 0) & (abs(spot.z - walker.z) < HEADROOM)
        if not (is_near & (is_ahead | is_beside)):
            continue
        if not (in_sight(grid, walker, spot) or (is_beside and _round_a_corner(grid, walker, dx, dy))):
            continue
        other, other_mover = crowd.walkers[spot.walker], own.movers[spot.walker]
        opposes = other.heading_x * walker.heading_x + other.heading_y * walker.heading_y < _OPPOSED
        differs, size = go_different_ways(other, other_mover, walker, mover), 1.0
        if settings.squeeze_past & differs & (walker.state == WALKING) & (other.state == WALKING):
            # They are the thinner the more their routes differ, and in the end neither follows the other.
            alike = other.route_x * walker.route_x + other.route_y * walker.route_y
            size = 1 - min(max(0.8 - alike, 0.0), 1.0) * (1 - _THINNEST)
            is_ahead &= alike >= -_OPPOSED
        neighbour = own.neighbours[entry]
        neighbour.x, neighbour.y, neighbour.distance = dx, dy, sqrt(squared)
        neighbour.touch, neighbour.path = size * touch, size * (settings.path_width * touch)
        neighbour.walker, neighbour.goes_first = spot.walker, goes_first(other, other_mover, walker, mover)
        neighbour.is_oncoming = opposes & differs & (other.state != WAITING)
        # Both lists take the neighbour, and only those that should count them.
        own.ahead[ahead] = own.beside[beside] = entry
        ahead, beside = ahead + is_ahead, beside + is_beside
    return ahead, beside


@inline_kernel
def _find_candidates(
    crowd: Crowd, own: Movers, walker: Walker, way: tuple[float, float], extent: tuple[float, float, float]
) -> int:
    """Put into `own.candidates` the spots that may be beside, or ahead and within `sway` of the path."""
    clock, rows, count, (reach, margin, sway) = crowd.clock[0], crowd.spot_rows, 0, extent
    x, y, z, scale = walker.x, walker.y, walker.z, 1 / clock.cell_size
    own_x, own_y, size, path_width = (
        walker.heading_x,
        walker.heading_y,
        walker.half_width,
        own.settings[0].path_width,
    )
    left = floor((x - reach) * scale)
    width = floor((x + reach) * scale) - left + 1
    lowest, highest = max(slab_of(z - HEADROOM), clock.low_slab), min(slab_of(z + HEADROOM), clock.high_slab)
    for slab in range(lowest, highest + 1):
        for row in range(floor((y - reach) * scale), floor((y + reach) * scale) + 1):
            cell = cell_of(clock, left, row, slab)
            at, end = int(np.int64(crowd.cell_starts[cell])), int(np.int64(crowd.cell_starts[cell + width]))
            while True:
                dx, dy = load(rows[SPOT_X], at) - x, load(rows[SPOT_Y], at) - y
                squared, touch = dx * dx + dy * dy, load(rows[SPOT_SIZE], at) + size
                close, path = touch + (margin + ROUNDING_MARGIN), touch * path_width
                matters = dx * own_x + dy * own_y > -ROUNDING_MARGIN
                matters &= abs(dx * way[1] - dy * way[0]) < path + (sway + ROUNDING_MARGIN)
                matters &= squared < (reach + ROUNDING_MARGIN) ** 2
                matters = (matters | (squared < close * close)) & (load(rows[SPOT_SLAB], at) == slab)
                lanes = bits(matters) & ((1 << min(end - at, WIDTH)) - 1)
                count = append_lanes(own.candidates, count, at, lanes)
                at += WIDTH
                if at >= end:
                    break
    return count


@kernel
def _round_a_corner(grid: NavigationGrid, walker: Walker, dx: float, dy: float) -> bool:
    """Whether two bodies whose centres a wall parts can see each other shoulder to shoulder."""
    scale = 0.9 * walker.half_width / sqrt(dx * dx + dy * dy)
    for side in (-scale, scale):
        x, y = walker.x - side * dy, walker.y + side * dx
        if not wall_between(grid, walker.tile, x, y, x + dx, y + dy):
            return True
    return False


@inline_kernel
def distance_along(neighbour: Record, x: float, y: float, sway: float, free: float) -> float:
    """The distance at which a neighbour counts for somebody who walks along a unit vector.

    Whoever is in the body's path counts at their true distance; within `sway` of the path, ever less.
    """
    aside = (abs(neighbour.x * y - neighbour.y * x) - neighbour.path) * (1 / (sway + 1e-9))
    aside = min(max(aside, 0.0), 1.0) if neighbour.x * x + neighbour.y * y > 0 else 1.0
    distance: float = neighbour.distance + (free - neighbour.distance) * aside if aside < 1 else free
    return distance


@inline_kernel
def sway_of(own: Movers, index: int) -> float:
    """The room that somebody wants beside their path, m."""
    return float(own.settings[0].sway + own.settings[0].sway_time * own.movers[index].speed)


@inline_kernel
def turned(own: Movers, walker: Walker, turn: int) -> tuple[float, float]:
    """The route's direction, turned by one of the angles tried."""
    cos, sin = own.turns[turn, 0], own.turns[turn, 1]
    return cos * walker.heading_x - sin * walker.heading_y, sin * walker.heading_x + cos * walker.heading_y


@kernel
def best_turn(own: Movers, walker: Walker, index: int, ahead: int, walls: int) -> int:
    """Step 2: the direction that promises most headway along the route."""
    mover, gait, sway = own.movers[index], own.gaits[index, 0], sway_of(own, index)
    free, standing = gait.free_distance, gait.standing_distance
    for entry in range(ahead):
        if own.neighbours[own.ahead[entry]].is_oncoming:
            mover.keep_right_time = _KEEP_RIGHT_TIME
    best, most = 0, 0.0
    for turn in range(2 * TURNS + 1):
        x, y = turned(own, walker, turn)
        worth = own.turns[turn, 0] * (_HABIT if turn == mover.turn else 1.0)
        if mover.keep_right_time > 0 and own.turns[turn, 1] >= 0:
            worth *= _TO_THE_LEFT if turn > 0 else _STRAIGHT_ON
        if turn > 0:
            worth *= free_length(own.limits, walls, x, y, SIDESTEP) * (1 / SIDESTEP)
        if worth * (free - standing) <= most:
            continue
        nearest = free
        for entry in range(ahead):
            neighbour = own.neighbours[own.ahead[entry]]
            distance = distance_along(neighbour, x, y, sway, free)
            # Two who walk at each other use up the room between them twice as fast.
            distance = 0.5 * (distance + standing) if neighbour.is_oncoming and distance < free else distance
            nearest = min(nearest, distance)
        worth *= nearest - standing
        if worth > most:
            best, most = turn, worth
    return best
