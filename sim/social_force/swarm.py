"""Into the swarm at the start of a tick, its time step, and back at the end."""

from math import sqrt

import numpy as np
from numpy import float32 as single

from sim.kernel import inline_kernel, kernel
from sim.routing.records import Record, Site
from sim.social_force import records as row
from sim.social_force.records import BLOCK, SWARM_BLOCK, Blocks, Forces, place_in, whole_vectors
from sim.walking.neighbours import spot_ahead
from sim.walking.records import DOWN, LEAVING, TICK, WAITING, Crowd
from sim.walking.walls import move

TURNING_RATE = 4.0
"""How fast people want to turn when they face at right angles to their heading, rad/s."""
TURNING_TIME = 0.2
"""How quickly they take up that rate, s."""
_FASTEST_SPIN = 12.0
_LOAD_TIME = 0.5
"""Loads are smoothed over this time, s, so that they tell of a squeeze and not of a bump."""
_CREEP, _SETBACK = 0.02, 0.05
"""Somebody who falls `_SETBACK` metres behind a creep of this speed feels those behind them in full.

Heeding only those ahead is a net force on a crowd, which would otherwise drive a packed one backwards.
"""
_PATIENCE = 2.0
"""Somebody who has not got `_HEADWAY_MADE` metres further for this long begins to insist, s."""
_HEADWAY_MADE = 0.1


@inline_kernel
def is_standing(walker: Record) -> bool:
    return bool((walker.state == WAITING) | (walker.state == DOWN))


@inline_kernel
def _unless_tiny(value: float) -> float:
    """Speeds that die away must not become denormal numbers, which are slow."""
    return value if abs(value) > 1e-9 else 0.0


@kernel
def load_swarm(crowd: Crowd, forces: Forces, time: float) -> None:
    swarm, count, is_ellipse = forces.swarm, crowd.clock[0].present, forces.constants[0].is_ellipse
    bias = 0.5 * (1 - forces.constants[0].rear_weight)
    for slot in range(count):
        spot_ahead(crowd, forces.bodies, slot)
        index, at = crowd.spots[slot].walker, place_in(SWARM_BLOCK, slot)
        walker, body = crowd.walkers[index], forces.bodies[index]
        swarm[at + row.X], swarm[at + row.Y], swarm[at + row.LOAD] = 0, 0, 0
        swarm[at + row.VX], swarm[at + row.VY] = _unless_tiny(walker.vx), _unless_tiny(walker.vy)
        swarm[at + row.HEADING_X], swarm[at + row.HEADING_Y] = walker.heading_x, walker.heading_y
        swarm[at + row.INVERSE_MASS], swarm[at + row.START] = body.inverse_mass, walker.start_time - time
        swarm[at + row.KIND] = np.nan if is_standing(walker) | (body.insistence > 0) else walker.goal
        forward = walker.vx * walker.heading_x + walker.vy * walker.heading_y
        body.setback = min(max(body.setback + (_CREEP - forward) * (TICK / _SETBACK), 0.0), 20.0)
        swarm[at + row.BIAS] = bias * max(1 - body.setback, 0.0)
        if is_ellipse:
            swarm[at + row.FACING_X], swarm[at + row.FACING_Y] = walker.facing_x, walker.facing_y
            swarm[at + row.SPIN], swarm[at + row.HALF_WIDTH] = _unless_tiny(body.spin), walker.half_width
            swarm[at + row.INVERSE_INERTIA] = body.inverse_inertia
    at = place_in(SWARM_BLOCK, count)
    for quantity in range(0, SWARM_BLOCK, BLOCK):
        swarm[at + quantity] = 0


@kernel
def integrate(forces: Forces, count: int, time: float) -> None:
    """One step of eq. 4 by the semi-implicit Euler method, which also clears the forces."""
    constants = forces.constants[0]
    for first in range(0, count, BLOCK):
        block = forces.swarm[place_in(SWARM_BLOCK, first) :]
        if not constants.walls_brake:
            _steer_only(block, whole_vectors(count - first), single(constants.relaxation_time))
        _accelerate(block, whole_vectors(count - first), constants, single(time))
        if constants.is_ellipse:
            _turn(block, whole_vectors(count - first), single(constants.step), single(time))


@inline_kernel
def _steer_only(block: Blocks, count: int, relaxation_time: np.float32) -> None:
    """Keep the part of the walls' social force that is square to the heading, up to the person's own drive.

    Otherwise the jambs of a narrow door hold back somebody who walks slowly, for ever.
    """
    for k in range(count):
        heading_x, heading_y = block[row.HEADING_X + k], block[row.HEADING_Y + k]
        want_x, want_y = block[row.WANT_X + k], block[row.WANT_Y + k]
        most = np.sqrt(want_x * want_x + want_y * want_y)
        most /= max(block[row.INVERSE_MASS + k], single(1e-9)) * relaxation_time
        left = block[row.WALL_FY + k] * heading_x - block[row.WALL_FX + k] * heading_y
        left = min(max(left, -most), most)
        block[row.WALL_FX + k], block[row.WALL_FY + k] = -left * heading_y, left * heading_x


@inline_kernel
def _accelerate(block: Blocks, count: int, constants: Record, time: np.float32) -> None:
    step, top_speed = single(constants.step), single(constants.top_speed)
    relaxation = single(constants.step / constants.relaxation_time)
    for k in range(count):
        drive = single(1) if time >= block[row.START + k] else single(0)
        fx = block[row.FX + k] + drive * block[row.WALL_FX + k]
        fy = block[row.FY + k] + drive * block[row.WALL_FY + k]
        vx, vy, impulse = block[row.VX + k], block[row.VY + k], step * block[row.INVERSE_MASS + k]
        vx += relaxation * (drive * block[row.WANT_X + k] - vx) + impulse * fx
        vy += relaxation * (drive * block[row.WANT_Y + k] - vy) + impulse * fy
        scale = top_speed / max(np.sqrt(vx * vx + vy * vy), top_speed)
        block[row.VX + k], block[row.VY + k] = scale * vx, scale * vy
        block[row.X + k] += step * scale * vx
        block[row.Y + k] += step * scale * vy
        block[row.FX + k], block[row.FY + k], block[row.WALL_FX + k], block[row.WALL_FY + k] = 0, 0, 0, 0


@inline_kernel
def _turn(block: Blocks, count: int, step: np.float32, time: np.float32) -> None:
    for k in range(count):
        x, y = block[row.FACING_X + k], block[row.FACING_Y + k]
        heading_x, heading_y = block[row.HEADING_X + k], block[row.HEADING_Y + k]
        sine = x * heading_y - y * heading_x
        fully = single(1) if sine > 0 else single(-1)
        wanted = sine if x * heading_x + y * heading_y >= 0 else fully
        rate = single(TURNING_RATE) if time >= block[row.START + k] else single(0)
        spin = block[row.SPIN + k]
        pull = (rate * wanted - spin) * single(1 / TURNING_TIME)
        spin += step * (pull + block[row.TORQUE + k] * block[row.INVERSE_INERTIA + k])
        spin = min(max(spin, single(-_FASTEST_SPIN)), single(_FASTEST_SPIN))
        x, y = x - step * spin * y, y + step * spin * x
        # One step of Newton's method keeps the length at 1.
        scale = single(1.5) - single(0.5) * (x * x + y * y)
        block[row.FACING_X + k], block[row.FACING_Y + k] = x * scale, y * scale
        block[row.SPIN + k], block[row.TORQUE + k] = spin, 0


@kernel
def unload_swarm(site: Site, crowd: Crowd, forces: Forces) -> None:
    """Move the walkers, and note loads, speeds, injuries and who has been held up."""
    constants, swarm = forces.constants[0], forces.swarm
    per_step, is_ellipse, right_of_way = 1 / constants.steps, constants.is_ellipse, constants.right_of_way
    for slot in range(crowd.clock[0].present):
        spot_ahead(crowd, forces.bodies, slot)
        index, at = crowd.spots[slot].walker, place_in(SWARM_BLOCK, slot)
        walker, body = crowd.walkers[index], forces.bodies[index]
        walker.vx, walker.vy = swarm[at + row.VX], swarm[at + row.VY]
        body.load += (swarm[at + row.LOAD] * per_step - _unless_tiny(body.load)) * (TICK / _LOAD_TIME)
        move(site, walker, np.float64(swarm[at + row.X]), np.float64(swarm[at + row.Y]))
        if is_ellipse:
            walker.facing_x, walker.facing_y = swarm[at + row.FACING_X], swarm[at + row.FACING_Y]
            body.spin = swarm[at + row.SPIN]
        else:
            walker.facing_x, walker.facing_y = walker.heading_x, walker.heading_y
        if right_of_way:
            _note_delay(walker, body)
        if walker.state != LEAVING:
            _take_stock(crowd, constants, walker, body)


@inline_kernel
def _take_stock(crowd: Crowd, constants: Record, walker: Record, body: Record) -> None:
    body.peak_load = max(body.peak_load, body.load)
    if not is_standing(walker):
        speed = sqrt(walker.vx * walker.vx + walker.vy * walker.vy)
        body.speed_sum, body.peak_speed = body.speed_sum + speed, max(body.peak_speed, speed)
        body.load_sum, body.walking_ticks = body.load_sum + body.load, body.walking_ticks + 1
    if body.load > constants.injury_load and not body.injured:
        body.injured = True
        if constants.injured_stay_down:
            walker.state, walker.vx, walker.vy, walker.start_time = DOWN, 0.0, 0.0, np.inf
            body.inverse_mass, body.inverse_inertia, body.spin = 0.0, 0.0, 0.0
            crowd.clock[0].down += 1


@inline_kernel
def _note_delay(walker: Record, body: Record) -> None:
    moved = (walker.x - body.held_x) ** 2 + (walker.y - body.held_y) ** 2
    is_free = (moved > _HEADWAY_MADE * _HEADWAY_MADE) | is_standing(walker)
    body.held = 0.0 if is_free else body.held + TICK
    body.held_x, body.held_y = (walker.x, walker.y) if is_free else (body.held_x, body.held_y)
    change = TICK if body.held > _PATIENCE else -0.5 * TICK
    # Disregarding those behind is no help to somebody whom those ahead are pushing back.
    if walker.vx * walker.heading_x + walker.vy * walker.heading_y < -_CREEP:
        change = -4 * TICK
    body.insistence = min(max(body.insistence + change, 0.0), 1.0)
