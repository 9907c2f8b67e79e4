"""Kernels that mark where a route field starts and what it must not cross."""

import numpy as np
from numpy.typing import NDArray

from sim.kernel import allocating_kernel, kernel
from sim.routing.lookup import (
    along_and_side,
    lattice_position,
    nearest_wall,
    node_index,
    node_position,
    offset_from,
    wall_between,
)
from sim.routing.marching import Floats, point_along
from sim.routing.records import NODE_CLEARANCE, SPACING, TILE_NODES, Records, Site


@allocating_kernel
def seed_exit(site: Site, gate: int, radius: float, remaining: Floats, signposts: Records) -> None:
    """Start a field in the strip before an exit, where a body of this radius clears the jambs."""
    depth = 2.1 * SPACING
    strip = []
    roomiest = 0.0
    for segment in site.gates:
        if segment.gate != gate:
            continue
        for stride in range(int(segment.length / SPACING) + 2):
            column, row = lattice_position(
                segment.x + segment.ux * stride * SPACING, segment.y + segment.uy * stride * SPACING
            )
            for around in range(49):
                index = node_index(site, segment.level, column + around % 7 - 3, row + around // 7 - 3)
                node = site.nodes[index]
                x, y = node_position(node)
                along, side = along_and_side(segment, x, y)
                if node.clearance == 0 or not (0 <= along <= segment.length and 0 < side <= depth):
                    continue
                dx, dy = offset_from(segment, x, y)
                if not wall_between(site, index // TILE_NODES, x, y, x - dx, y - dy):
                    room = nearest_wall(site, index // TILE_NODES, x - dx, y - dy, 1.0)[0]
                    strip.append((index, side, room, segment.uy, -segment.ux))
                    roomiest = max(roomiest, room)
    for index, side, room, out_x, out_y in strip:
        if room >= min(radius, roomiest - 0.5 * SPACING) and side < remaining[index]:
            remaining[index] = side
            point_along(signposts, index, out_x, out_y)


@kernel
def close_necks(site: Site, necks: Floats, closed: NDArray[np.bool_]) -> None:
    """Mark a chain of nodes across each neck, with no gap that a link could pass."""
    for neck in range(len(necks)):
        width, level = necks[neck, 0], int(necks[neck, 1])
        x0, y0 = necks[neck, 2], necks[neck, 3]
        ux, uy = (necks[neck, 4] - x0) / width, (necks[neck, 5] - y0) / width
        column, row = lattice_position(x0, y0)
        span = int(width / SPACING) + 2
        for up in range(-span, span + 1):
            for across in range(-span, span + 1):
                index = node_index(site, level, column + across, row + up)
                x, y = node_position(site.nodes[index])
                along, side = (x - x0) * ux + (y - y0) * uy, (y - y0) * ux - (x - x0) * uy
                if 0 <= along <= width and abs(side) <= NODE_CLEARANCE:
                    closed[index] = True
