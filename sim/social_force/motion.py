"""The social force model's time step."""

from math import sqrt

from sim.headway.equation import speed_at
from sim.kernel import inline_kernel, kernel
from sim.routing.records import Record, Site
from sim.social_force.forces import add_body_forces, add_wall_forces
from sim.social_force.pairs import is_standing, list_pairs
from sim.social_force.records import ADAPTIVE, HEADWAY, Forces
from sim.social_force.view import FREE_GROWTH, look
from sim.stream.speeds import DOOR, FREE_DENSITY, LEVEL, speed_at_density
from sim.walking.records import DOWN, LEAVING, TICK, Crowd, Guide
from sim.walking.tick import finish_tick, time_of
from sim.walking.walls import move

TURNING_RATE = 4.0
"""How fast people want to turn when they face at right angles to their heading, rad/s."""
TURNING_TIME = 0.2
"""How quickly they take up that rate, s."""
_PATIENCE = 2.0
"""Somebody who has not got `_HEADWAY_MADE` metres further for this long begins to insist, s."""
_HEADWAY_MADE = 0.1


@kernel
def advance(site: Site, guide: Guide, crowd: Crowd, forces: Forces, ticks: int) -> bool:
    """Return False if the pair lists need more room to go on."""
    constants = forces.constants[0]
    for _ in range(ticks):
        if not list_pairs(site, crowd, forces):
            return False
        choose_velocities(site, crowd, forces)
        for step in range(constants.steps):
            add_body_forces(crowd, forces)
            add_wall_forces(site, crowd, forces)
            integrate(site, crowd, forces, time_of(crowd) + (step + 0.5) * constants.step)
        take_stock(crowd, forces)
        if not finish_tick(site, guide, crowd):
            break
    return True


@kernel
def choose_velocities(site: Site, crowd: Crowd, forces: Forces) -> None:
    constants = forces.constants[0]
    for slot in range(crowd.clock[0].present):
        index = crowd.spots[slot].walker
        walker, body = crowd.walkers[index], forces.bodies[index]
        speed = 0.0
        if not is_standing(walker) and (walker.heading_x != 0 or walker.heading_y != 0):
            if body.veer != 0:
                _step_aside(constants, walker, body)
            speed = walker.pace
            if constants.speed == ADAPTIVE:
                speed *= _adaptive_share(site, crowd, constants, walker, body)
            elif constants.speed == HEADWAY:
                speed *= _headway_share(site, crowd, constants, walker, body, forces.gaits[index])
        body.want_x, body.want_y, body.veer = speed * walker.heading_x, speed * walker.heading_y, 0.0


@inline_kernel
def _step_aside(constants: Record, walker: Record, body: Record) -> None:
    share = min(max(body.veer, -1.0), 1.0)
    cos, sin = 1 + abs(share) * (constants.sidestep_cos - 1), share * constants.sidestep_sin
    scale = 1 / sqrt(cos * cos + sin * sin)
    x, y = walker.heading_x * scale, walker.heading_y * scale
    walker.heading_x, walker.heading_y = cos * x - sin * y, sin * x + cos * y


@inline_kernel
def _adaptive_share(site: Site, crowd: Crowd, constants: Record, walker: Record, body: Record) -> float:
    growth = max(look(site, crowd, constants, walker, body, FREE_GROWTH, True)[0], 1.0)
    in_door = walker.ground == LEVEL and walker.door_distance < constants.door_zone
    speed = speed_at_density(DOOR if in_door else walker.ground, 1 / (growth * growth))
    return speed / speed_at_density(walker.ground, FREE_DENSITY)


@inline_kernel
def _headway_share(
    site: Site, crowd: Crowd, constants: Record, walker: Record, body: Record, gait: Record
) -> float:
    nearest = look(site, crowd, constants, walker, body, gait.free_distance / body.half_depth, False)[1]
    if nearest < 0:
        return 1.0
    spot = crowd.spots[nearest]
    speed = speed_at(gait, sqrt((spot.x - walker.x) ** 2 + (spot.y - walker.y) ** 2))
    # The equation can give a standstill, in which two who see each other would wait for ever.
    share: float = max(speed / gait.free_speed, 0.2 * body.insistence)
    return share


@kernel
def integrate(site: Site, crowd: Crowd, forces: Forces, time: float) -> None:
    """One step of eq. 4 by the semi-implicit Euler method, which also clears the forces."""
    constants = forces.constants[0]
    step, top_speed = constants.step, constants.top_speed
    relaxation = step / constants.relaxation_time
    walls_brake, is_ellipse = constants.walls_brake, constants.is_ellipse
    for slot in range(crowd.clock[0].present):
        index = crowd.present[slot]
        walker, body = crowd.walkers[index], forces.bodies[index]
        drive = 1.0 if time >= walker.start_time else 0.0
        wall_x, wall_y = drive * body.wall_fx, drive * body.wall_fy
        if not walls_brake:
            along = wall_x * walker.heading_x + wall_y * walker.heading_y
            wall_x, wall_y = wall_x - along * walker.heading_x, wall_y - along * walker.heading_y
        impulse = step * body.inverse_mass
        vx = walker.vx + relaxation * (drive * body.want_x - walker.vx) + impulse * (body.fx + wall_x)
        vy = walker.vy + relaxation * (drive * body.want_y - walker.vy) + impulse * (body.fy + wall_y)
        body.fx, body.fy, body.wall_fx, body.wall_fy = 0.0, 0.0, 0.0, 0.0
        if walker.state == DOWN:
            continue
        vx, vy = _slowed(vx, vy, top_speed)
        walker.vx, walker.vy = vx, vy
        if is_ellipse:
            _turn(walker, body, step, drive)
        move(site, walker, step * vx, step * vy)


@inline_kernel
def _slowed(vx: float, vy: float, top_speed: float) -> tuple[float, float]:
    # A loop, because the compiler would work out a square root for everybody, needed or not.
    while vx * vx + vy * vy > top_speed * top_speed:
        vx, vy = 0.98 * vx, 0.98 * vy
    return vx, vy


@inline_kernel
def _turn(walker: Record, body: Record, step: float, drive: float) -> None:
    x, y = walker.facing_x, walker.facing_y
    wanted = x * walker.heading_y - y * walker.heading_x
    if x * walker.heading_x + y * walker.heading_y < 0:
        wanted = 1.0 if wanted > 0 else -1.0
    pull = (drive * TURNING_RATE * wanted - body.spin) * (1 / TURNING_TIME)
    body.spin = min(max(body.spin + step * (pull + body.torque * body.inverse_inertia), -12.0), 12.0)
    body.torque = 0.0
    x, y = x - step * body.spin * y, y + step * body.spin * x
    # One step of Newton's method keeps the length at 1.
    scale = 1.5 - 0.5 * (x * x + y * y)
    walker.facing_x, walker.facing_y = x * scale, y * scale


@kernel
def take_stock(crowd: Crowd, forces: Forces) -> None:
    """After each tick: loads, speeds, injuries, and who has been held up."""
    constants, clock = forces.constants[0], crowd.clock[0]
    per_step = 1 / constants.steps
    for slot in range(clock.present):
        index = crowd.present[slot]
        walker, body = crowd.walkers[index], forces.bodies[index]
        body.load, body.tick_load = body.tick_load * per_step, 0.0
        if not constants.is_ellipse:
            walker.facing_x, walker.facing_y = walker.heading_x, walker.heading_y
        if constants.right_of_way:
            _note_delay(walker, body)
        if walker.state == LEAVING:
            continue
        body.peak_load = max(body.peak_load, body.load)
        if not is_standing(walker):
            speed = sqrt(walker.vx * walker.vx + walker.vy * walker.vy)
            body.speed_sum, body.peak_speed = body.speed_sum + speed, max(body.peak_speed, speed)
            body.load_sum, body.walking_ticks = body.load_sum + body.load, body.walking_ticks + 1
        if body.load > constants.injury_load and not body.injured:
            body.injured = True
            if constants.injured_stay_down:
                walker.state, walker.vx, walker.vy = DOWN, 0.0, 0.0
                clock.down += 1


@inline_kernel
def _note_delay(walker: Record, body: Record) -> None:
    moved = (walker.x - body.held_x) ** 2 + (walker.y - body.held_y) ** 2
    body.held += TICK
    if moved > _HEADWAY_MADE * _HEADWAY_MADE or is_standing(walker):
        body.held, body.held_x, body.held_y = 0.0, walker.x, walker.y
    change = TICK if body.held > _PATIENCE else -0.5 * TICK
    body.insistence = min(max(body.insistence + change, 0.0), 1.0)
