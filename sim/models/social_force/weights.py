"""Each tick: how much the two people of each pair feel of each other.

Most pairs see each other plainly and go the same way, and are dealt with in vectors; the rest one by one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.compiled.simd.arithmetic import WIDTH, FloatVector, bits, root, where
from sim.compiled.simd.memory import gather, lowest_bit, store
from sim.continuous.neighbours import in_sight
from sim.continuous.records import ROUNDING_MARGIN, Crowd
from sim.models.social_force import records as row
from sim.models.social_force.counterflow import adjust_pair
from sim.models.social_force.records import OUT_OF_REACH, Forces, Pairs, SimdBuffers
from sim.routing.records import HEADROOM, NavigationGrid

FRICTION_SHARE = 0.4
"""One contact's friction takes at most this share of the sliding in a step, so six cannot overshoot."""


class _Side(NamedTuple):
    """One end of each pair: its `headings` and `visibility` from the buffers."""

    heading_x: FloatVector
    heading_y: FloatVector
    bias: FloatVector
    goal: FloatVector
    z: FloatVector
    open_view: FloatVector
    insistence: FloatVector
    remaining: FloatVector


@kernel
def weigh_pairs(grid: NavigationGrid, crowd: Crowd, forces: Forces, pairs: Pairs, count: int) -> None:
    """Fill in the values of the first pairs."""
    buffers, most_friction = forces.buffers, FRICTION_SHARE / forces.constants[0].step
    first, second, values = pairs.first, pairs.second, pairs.values
    for at in range(0, count, WIDTH):
        x, y, size, inverse_mass = gather(buffers.places, first, at)
        other_x, other_y, other_size, other_inverse_mass = gather(buffers.places, second, at)
        x, y = x - other_x, y - other_y
        store(values[row.OFFSET_X], at, x)
        store(values[row.OFFSET_Y], at, y)
        store(values[row.FIRST_SIZE], at, size)
        store(values[row.SECOND_SIZE], at, other_size)
        store(values[row.MOST_FRICTION], at, most_friction / (inverse_mass + other_inverse_mass))
        distance = root(x * x + y * y)
        inverse = 1 / (distance + 1e-12)
        x, y = x * inverse, y * inverse
        one, other = _gather_side(buffers, first, at), _gather_side(buffers, second, at)
        store(values[row.FIRST_WEIGHT], at, _weight(-x, -y, one, other))
        store(values[row.SECOND_WEIGHT], at, _weight(x, y, other, one))
        is_open = distance < one.open_view + other.open_view - ROUNDING_MARGIN
        is_open &= abs(one.z - other.z) < HEADROOM - ROUNDING_MARGIN
        unusual = bits(~(is_open & (one.goal == other.goal))) & ((1 << min(count - at, WIDTH)) - 1)
        while unusual:
            _look_closer(grid, crowd, forces, pairs, at + lowest_bit(unusual))
            unusual &= unusual - 1


@inline_kernel
def _gather_side(buffers: SimdBuffers, slots: NDArray[np.uint32], at: int) -> _Side:
    heading_x, heading_y, bias, goal = gather(buffers.headings, slots, at)
    z, open_view, insistence, remaining = gather(buffers.visibility, slots, at)
    return _Side(heading_x, heading_y, bias, goal, z, open_view, insistence, remaining)


@inline_kernel
def _weight(x: FloatVector, y: FloatVector, one: _Side, other: _Side) -> FloatVector:
    """The share of the social force that somebody feels from another in the direction (x, y)."""
    other_stands = other.goal < 0
    weight = 1 - one.bias * (1 - x * one.heading_x - y * one.heading_y)
    weight *= where(other_stands | (one.remaining < other.remaining), 1 - one.insistence, 1)
    return where(one.goal < 0, where(other_stands, 0, 1), weight)


@inline_kernel
def _look_closer(grid: NavigationGrid, crowd: Crowd, forces: Forces, pairs: Pairs, pair: int) -> None:
    first, second, values = pairs.first, pairs.second, pairs.values
    one, other = crowd.spots[first[pair]], crowd.spots[second[pair]]
    if abs(one.z - other.z) >= HEADROOM or not in_sight(grid, crowd.walkers[one.walker], other):
        values[row.OFFSET_X, pair] = OUT_OF_REACH
        values[row.FIRST_WEIGHT, pair], values[row.SECOND_WEIGHT, pair] = 0, 0
    elif forces.buffers.headings[first[pair]].goal != forces.buffers.headings[second[pair]].goal:
        adjust_pair(crowd, forces, pairs, pair, one, other)
