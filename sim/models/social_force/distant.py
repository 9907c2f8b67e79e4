"""The social force between people who, at their free speeds, cannot touch in this tick.

It is weak and changes slowly, so it is worked out once, for the middle of the tick, and holds for all steps.
"""

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, FloatVector, root, spread
from sim.compiled.simd.memory import (
    add_scattered,
    gather,
    gather_difference,
    load,
    load_quads,
    store,
    store_quads,
)
from sim.models.social_force import records as row
from sim.models.social_force.forces import nearest_circles, social_force
from sim.models.social_force.records import BATCH, Forces, SimdBuffers

# Where two rows of `SimdBuffers.batch` start. They hold the pairs' offsets, and then their forces.
_X, _Y = 0, BATCH


@kernel
def hold_distant_forces(forces: Forces, people: int) -> None:
    """In batches, like `add_forces`."""
    constants, buffers = forces.constants[0], forces.buffers
    law = spread(constants.repulsion), spread(constants.inverse_range)
    # Each step takes its forces from where it begins.
    middle = spread(0.5 * (constants.steps - 1) * constants.step)
    for at in range(0, people + 1, WIDTH):
        store_quads(buffers.held_repulsions, at, 0, 0, 0, 0)
    for start in range(0, constants.distant_pairs, BATCH):
        count = min(constants.distant_pairs - start, BATCH)
        for at in range(0, count, WIDTH):
            _fetch_offsets(forces, start + at, at, middle)
        for at in range(0, count, WIDTH):
            _repel(forces, law, start + at, at)
        for at in range(0, count, WIDTH):
            _add_to_ends(forces, start + at, at)
    for at in range(0, people, WIDTH):
        restore_repulsions(buffers, at)


@inline_kernel
def restore_repulsions(buffers: SimdBuffers, at: int) -> None:
    """Take out all but the part of distant pairs."""
    wall_x, wall_y, x, y = load_quads(buffers.held_repulsions, at)
    store_quads(buffers.repulsions, at, wall_x, wall_y, x, y)


@inline_kernel
def _fetch_offsets(forces: Forces, pair: int, at: int, time: FloatVector) -> None:
    pairs, batch = forces.distant_pairs, forces.buffers.batch
    x, y, vx, vy = gather_difference(forces.buffers.motions, pairs.first, pair, pairs.second)
    store(batch, _X + at, x + load(pairs.values[row.OFFSET_X], pair) + time * vx)
    store(batch, _Y + at, y + load(pairs.values[row.OFFSET_Y], pair) + time * vy)


@inline_kernel
def _repel(forces: Forces, law: tuple[FloatVector, FloatVector], pair: int, at: int) -> None:
    constants, pairs, buffers = forces.constants[0], forces.distant_pairs, forces.buffers
    x, y = load(buffers.batch, _X + at), load(buffers.batch, _Y + at)
    size, other_size = load(pairs.values[row.FIRST_SIZE], pair), load(pairs.values[row.SECOND_SIZE], pair)
    radii = size + other_size
    if constants.is_ellipse:
        facing = gather(buffers.turns, pairs.first, pair)[:2]
        other_facing = gather(buffers.turns, pairs.second, pair)[:2]
        _, x, y, radii = nearest_circles(x, y, size, facing, other_size, other_facing, constants.depth_ratio)
    distance = root(x * x + y * y) + 1e-12
    scale = social_force(law[0], law[1], radii - distance) / distance
    store(buffers.batch, _X + at, scale * x)
    store(buffers.batch, _Y + at, scale * y)


@inline_kernel
def _add_to_ends(forces: Forces, pair: int, at: int) -> None:
    pairs, buffers = forces.distant_pairs, forces.buffers
    x, y = load(buffers.batch, _X + at), load(buffers.batch, _Y + at)
    weight = load(pairs.values[row.FIRST_WEIGHT], pair)
    other_weight = load(pairs.values[row.SECOND_WEIGHT], pair)
    add_scattered(buffers.held_repulsions, pairs.first, pair, 0, 0, weight * x, weight * y)
    add_scattered(buffers.held_repulsions, pairs.second, pair, 0, 0, -other_weight * x, -other_weight * y)
