"""The social force model's time step."""

from math import sqrt

from sim.compiled.kernel import inline_kernel, kernel
from sim.continuous.neighbours import spot_ahead
from sim.continuous.processes.sequence import States
from sim.continuous.records import Crowd, RoutingState, Walker, is_standing, time_of
from sim.continuous.tick import finish_tick, pass_still_time
from sim.laws.spacing import speed_at
from sim.laws.speed_density import DOOR, FREE_DENSITY, LEVEL, speed_at_density
from sim.models.social_force.buffers import is_wedged, load_buffers, unload_buffers
from sim.models.social_force.distant import hold_distant_forces
from sim.models.social_force.forces import add_forces
from sim.models.social_force.integration import complete_drives, integrate
from sim.models.social_force.pairs import list_pairs
from sim.models.social_force.records import ADAPTIVE, FIXED, WANT_X, WANT_Y, Forces
from sim.models.social_force.view import look
from sim.routing.records import NavigationGrid, Record

_BACKING_SHARE = 0.3
"""People step back at this share of their pace."""
_ROUNDED_DOWN = 0.98


@kernel
def advance(
    grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States, forces: Forces, ticks: int
) -> bool:
    """Return False if the pair lists need more room to go on."""
    constants, end = forces.constants[0], crowd.clock[0].tick + ticks
    while crowd.clock[0].tick < end:
        load_buffers(crowd, forces, time_of(crowd))
        if not list_pairs(grid, crowd, forces):
            return False
        choose_velocities(grid, crowd, forces)
        complete_drives(forces, crowd.clock[0].present)
        hold_distant_forces(forces, crowd.clock[0].present)
        for step in range(constants.steps):
            add_forces(forces)
            integrate(forces, crowd.clock[0].present, (step + 0.5) * constants.step)
        all_rest = unload_buffers(grid, crowd, forces)
        if not finish_tick(grid, routing, crowd, states):
            break
        if all_rest and not pass_still_time(grid, routing, crowd, states, end):
            break
    return True


@kernel
def choose_velocities(grid: NavigationGrid, crowd: Crowd, forces: Forces) -> None:
    """Everybody judges their speed anew every second tick, that is ten times a second."""
    constants, drives = forces.constants[0], forces.buffers.drives
    looks = constants.speed != FIXED and crowd.clock[0].tick % 2 == 0
    for slot in range(crowd.clock[0].present):
        spot_ahead(crowd, forces.bodies, slot)
        index = crowd.spots[slot].walker
        walker, body = crowd.walkers[index], forces.bodies[index]
        if body.veer != 0:
            _step_aside(constants, walker, body)
        if is_standing(walker) or (walker.heading_x == 0 and walker.heading_y == 0):
            body.speed_share = -1.0
        elif constants.speed == FIXED:
            body.speed_share = 1.0
        elif looks or body.speed_share < 0:
            body.speed_share = _speed_share(grid, crowd, forces, index)
        speed = min(max(body.speed_share, 0.0) * walker.pace, walker.speed_limit)
        if constants.backs_off and is_wedged(body) and _has_turn_to_back_off(index, crowd.clock[0].tick):
            speed = -_BACKING_SHARE * walker.pace
        drives[WANT_X, slot], drives[WANT_Y, slot] = speed * walker.heading_x, speed * walker.heading_y


@inline_kernel
def _has_turn_to_back_off(index: int, tick: int) -> bool:
    """One half-second in three, picked by a hash: by a fixed rhythm, two could keep step for ever."""
    mixed = (index * 7919 + tick // 10 * 104_729) % 1_000_003
    return mixed * mixed % 1_000_003 % 3 == 0


@inline_kernel
def _step_aside(constants: Record, walker: Walker, body: Record) -> None:
    share, body.veer = min(max(body.veer, -1.0), 1.0), 0.0
    cos, sin = 1 + abs(share) * (constants.sidestep_cos - 1), share * constants.sidestep_sin
    scale = 1 / sqrt(cos * cos + sin * sin)
    x, y = walker.heading_x * scale, walker.heading_y * scale
    walker.heading_x, walker.heading_y = cos * x - sin * y, sin * x + cos * y


@inline_kernel
def _speed_share(grid: NavigationGrid, crowd: Crowd, forces: Forces, index: int) -> float:
    constants, walker, body = forces.constants[0], crowd.walkers[index], forces.bodies[index]
    is_adaptive, limit = constants.speed == ADAPTIVE, constants.free_growth
    if is_adaptive:
        # In a queue the crowd ahead already allows less than anything in view could.
        least = _ROUNDED_DOWN * _adaptive_share(constants, walker, 1.0)
        if least * body.least_pace > walker.speed_limit:
            return least
    else:
        limit = forces.gaits[index].free_distance / (walker.half_width * constants.depth_ratio)
    growth, nearest = look(grid, crowd, forces, walker, body, limit, is_adaptive)
    if is_adaptive:
        return _adaptive_share(constants, walker, max(growth, 1.0))
    return 1.0 if nearest < 0 else _headway_share(walker, body, forces.gaits[index], crowd.spots[nearest])


@inline_kernel
def _adaptive_share(constants: Record, walker: Walker, growth: float) -> float:
    in_door = walker.ground == LEVEL and walker.door_distance < constants.door_zone
    scale = constants.door_density_scale if in_door else constants.density_scale
    density = FREE_DENSITY + scale * max(1 / (growth * growth) - constants.free_density, 0.0)
    speed = speed_at_density(DOOR if in_door else walker.ground, density)
    return speed / speed_at_density(walker.ground, FREE_DENSITY)


@inline_kernel
def _headway_share(walker: Walker, body: Record, gait: Record, spot: Record) -> float:
    speed = speed_at(gait, sqrt((spot.x - walker.x) ** 2 + (spot.y - walker.y) ** 2))
    # The equation can give a standstill, in which two who see each other would wait for ever.
    share: float = max(speed / gait.free_speed, 0.2 * body.insistence)
    return share
