"""Kernels that fill in the grid: what is near each tile, how nodes link up, where passages narrow."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import kernel
from sim.routing.lookup import (
    along_and_side,
    lattice_position,
    nearest_wall,
    node_index,
    node_position,
    offset_from,
    tile_at,
    wall_between,
)
from sim.routing.records import (
    DOOR,
    GAP_EXIT,
    GATE_REACH,
    HEADROOM,
    NODE_CLEARANCE,
    PORTAL,
    SPACING,
    TILE_BITS,
    TILE_NODES,
    TILE_RADIUS,
    TILE_SIDE,
    WALL_REACH,
    Integers,
    NavigationGrid,
    Record,
    Records,
)

WIDEST_PASSAGE = 8.0
"""People spread over at most this much of the room beside a corner, m."""


@kernel
def number_nodes(nodes: Records, corners: NDArray[np.int64], levels: NDArray[np.int64]) -> None:
    """From each tile's first column and row, and its level."""
    for index in range(len(nodes)):
        node, tile = nodes[index], index >> 2 * TILE_BITS
        node.column = corners[tile, 0] + (index & (TILE_SIDE - 1))
        node.row = corners[tile, 1] + (index >> TILE_BITS & (TILE_SIDE - 1))
        node.level = levels[tile]


@kernel
def list_nodes(
    grid: NavigationGrid,
    level: int,
    rows: NDArray[np.int64],
    starts: NDArray[np.int64],
    stops: NDArray[np.int64],
    found: Integers,
) -> int:
    """Those that exist in stretches of rows, which must not overlap. Returns how many there are."""
    count = 0
    for stretch in range(len(rows)):
        column = starts[stretch]
        while column < stops[stretch]:
            first = node_index(grid, level, column, rows[stretch])
            in_tile = min(TILE_SIDE - (column & (TILE_SIDE - 1)), stops[stretch] - column)
            for step in range(in_tile if first >= TILE_NODES else 0):
                found[count] = first + step
                count += 1
            column += in_tile
    return count


@kernel
def list_nearby(
    grid: NavigationGrid,
    segments: Records,
    reach: float,
    own_level_only: bool,
    tiles: Integers,
    entries: Records,
) -> int:
    """Pair each segment with the tiles within reach, as far as there is room; return how many pairs exist."""
    count = 0
    margin = reach + TILE_RADIUS
    middle = SPACING * (TILE_SIDE - 1) / 2
    for index in range(len(segments)):
        segment = segments[index]
        end_x, end_y = segment.x + segment.ux * segment.length, segment.y + segment.uy * segment.length
        end_z = segment.z + segment.climb * segment.length
        left, bottom = lattice_position(min(segment.x, end_x) - margin, min(segment.y, end_y) - margin)
        right, top = lattice_position(max(segment.x, end_x) + margin, max(segment.y, end_y) + margin)
        for level in range(len(grid.levels)):
            ground = grid.levels[level]
            flat = ground.rise_x == 0 and ground.rise_y == 0
            apart = max(min(segment.z, end_z) - ground.elevation, ground.elevation - max(segment.z, end_z))
            if level != segment.level and (own_level_only or (flat and apart > HEADROOM)):
                continue
            for row in range(bottom >> TILE_BITS, (top >> TILE_BITS) + 1):
                for column in range(left >> TILE_BITS, (right >> TILE_BITS) + 1):
                    first_node = node_index(grid, level, column << TILE_BITS, row << TILE_BITS)
                    if first_node == 0:
                        continue
                    x, y = node_position(grid.nodes[first_node])
                    x, y = x + middle, y + middle
                    dx, dy = offset_from(segment, x, y)
                    distance = sqrt(dx * dx + dy * dy)
                    z = segment.z + segment.climb * along_and_side(segment, x - dx, y - dy)[0]
                    height = abs(z - ground.elevation - ground.rise_x * x - ground.rise_y * y)
                    if distance <= margin and (level == segment.level or height < HEADROOM):
                        if count < len(tiles):
                            tiles[count] = first_node // TILE_NODES
                            entries[count].distance = distance
                            entries[count].segment = index
                        count += 1
    return count


@kernel
def measure_distances(grid: NavigationGrid, on_floor: NDArray[np.bool_]) -> None:
    for index in range(len(grid.nodes)):
        if on_floor[index]:
            x, y = node_position(grid.nodes[index])
            clearance = nearest_wall(grid, index // TILE_NODES, x, y, WALL_REACH)[0]
            grid.nodes[index].clearance = clearance if clearance > NODE_CLEARANCE else 0.0
            grid.nodes[index].open_view = _open_view(grid, index // TILE_NODES, x, y)
            _measure_gates(grid, index // TILE_NODES, grid.nodes[index], x, y)


@kernel
def _open_view(grid: NavigationGrid, tile: int, x: float, y: float) -> float:
    distance = WALL_REACH
    for entry in range(grid.wall_starts[tile], grid.wall_starts[tile + 1]):
        nearby = grid.nearby_walls[entry]
        if nearby.distance > distance + TILE_RADIUS:
            break
        if grid.walls[nearby.segment].hides:
            dx, dy = offset_from(grid.walls[nearby.segment], x, y)
            distance = min(distance, sqrt(dx * dx + dy * dy))
    return distance


@kernel
def _measure_gates(grid: NavigationGrid, tile: int, node: Record, x: float, y: float) -> None:
    node.door_distance, node.gate_distance = GATE_REACH, GATE_REACH
    for entry in range(grid.gate_starts[tile], grid.gate_starts[tile + 1]):
        gate = grid.gates[grid.nearby_gates[entry].segment]
        dx, dy = offset_from(gate, x, y)
        distance = sqrt(dx * dx + dy * dy)
        node.gate_distance = min(node.gate_distance, distance)
        if gate.kind == DOOR or gate.kind == GAP_EXIT:
            node.door_distance = min(node.door_distance, distance)


@kernel
def link_nodes(grid: NavigationGrid) -> None:
    """Join neighbouring nodes, also across the edge between a floor and a flight."""
    for index in range(len(grid.nodes)):
        node = grid.nodes[index]
        if node.clearance == 0:
            continue
        for direction in range(4):
            sign = 1 - 2 * (direction & 1)
            across, up = sign * (direction < 2), sign * (direction >= 2)
            other = index + across + up * TILE_SIDE
            if ((node.column + across) ^ node.column | (node.row + up) ^ node.row) >> TILE_BITS:
                other = node_index(grid, node.level, node.column + across, node.row + up)
            if grid.nodes[other].clearance == 0:
                other = node_index(grid, _level_beyond(grid, index), node.column + across, node.row + up)
            grid.links[index, direction] = other if grid.nodes[other].clearance > 0 else 0


@kernel
def _level_beyond(grid: NavigationGrid, index: int) -> int:
    node = grid.nodes[index]
    x, y = node_position(node)
    level: int = node.level
    tile = index // TILE_NODES
    for entry in range(grid.gate_starts[tile], grid.gate_starts[tile + 1]):
        gate = grid.gates[grid.nearby_gates[entry].segment]
        dx, dy = offset_from(gate, x, y)
        if gate.kind == PORTAL and dx * dx + dy * dy <= SPACING * SPACING:
            level = gate.other_level
    return level


@kernel
def find_bottlenecks(grid: NavigationGrid, widest: float, bottlenecks: NDArray[np.float64]) -> int:
    """Rows `(width, level, x0, y0, x1, y1)`, as far as there is room, for each local narrowing.

    A passage is narrowest between a jutting corner and a wall that lies straight out from it.
    """
    count = 0
    for wall in grid.walls:
        if not wall.corner:
            continue
        tile = tile_at(grid, wall.level, wall.x, wall.y)
        for entry in range(grid.wall_starts[tile], grid.wall_starts[tile + 1]):
            nearby = grid.nearby_walls[entry]
            if nearby.distance > widest + TILE_RADIUS:
                break
            other = grid.walls[nearby.segment]
            dx, dy = offset_from(other, wall.x, wall.y)
            width = sqrt(dx * dx + dy * dy)
            straight_out = dx * wall.ux + dy * wall.uy > -1e-5 and (
                dx * wall.before_x + dy * wall.before_y < 1e-5
            )
            if not (1e-4 < width < widest and straight_out):
                continue
            x, y = wall.x - dx, wall.y - dy
            near_x, near_y, far_x, far_y = x + 0.99 * dx, y + 0.99 * dy, x + 0.01 * dx, y + 0.01 * dy
            if along_and_side(other, wall.x, wall.y)[1] > 0 and not wall_between(
                grid, tile, near_x, near_y, far_x, far_y
            ):
                if count < len(bottlenecks):
                    for column, value in enumerate((width, float(wall.level), wall.x, wall.y, x, y)):
                        bottlenecks[count, column] = value
                count += 1
    return count


@kernel
def mark_corner_clearances(grid: NavigationGrid, longest_side: NDArray[np.float64]) -> None:
    """Note around each sharp corner how much clearance the passage allows; a small pillar gets little."""
    for index in range(len(grid.walls)):
        wall = grid.walls[index]
        turn = wall.ux * wall.before_x + wall.uy * wall.before_y
        if not wall.corner or turn > 0.87 or (wall.before_x == 0 and wall.before_y == 0):
            continue
        width = min(longest_side[index], WIDEST_PASSAGE)
        width = _room_towards(grid, wall, wall.before_x - wall.ux, wall.before_y - wall.uy, width)
        width = _room_towards(grid, wall, -wall.uy, wall.ux, width)
        width = _room_towards(grid, wall, -wall.before_y, wall.before_x, width)
        column, row = lattice_position(wall.x, wall.y)
        span = int(0.5 * width / SPACING) + 1
        for up in range(-span, span + 1):
            for across in range(-span, span + 1):
                node = grid.nodes[node_index(grid, wall.level, column + across, row + up)]
                if node.clearance > 0:
                    x, y = node_position(node)
                    node.corner_clearance = max(
                        node.corner_clearance, width / sqrt((x - wall.x) ** 2 + (y - wall.y) ** 2)
                    )


@kernel
def _room_towards(grid: NavigationGrid, corner: Record, dx: float, dy: float, limit: float) -> float:
    """The distance from a corner to the next wall in a direction, at most `limit`."""
    length = sqrt(dx * dx + dy * dy)
    dx, dy = dx / length, dy / length
    distance = 0.1
    while distance < limit:
        x, y = corner.x + dx * distance, corner.y + dy * distance
        # Nearness, not crossing: a ray from one jamb runs exactly along the face of the other.
        if nearest_wall(grid, tile_at(grid, corner.level, x, y), x, y, 0.1)[0] < 0.03:
            return distance
        distance += 0.05
    return limit
