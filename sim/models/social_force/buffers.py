"""Into the SIMD buffers at the start of a tick, and back at the end."""

from math import sqrt

import numpy as np
from numpy import float32 as single

from sim.compiled.kernel import inline_kernel
from sim.compiled.simd.memory import store, store_quads
from sim.continuous.neighbours import spot_ahead, spot_count
from sim.continuous.records import FALLEN, LEAVING, TICK, Crowd, Walker, is_standing
from sim.continuous.walls import move
from sim.models.social_force.records import START, WANT_X, WANT_Y, Forces, SimdBuffers
from sim.routing.records import NavigationGrid, Record

_LOAD_TIME = 0.5
"""Loads are smoothed over this time, s, so that they tell of a squeeze and not of a bump."""
_CREEP = 0.02
"""Somebody who goes backwards faster than this is being pushed, m/s."""
_PATIENCE = 2.0
"""Somebody who has not got `_HEADWAY_MADE` metres further for this long begins to insist, s."""
_HEADWAY_MADE = 0.1
_WEDGING_LOAD = 100.0
"""Somebody who is held up under this load is wedged, and not just waiting, N."""


@inline_kernel
def _unless_tiny(value: float) -> float:
    """Speeds that die away must not become denormal numbers, which are slow."""
    return value if abs(value) > 1e-9 else 0.0


@inline_kernel
def _rounding_of(coordinate: float) -> np.float32:
    """What a coordinate loses in single precision."""
    return single(coordinate - single(coordinate))


@inline_kernel
def load_buffers(crowd: Crowd, forces: Forces, time: float) -> None:
    buffers, count, is_ellipse = forces.buffers, crowd.clock[0].present, forces.constants[0].is_ellipse
    bias = 0.5 * (1 - forces.constants[0].rear_weight)
    for slot in range(count):
        spot_ahead(crowd, forces.bodies, slot)
        index = crowd.spots[slot].walker
        walker, body = crowd.walkers[index], forces.bodies[index]
        place, motion, course, seen = (
            buffers.places[slot],
            buffers.motions[slot],
            buffers.headings[slot],
            buffers.visibility[slot],
        )
        place.x, place.y, place.half_width, place.inverse_mass = (
            walker.x,
            walker.y,
            walker.half_width,
            body.inverse_mass,
        )
        motion.x, motion.y = _rounding_of(walker.x), _rounding_of(walker.y)
        motion.vx, motion.vy = _unless_tiny(walker.vx), _unless_tiny(walker.vy)
        course.x, course.y, course.bias = walker.heading_x, walker.heading_y, bias
        course.goal = -1 if is_standing(walker) else walker.goal
        seen.z, seen.open_view = walker.z, walker.open_view
        seen.insistence, seen.remaining = body.insistence, walker.remaining
        buffers.drives[START, slot], buffers.pushes[slot].load = walker.start_time - time, 0
        if is_ellipse:
            turn = buffers.turns[slot]
            turn.facing_x, turn.facing_y = walker.facing_x, walker.facing_y
            turn.spin, turn.inverse_inertia = _unless_tiny(body.spin), body.inverse_inertia
    store_quads(buffers.places, count, 0, 0, 0, 0)
    store_quads(buffers.motions, count, 0, 0, 0, 0)
    for quantity in (WANT_X, WANT_Y, START):
        store(buffers.drives[quantity], count, 0)
    store_quads(buffers.turns, count, 0, 0, 0, 0)
    for slot in range(spot_count(crowd) if forces.constants[0].leaders_only else 0):
        course = buffers.headings[crowd.spots[slot].slot]
        heading = (course.x, course.y) if course.goal >= 0 else (single(0), single(0))
        buffers.spot_headings[0, slot], buffers.spot_headings[1, slot] = heading


@inline_kernel
def unload_buffers(grid: NavigationGrid, crowd: Crowd, forces: Forces) -> bool:
    """Move the walkers, and note loads, speeds, injuries and hold-ups; return whether all were at rest."""
    constants, buffers, all_rest = forces.constants[0], forces.buffers, True
    per_step, is_ellipse, right_of_way = 1 / constants.steps, constants.is_ellipse, constants.right_of_way
    for slot in range(crowd.clock[0].present):
        spot_ahead(crowd, forces.bodies, slot)
        index, motion = crowd.spots[slot].walker, buffers.motions[slot]
        walker, body = crowd.walkers[index], forces.bodies[index]
        load = buffers.pushes[slot].load * per_step
        if is_standing(walker) and load == 0 and _is_at_rest(buffers, slot, walker, body, is_ellipse):
            continue
        all_rest = False
        walker.vx, walker.vy = motion.vx, motion.vy
        body.load += (load - _unless_tiny(body.load)) * (TICK / _LOAD_TIME)
        dx, dy = motion.x - _rounding_of(walker.x), motion.y - _rounding_of(walker.y)
        move(grid, walker, np.float64(dx), np.float64(dy))
        if is_ellipse:
            turn = buffers.turns[slot]
            walker.facing_x, walker.facing_y, body.spin = turn.facing_x, turn.facing_y, turn.spin
        else:
            walker.facing_x, walker.facing_y = walker.heading_x, walker.heading_y
        _note_delay(walker, body)
        if right_of_way:
            _update_insistence(walker, body)
        if walker.state != LEAVING:
            _accumulate_loads(crowd, constants, walker, body)
    return all_rest


@inline_kernel
def _is_at_rest(buffers: SimdBuffers, slot: int, walker: Walker, body: Record, is_ellipse: bool) -> bool:
    """Whether the tick leaves all as it was for somebody who stands untouched."""
    motion, turn = buffers.motions[slot], buffers.turns[slot]
    if is_ellipse:
        keeps_facing = (turn.facing_x == walker.facing_x) & (turn.facing_y == walker.facing_y)
        keeps_facing &= (turn.spin == 0) & (body.spin == 0)
    else:
        keeps_facing = (walker.heading_x == walker.facing_x) & (walker.heading_y == walker.facing_y)
    stays = (motion.vx == 0) & (motion.vy == 0) & (walker.vx == 0) & (walker.vy == 0)
    is_calm = (_unless_tiny(body.load) == 0) & (body.insistence == 0) & (body.held == 0)
    return bool(keeps_facing & stays & is_calm & (body.held_x == walker.x) & (body.held_y == walker.y))


@inline_kernel
def _accumulate_loads(crowd: Crowd, constants: Record, walker: Walker, body: Record) -> None:
    body.peak_load = max(body.peak_load, body.load)
    if not is_standing(walker):
        speed = sqrt(walker.vx * walker.vx + walker.vy * walker.vy)
        body.speed_sum, body.peak_speed = body.speed_sum + speed, max(body.peak_speed, speed)
        body.load_sum, body.walking_ticks = body.load_sum + body.load, body.walking_ticks + 1
    if body.load > constants.injury_load and not body.injured:
        body.injured = True
        if constants.injured_stay_down and walker.state != FALLEN:
            walker.state, walker.vx, walker.vy, walker.start_time = FALLEN, 0.0, 0.0, np.inf
            body.inverse_mass, body.inverse_inertia, body.spin = 0.0, 0.0, 0.0
            crowd.clock[0].down += 1


@inline_kernel
def _note_delay(walker: Walker, body: Record) -> None:
    moved = (walker.x - body.held_x) ** 2 + (walker.y - body.held_y) ** 2
    is_free = (moved > _HEADWAY_MADE * _HEADWAY_MADE) | is_standing(walker)
    # Products, since a branch on this would be hard to predict.
    free = 1.0 * is_free
    body.held = (body.held + TICK) * (1 - free)
    body.held_x = walker.x * free + body.held_x * (1 - free)
    body.held_y = walker.y * free + body.held_y * (1 - free)


@inline_kernel
def is_wedged(body: Record) -> bool:
    return bool((body.held > _PATIENCE) & (body.load > _WEDGING_LOAD))


@inline_kernel
def _update_insistence(walker: Walker, body: Record) -> None:
    change = TICK if body.held > _PATIENCE else -0.5 * TICK
    # Disregarding those behind is no help to somebody whom those ahead are pushing back.
    if walker.vx * walker.heading_x + walker.vy * walker.heading_y < -_CREEP:
        change = -4 * TICK
    body.insistence = min(max(body.insistence + change, 0.0), 1.0)
