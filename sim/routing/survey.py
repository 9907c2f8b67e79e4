"""Kernels that fill in a site: what is near each tile, how nodes link up, where passages narrow."""

from math import sqrt

import numpy as np
from numpy.typing import NDArray

from sim.kernel import kernel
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
    Record,
    Records,
    Site,
)

WIDEST_PASSAGE = 8.0
"""People spread over at most this much of the room beside a corner, m."""


@kernel
def list_nearby(
    site: Site, segments: Records, reach: float, own_level_only: bool, tiles: Integers, entries: Records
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
        for level in range(len(site.levels)):
            ground = site.levels[level]
            flat = ground.rise_x == 0 and ground.rise_y == 0
            apart = max(min(segment.z, end_z) - ground.elevation, ground.elevation - max(segment.z, end_z))
            if level != segment.level and (own_level_only or (flat and apart > HEADROOM)):
                continue
            for row in range(bottom >> TILE_BITS, (top >> TILE_BITS) + 1):
                for column in range(left >> TILE_BITS, (right >> TILE_BITS) + 1):
                    first_node = node_index(site, level, column << TILE_BITS, row << TILE_BITS)
                    if first_node == 0:
                        continue
                    x, y = node_position(site.nodes[first_node])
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
def measure_distances(site: Site, on_floor: NDArray[np.bool_]) -> None:
    for index in range(len(site.nodes)):
        if on_floor[index]:
            x, y = node_position(site.nodes[index])
            clearance = nearest_wall(site, index // TILE_NODES, x, y, WALL_REACH)[0]
            site.nodes[index].clearance = clearance if clearance > NODE_CLEARANCE else 0.0
            site.nodes[index].open_view = _open_view(site, index // TILE_NODES, x, y)
            _measure_gates(site, index // TILE_NODES, site.nodes[index], x, y)


@kernel
def _open_view(site: Site, tile: int, x: float, y: float) -> float:
    distance = WALL_REACH
    for entry in range(site.wall_starts[tile], site.wall_starts[tile + 1]):
        nearby = site.nearby_walls[entry]
        if nearby.distance > distance + TILE_RADIUS:
            break
        if site.walls[nearby.segment].hides:
            dx, dy = offset_from(site.walls[nearby.segment], x, y)
            distance = min(distance, sqrt(dx * dx + dy * dy))
    return distance


@kernel
def _measure_gates(site: Site, tile: int, node: Record, x: float, y: float) -> None:
    node.door_distance, node.gate_distance = GATE_REACH, GATE_REACH
    for entry in range(site.gate_starts[tile], site.gate_starts[tile + 1]):
        gate = site.gates[site.nearby_gates[entry].segment]
        dx, dy = offset_from(gate, x, y)
        distance = sqrt(dx * dx + dy * dy)
        node.gate_distance = min(node.gate_distance, distance)
        if gate.kind == DOOR or gate.kind == GAP_EXIT:
            node.door_distance = min(node.door_distance, distance)


@kernel
def link_nodes(site: Site) -> None:
    """Join neighbouring nodes, also across the edge between a floor and a flight."""
    for index in range(len(site.nodes)):
        node = site.nodes[index]
        if node.clearance == 0:
            continue
        for direction, (across, up) in enumerate(((1, 0), (-1, 0), (0, 1), (0, -1))):
            other = node_index(site, node.level, node.column + across, node.row + up)
            if site.nodes[other].clearance == 0:
                other = node_index(site, _level_beyond(site, index), node.column + across, node.row + up)
            site.links[index, direction] = other if site.nodes[other].clearance > 0 else 0


@kernel
def _level_beyond(site: Site, index: int) -> int:
    node = site.nodes[index]
    x, y = node_position(node)
    level: int = node.level
    tile = index // TILE_NODES
    for entry in range(site.gate_starts[tile], site.gate_starts[tile + 1]):
        gate = site.gates[site.nearby_gates[entry].segment]
        dx, dy = offset_from(gate, x, y)
        if gate.kind == PORTAL and dx * dx + dy * dy <= SPACING * SPACING:
            level = gate.other_level
    return level


@kernel
def find_necks(site: Site, widest: float, necks: NDArray[np.float64]) -> int:
    """Rows `(width, level, x0, y0, x1, y1)`, as far as there is room, for each local narrowing.

    A passage is narrowest between a jutting corner and a wall that lies straight out from it.
    """
    count = 0
    for wall in site.walls:
        if not wall.corner:
            continue
        tile = tile_at(site, wall.level, wall.x, wall.y)
        for entry in range(site.wall_starts[tile], site.wall_starts[tile + 1]):
            nearby = site.nearby_walls[entry]
            if nearby.distance > widest + TILE_RADIUS:
                break
            other = site.walls[nearby.segment]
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
                site, tile, near_x, near_y, far_x, far_y
            ):
                if count < len(necks):
                    for column, value in enumerate((width, float(wall.level), wall.x, wall.y, x, y)):
                        necks[count, column] = value
                count += 1
    return count


@kernel
def mark_berths(site: Site, longest_side: NDArray[np.float64]) -> None:
    """Note around each sharp corner how wide a berth the passage allows; a small pillar earns a small one."""
    for index in range(len(site.walls)):
        wall = site.walls[index]
        turn = wall.ux * wall.before_x + wall.uy * wall.before_y
        if not wall.corner or turn > 0.87 or (wall.before_x == 0 and wall.before_y == 0):
            continue
        width = min(longest_side[index], WIDEST_PASSAGE)
        width = _room_towards(site, wall, wall.before_x - wall.ux, wall.before_y - wall.uy, width)
        width = _room_towards(site, wall, -wall.uy, wall.ux, width)
        width = _room_towards(site, wall, -wall.before_y, wall.before_x, width)
        column, row = lattice_position(wall.x, wall.y)
        span = int(0.5 * width / SPACING) + 1
        for up in range(-span, span + 1):
            for across in range(-span, span + 1):
                node = site.nodes[node_index(site, wall.level, column + across, row + up)]
                if node.clearance > 0:
                    x, y = node_position(node)
                    node.berth = max(node.berth, width / sqrt((x - wall.x) ** 2 + (y - wall.y) ** 2))


@kernel
def _room_towards(site: Site, corner: Record, dx: float, dy: float, limit: float) -> float:
    """The distance from a corner to the next wall in a direction, at most `limit`."""
    length = sqrt(dx * dx + dy * dy)
    dx, dy = dx / length, dy / length
    distance = 0.1
    while distance < limit:
        x, y = corner.x + dx * distance, corner.y + dy * distance
        # Nearness, not crossing: a ray from one jamb runs exactly along the face of the other.
        if nearest_wall(site, tile_at(site, corner.level, x, y), x, y, 0.1)[0] < 0.03:
            return distance
        distance += 0.05
    return limit
