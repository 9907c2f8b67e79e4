"""One step of everybody's motion: eq. 4 of Odeychuk et al. (2015), by the semi-implicit Euler method."""

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, FloatVector, bits, maximum, minimum, root, spread, where
from sim.compiled.simd.memory import load, load_quads, store, store_quads
from sim.models.social_force import records as row
from sim.models.social_force.distant import restore_repulsions
from sim.models.social_force.records import Forces, SimdBuffers
from sim.routing.records import Record

TURNING_RATE = 4.0
"""How fast people want to turn when they face at right angles to their heading, rad/s."""
TURNING_TIME = 0.2
"""How quickly they take up that rate, s."""
_FASTEST_SPIN = 12.0


@inline_kernel
def complete_drives(forces: Forces, count: int) -> None:
    """Work out once what all steps of the tick need."""
    buffers, drives = forces.buffers, forces.buffers.drives
    for at in range(0, count, WIDTH):
        want_x, want_y = load(drives[row.WANT_X], at), load(drives[row.WANT_Y], at)
        heading_x, heading_y, _, _ = load_quads(buffers.headings, at)
        store(drives[row.WANT], at, root(want_x * want_x + want_y * want_y))
        store(drives[row.ONWARD], at, maximum(want_x * heading_x + want_y * heading_y, 0))
        store(drives[row.HEADING_X], at, heading_x)
        store(drives[row.HEADING_Y], at, heading_y)
        store(drives[row.INVERSE_MASS], at, load_quads(buffers.places, at)[3])


@kernel
def integrate(forces: Forces, count: int, time: float) -> None:
    """Move everybody, and clear the forces of this step. `time` counts from the start of the tick."""
    constants = forces.constants[0]
    relaxation = constants.step / constants.relaxation_time
    for at in range(0, count, WIDTH):
        if constants.is_ellipse:
            _turn(forces.buffers, at, constants.step, time)
        _accelerate(forces.buffers, at, constants, relaxation, time)


@inline_kernel
def _accelerate(buffers: SimdBuffers, at: int, constants: Record, relaxation: float, time: float) -> None:
    drives, step = buffers.drives, constants.step
    x, y, vx, vy = load_quads(buffers.motions, at)
    push_x, push_y, pressure, _ = load_quads(buffers.pushes, at)
    wall_x, wall_y, social_x, social_y = load_quads(buffers.repulsions, at)
    want_x, want_y, start = (
        load(drives[row.WANT_X], at),
        load(drives[row.WANT_Y], at),
        load(drives[row.START], at),
    )
    heading_x, heading_y = load(drives[row.HEADING_X], at), load(drives[row.HEADING_Y], at)
    # From here on a force is the change of velocity that it makes in this step.
    impulse, drive = step * load(drives[row.INVERSE_MASS], at), relaxation * load(drives[row.WANT], at)
    push_x, push_y = impulse * (push_x + social_x), impulse * (push_y + social_y)
    wall_x, wall_y = impulse * wall_x, impulse * wall_y
    if not constants.walls_brake:
        wall_x, wall_y = _steering_part(wall_x, wall_y, heading_x, heading_y, drive)
    excess = spread(0)
    if constants.rear_weight < 1:
        # A lopsided social force can cancel somebody's drive, but no more.
        onward = relaxation * load(drives[row.ONWARD], at)
        excess = minimum(impulse * (social_x * heading_x + social_y * heading_y) + onward, 0)
    walks = start <= time
    vx += push_x + where(walks, relaxation * want_x + wall_x - excess * heading_x, 0) - relaxation * vx
    vy += push_y + where(walks, relaxation * want_y + wall_y - excess * heading_y, 0) - relaxation * vy
    if bits(vx * vx + vy * vy > 0.9 * constants.top_speed * constants.top_speed):
        scale = constants.top_speed / maximum(root(vx * vx + vy * vy), constants.top_speed)
        vx, vy = scale * vx, scale * vy
    store_quads(buffers.motions, at, x + step * vx, y + step * vy, vx, vy)
    restore_repulsions(buffers, at)
    store_quads(buffers.pushes, at, 0, 0, pressure, 0)


@inline_kernel
def _steering_part(
    x: FloatVector, y: FloatVector, heading_x: FloatVector, heading_y: FloatVector, most: FloatVector
) -> tuple[FloatVector, FloatVector]:
    """The part of the walls' social force that is square to the heading, up to the person's own drive.

    Otherwise the jambs of a narrow door hold back somebody who walks slowly, for ever.
    """
    left = minimum(maximum(y * heading_x - x * heading_y, -most), most)
    return -left * heading_y, left * heading_x


@inline_kernel
def _turn(buffers: SimdBuffers, at: int, step: float, time: float) -> None:
    x, y, spin, inverse_inertia = load_quads(buffers.turns, at)
    heading_x, heading_y = load(buffers.drives[row.HEADING_X], at), load(buffers.drives[row.HEADING_Y], at)
    start = load(buffers.drives[row.START], at)
    _, _, _, torque = load_quads(buffers.pushes, at)
    sine = x * heading_y - y * heading_x
    wanted = where(x * heading_x + y * heading_y >= 0, sine, where(sine > 0, 1, -1))
    pull = (where(start <= time, TURNING_RATE * wanted, 0) - spin) * (1 / TURNING_TIME)
    spin = minimum(maximum(spin + step * (pull + torque * inverse_inertia), -_FASTEST_SPIN), _FASTEST_SPIN)
    x, y = x - step * spin * y, y + step * spin * x
    # One step of Newton's method keeps the length at 1.
    scale = 1.5 - 0.5 * (x * x + y * y)
    store_quads(buffers.turns, at, x * scale, y * scale, spin, inverse_inertia)
