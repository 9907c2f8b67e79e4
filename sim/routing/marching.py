"""The cheapest way to a goal from every node: fast marching, or shortest paths along the grid."""

from math import inf, sqrt

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from sim.compiled.kernel import allocating_kernel, inline_kernel, kernel
from sim.routing.records import EAST, NORTH, SOUTH, WEST, Integers, Records

Floats = NDArray[np.float64]
_UNIT = 30_000
"""The length of a direction in a floor field, whose parts are 16-bit integers."""
# Costs are not negative, so their bits sort as they do, and are compared faster. Until a node is settled its
# cost has the sign bit, which puts it above all others.
Bits = NDArray[np.uint64]
_UNSETTLED, _INFINITE = np.uint64(1 << 63), np.float64(inf).view(np.uint64)


@allocating_kernel
def march(links: Integers, costs: Floats, remaining: Floats, floor_field: Records, along_grid: bool) -> None:
    """Spread `remaining` from the nodes where it is finite, and point every other node downhill.

    `costs` is the cost of one link at each node. Fast marching solves `|grad phi| = cost`, so ways run at any
    angle. With `along_grid`, ways run between the eight neighbours, and directions name the next node.
    """
    is_goal = remaining < inf
    room = is_goal.sum() + 1024
    keys, members, size = np.empty(room, np.uint64), np.empty(room, np.int32), 0
    marks = remaining.view(np.uint64)
    for index in range(len(links)):
        marks[index] |= _UNSETTLED
        if index and is_goal[index]:
            size = _push(keys, members, size, marks[index] ^ _UNSETTLED, index)
    while size:
        size = _settle(links, costs, marks, is_goal, floor_field, along_grid, keys, members, size)
        keys, members = np.concatenate((keys, keys)), np.concatenate((members, members))
    for index in range(len(links)):
        marks[index] &= ~_UNSETTLED


@kernel
def _settle(
    links: Integers,
    costs: Floats,
    marks: Bits,
    is_goal: NDArray[np.bool_],
    floor_field: Records,
    along_grid: bool,
    keys: Bits,
    members: Integers,
    size: int,
) -> int:
    """Until the heap is empty or full. Returns its size."""
    while 0 < size < len(keys) - 9:
        node = uint64(members[1])
        size = _pop(keys, members, size)
        if marks[node] < _UNSETTLED:
            continue
        marks[node] ^= _UNSETTLED
        reached = _number(marks[node])
        floor_field[node].remaining = reached
        if along_grid:
            for direction in range(8):
                other, across, up = _neighbour(links, node, direction)
                if other and marks[other] >= _UNSETTLED and not is_goal[other]:
                    value = _bits(reached + costs[other] * sqrt(across * across + up * up))
                    if value | _UNSETTLED < marks[other]:
                        marks[other] = value | _UNSETTLED
                        floor_field[other].x, floor_field[other].y = -across, -up
                        size = _push(keys, members, size, value, other)
            continue
        if not is_goal[node]:
            _point_downhill(links, marks, node, floor_field)
        for direction in range(4):
            beside = uint64(links[node, direction])
            if beside and marks[beside] >= _UNSETTLED and not is_goal[beside]:
                value = _bits(_solve(links, marks, beside, costs[beside]))
                if value | _UNSETTLED < marks[beside]:
                    marks[beside] = value | _UNSETTLED
                    size = _push(keys, members, size, value, beside)
    return size


@inline_kernel
def _bits(number: float) -> np.uint64:
    bits: np.uint64 = np.float64(number).view(np.uint64)
    return bits


@inline_kernel
def _number(bits: np.uint64) -> float:
    """Infinite if unsettled."""
    return float(np.uint64(min(bits, _INFINITE)).view(np.float64))


@inline_kernel
def _beside(links: Integers, marks: Bits, node: int, direction: int) -> np.uint64:
    bits: np.uint64 = marks[uint64(links[node, direction])]
    return bits


@inline_kernel
def _neighbour(links: Integers, node: int, direction: int) -> tuple[int, int, int]:
    """The node in one of eight directions, with the step to it. A diagonal cuts no corner."""
    if direction < 4:
        sign = 1 - 2 * (direction & 1)
        return links[node, direction], sign * (direction < 2), sign * (direction >= 2)
    first, second = direction & 1, 2 + (direction >> 1 & 1)
    other: int = links[links[node, first], second]
    if other != links[links[node, second], first]:
        other = 0
    return other, 1 - 2 * (first & 1), 1 - 2 * (second & 1)


@inline_kernel
def _solve(links: Integers, marks: Bits, node: int, cost: float) -> float:
    across = _number(min(_beside(links, marks, node, EAST), _beside(links, marks, node, WEST)))
    up = _number(min(_beside(links, marks, node, NORTH), _beside(links, marks, node, SOUTH)))
    difference = abs(across - up)
    if difference < cost:
        return 0.5 * (across + up + sqrt(2 * cost * cost - difference * difference))
    return min(across, up) + cost


@inline_kernel
def _point_downhill(links: Integers, marks: Bits, node: int, floor_field: Records) -> None:
    east, west = _number(_beside(links, marks, node, EAST)), _number(_beside(links, marks, node, WEST))
    north, south = _number(_beside(links, marks, node, NORTH)), _number(_beside(links, marks, node, SOUTH))
    x = max(_number(marks[node]) - min(east, west), 0.0) * (1 if east <= west else -1)
    y = max(_number(marks[node]) - min(north, south), 0.0) * (1 if north <= south else -1)
    scale = _UNIT / max(sqrt(x * x + y * y), 1e-12)
    floor_field[node].x, floor_field[node].y = int(x * scale), int(y * scale)


@kernel
def point_along(floor_field: Records, node: int, x: float, y: float) -> None:
    """Set a point's direction to a unit vector."""
    floor_field[node].x, floor_field[node].y = int(x * _UNIT), int(y * _UNIT)


@inline_kernel
def _push(keys: Bits, members: Integers, size: int, key: np.uint64, member: int) -> int:
    """The heap starts at entry 1. Its order among equal keys decides the last bits of a field."""
    slot = uint64(size + 1)
    while slot > uint64(1) and keys[slot >> uint64(1)] > key:
        parent = slot >> uint64(1)
        keys[slot], members[slot] = keys[parent], members[parent]
        slot = parent
    keys[slot], members[slot] = key, member
    return size + 1


@inline_kernel
def _pop(keys: Bits, members: Integers, size: int) -> int:
    last = uint64(size)
    key, member = keys[last], members[last]
    slot, child = uint64(1), uint64(2)
    while child < last:
        child += uint64(keys[child + uint64(1)] < keys[child])
        if keys[child] >= key:
            break
        keys[slot], members[slot] = keys[child], members[child]
        slot, child = child, child + child
    keys[slot], members[slot] = key, member
    return size - 1
