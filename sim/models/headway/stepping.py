"""The time step on a floor: the five steps of section 2.4.2.1 of Nilsson et al. (2020).

The walking layer gives the route's direction (step 1). Everybody chooses from the same positions, so
numbering favours nobody.
"""

from math import inf, sqrt

from sim.compiled.kernel import inline_kernel, kernel
from sim.continuous.processes.sequence import States
from sim.continuous.records import FALLEN, NO_WAY, TICK, WAITING, Crowd, RoutingState, Walker
from sim.continuous.tick import finish_tick, pass_still_time
from sim.continuous.walls import move
from sim.laws.spacing import TIME_STEP, ample_distance, limited_speed, speed_at
from sim.models.headway.limits import add_limit, add_walls, nearest_allowed
from sim.models.headway.precedence import PATIENCE, ask_for_room, ask_oncoming, note_hold_up, update_rank
from sim.models.headway.records import Movers
from sim.models.headway.sight import SIDESTEP, best_turn, distance_along, gather, sway_of, turned
from sim.routing.lookup import nearest_wall
from sim.routing.records import NavigationGrid, Record

_TICKS_A_STEP = round(TIME_STEP / TICK)
_STEPS_A_TURN = 3
"""People look for a better direction in every third step."""
_BOUNDARY_LAYER = 0.3
_FASTEST = 8.0
"""Keeps a stride within the reach of the neighbour search, m/s."""


@kernel
def advance(
    grid: NavigationGrid, routing: RoutingState, crowd: Crowd, states: States, own: Movers, ticks: int
) -> bool:
    """Walk for so many ticks; return whether the run goes on."""
    clock, settings = crowd.clock[0], own.settings[0]
    end = clock.tick + ticks
    while clock.tick < end:
        is_due, all_rest = clock.tick % _TICKS_A_STEP == 0, False
        # A newcomer may stand where somebody was about to step.
        if is_due or clock.admitted != settings.admitted:
            settings.admitted = clock.admitted
            all_rest = _choose_velocities(grid, routing, crowd, own, TIME_STEP if is_due else 0.0)
        for slot in range(clock.present):
            walker = crowd.walkers[crowd.present[slot]]
            move(grid, walker, walker.vx * TICK, walker.vy * TICK)
        if not finish_tick(grid, routing, crowd, states):
            return False
        if all_rest and not pass_still_time(grid, routing, crowd, states, end):
            return False
    return True


@kernel
def _choose_velocities(
    grid: NavigationGrid, routing: RoutingState, crowd: Crowd, own: Movers, elapsed: float
) -> bool:
    """Return whether all wait, with no timer running."""
    all_rest = True
    for slot in range(crowd.clock[0].present):
        index = crowd.present[slot]
        update_rank(routing, crowd.walkers[index], own.movers[index], elapsed)
    for slot in range(crowd.clock[0].present):
        index = crowd.present[slot]
        walker, mover = crowd.walkers[index], own.movers[index]
        if walker.state == FALLEN or (walker.state == WAITING and mover.yielding_time <= 0):
            walker.vx, walker.vy, mover.speed = 0.0, 0.0, 0.0
            timers = max(mover.yielding_time, mover.detour_time, mover.deferring_time, mover.keep_right_time)
            all_rest &= timers <= 0
        else:
            all_rest = False
            _choose_velocity(grid, crowd, own, index, elapsed)
    return all_rest


@inline_kernel
def _choose_velocity(grid: NavigationGrid, crowd: Crowd, own: Movers, index: int, elapsed: float) -> None:
    walker, mover, settings = crowd.walkers[index], own.movers[index], own.settings[0]
    tick, change = crowd.clock[0].tick, settings.acceleration * own.gaits[index, 0].free_speed * elapsed
    fastest, shuffle = min(mover.speed + change, _FASTEST), min(settings.shuffle_speed, walker.pace)
    is_on_route = mover.yielding_time <= 0 and mover.detour_time <= 0
    fastest = min(fastest, max(walker.speed_limit, shuffle, mover.speed - change))
    scans = settings.looks_round and (tick // _TICKS_A_STEP + index) % _STEPS_A_TURN == 0
    # Between looks round, only those matter who are near enough to limit the next speed.
    of_concern = 2 * _FASTEST if scans else max(fastest, shuffle) * walker.free_speed / walker.pace
    view = _ample_distance(own, index, of_concern) if is_on_route else 0.0
    ahead, beside = gather(grid, crowd, own, index, view, fastest * TIME_STEP, scans)
    walls = add_walls(grid, walker, max(fastest * TIME_STEP, SIDESTEP if scans else 0.0), own.limits)
    if is_on_route:
        if scans:
            mover.turn = best_turn(own, walker, index, ahead, walls) if ahead else 0
        x, y = turned(own, walker, mover.turn)
        if mover.keep_right_time > 0:
            ask_oncoming(own, index, ahead, x, y)
        desired = min(_desired_speed(own, walker, index, ahead, x, y, shuffle), walker.speed_limit)
        speed = min(
            limited_speed(mover.speed, desired * _wall_factor(grid, walker, settings), change), fastest
        )
        is_held = desired >= shuffle or (mover.stood > PATIENCE and _meets_one_who_stays(crowd, own, beside))
        if is_held and walker.remaining < NO_WAY:
            note_hold_up(own, index, tick, elapsed)
    else:
        x, y = mover.yielding_x, mover.yielding_y
        if mover.detour_time > 0:
            x, y = mover.detour_x, mover.detour_y
        elif mover.speed < 0.1 * shuffle:
            note_hold_up(own, index, tick, elapsed)
        speed = min(shuffle, fastest)
        x, y = _along_walls(own, walls, x, y, speed * TIME_STEP)
    _take_step(own, walker, mover, walls, beside, x, y, speed)


@kernel
def _meets_one_who_stays(crowd: Crowd, own: Movers, beside: int) -> bool:
    """A queue that slows somebody will move on. People who wait for a lift or in a refuge will not."""
    for entry in range(beside):
        other = crowd.walkers[own.neighbours[own.beside[entry]].walker]
        if other.state == WAITING and other.start_time == inf:
            return True
    return False


@inline_kernel
def _wall_factor(grid: NavigationGrid, walker: Walker, settings: Record) -> float:
    """What is left of the speed in the boundary layer along a wall."""
    reach = walker.half_width + _BOUNDARY_LAYER
    if settings.wall_slowing == 0 or walker.clearance >= reach:
        return 1.0
    gap = nearest_wall(grid, walker.tile, walker.x, walker.y, reach)[0] - walker.half_width
    return float(1 - settings.wall_slowing * (1 - max(gap, 0.0) / _BOUNDARY_LAYER))


@inline_kernel
def _ample_distance(own: Movers, index: int, speed: float) -> float:
    return max(ample_distance(own.gaits[index, 0], speed), ample_distance(own.gaits[index, 1], speed))


@inline_kernel
def _desired_speed(
    own: Movers, walker: Walker, index: int, ahead: int, x: float, y: float, shuffle: float
) -> float:
    """Steps 3 and 4. Those who ought to give way slow a person no further than to a shuffle."""
    free = max(own.gaits[index, 0].free_distance, own.gaits[index, 1].free_distance)
    nearest, nearest_first, leader, first_leader = free, free, index, index
    sway = sway_of(own, index)
    for entry in range(ahead):
        neighbour = own.neighbours[own.ahead[entry]]
        distance = distance_along(
            neighbour, x, y, sway * (neighbour.goes_first & (not neighbour.is_oncoming)), free
        )
        if distance < nearest:
            nearest, leader = distance, neighbour.walker
        if neighbour.goes_first & (distance < nearest_first):
            nearest_first, first_leader = distance, neighbour.walker
    ground = walker.pace / walker.free_speed
    speed = ground * _speed_behind(own, index, leader, nearest)
    if speed < shuffle and leader != first_leader:
        speed = min(shuffle, ground * _speed_behind(own, index, first_leader, nearest_first))
    return float(speed)


@kernel
def _speed_behind(own: Movers, index: int, leader: int, distance: float) -> float:
    is_other = own.movers[leader].cohort != own.movers[index].cohort
    return speed_at(own.gaits[index, 1 if is_other else 0], distance)


@inline_kernel
def _along_walls(own: Movers, walls: int, x: float, y: float, stride: float) -> tuple[float, float]:
    """The direction nearest to the unit vector in which the walls allow a stride."""
    x, y = nearest_allowed(own.limits, walls, x * stride, y * stride)
    scale = 1 / sqrt(max(x * x + y * y, 1e-18))
    return x * scale, y * scale


@inline_kernel
def _take_step(
    own: Movers, walker: Walker, mover: Record, walls: int, beside: int, x: float, y: float, speed: float
) -> None:
    """Set the velocity to as much of the wanted one as is safe, and ask those in the way for room."""
    stride, least_gap, count = speed * TIME_STEP, own.settings[0].least_gap, walls
    # Where a wall turns the step aside, it is those beside the wall who are in the way.
    path_x, path_y = _along_walls(own, walls, x, y, stride) if walls and beside else (x, y)
    for entry in range(beside):
        neighbour = own.neighbours[own.beside[entry]]
        towards_x, towards_y = neighbour.x / neighbour.distance, neighbour.y / neighbour.distance
        gap = neighbour.distance - neighbour.touch
        room, approach = 0.5 * gap, stride * (path_x * towards_x + path_y * towards_y)
        if (not neighbour.goes_first) & (approach > 0) & (room < approach + 0.125 * least_gap):
            ask_for_room(mover, own.movers[neighbour.walker], neighbour, path_x, path_y, 1.0)
        # Whoever overlaps has no room in any case, so the whole gap can stand for no further limit.
        room = min(room, gap - least_gap * (neighbour.goes_first & (mover.yielding_time <= 0)))
        add_limit(own.limits, count, towards_x, towards_y, room)
        count += room < stride
    dx, dy = nearest_allowed(own.limits, count, x * stride, y * stride)
    walker.vx, walker.vy = dx / TIME_STEP, dy / TIME_STEP
    mover.speed = sqrt(walker.vx * walker.vx + walker.vy * walker.vy)
    if mover.speed > 0.1 and mover.yielding_time <= 0:
        walker.facing_x, walker.facing_y = walker.vx / mover.speed, walker.vy / mover.speed
