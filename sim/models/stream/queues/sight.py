"""Which space holds a place, and the straight lines and ways round corners within one."""

from math import inf, sqrt

import numpy as np
from numpy.typing import NDArray

from sim.compiled.kernel import inline_kernel, kernel
from sim.models.stream.queues.network import Network
from sim.people.population import Floats, Indices
from sim.routing.records import Records, record_type

# A space's bounding box, and the rows of its outline.
EXTENT = record_type(f8="west south east north", i8="level first last")


@inline_kernel
def crossing_share(segments: Floats, row: int, x0: float, y0: float, x1: float, y1: float) -> float:
    """The share of a line that lies before it meets the segment; -1 if it does not."""
    ax, ay = segments[row, 0] - x0, segments[row, 1] - y0
    ux, uy = segments[row, 2] - segments[row, 0], segments[row, 3] - segments[row, 1]
    dx, dy = x1 - x0, y1 - y0
    turn = dx * uy - dy * ux
    if turn == 0:
        return -1.0
    share, along = (ax * uy - ay * ux) / turn, (ax * dy - ay * dx) / turn
    return share if 0 <= share <= 1 and -1e-9 <= along <= 1 + 1e-9 else -1.0


@inline_kernel
def _is_clear(walls: Floats, first: int, count: int, x0: float, y0: float, x1: float, y1: float) -> bool:
    """`walls` has a row for each coordinate, and the loop no branch, so that it is vectorised."""
    dx, dy, is_hidden = x1 - x0, y1 - y0, False
    from_x, from_y, to_x, to_y = walls[0, first:], walls[1, first:], walls[2, first:], walls[3, first:]
    for wall in range(count):
        ax, ay, bx, by = from_x[wall] - x0, from_y[wall] - y0, to_x[wall] - x0, to_y[wall] - y0
        start_side = ax * by - ay * bx
        is_across = (dx * ay - dy * ax) * (dx * by - dy * bx) <= 0
        is_hidden |= is_across & (start_side * (start_side + dy * (bx - ax) - dx * (by - ay)) < 0)
    return not is_hidden


@kernel
def find_visible(places: Floats, walls: Floats, visible: NDArray[np.bool_]) -> None:
    """Fill the matrix of which places see each other."""
    for one in range(len(places)):
        for other in range(one + 1):
            x0, y0, x1, y1 = places[one, 0], places[one, 1], places[other, 0], places[other, 1]
            visible[one, other] = visible[other, one] = _is_clear(walls, 0, walls.shape[1], x0, y0, x1, y1)


@kernel
def distances_from(network: Network, index: int, x: float, y: float, found: Floats) -> None:
    """Fill in the way from a place in a space to each of its points, m."""
    space = network.spaces[index]
    for point in range(space.points):
        found[point] = inf
    in_sight = 0
    for local in range(space.nodes):
        if in_sight == space.points:
            return
        node = network.nodes[space.first_node + local]
        straight = space.stretch * sqrt((node.x - x) * (node.x - x) + (node.y - y) * (node.y - y))
        row = space.first_distance + local * space.points
        is_useful = local < space.points
        for point in range(0 if is_useful else space.points):
            is_useful |= straight + network.distances[row + point] < found[point]
        if is_useful and _is_clear(network.walls, space.first_wall, space.walls, x, y, node.x, node.y):
            if local < space.points:
                found[local] = straight
                in_sight += 1
            else:
                for point in range(space.points):
                    found[point] = min(found[point], straight + network.distances[row + point])


@kernel
def locate(outlines: Floats, extents: Records, level: Indices, x: Floats, y: Floats, found: Indices) -> None:
    """Fill in the space that holds each place, or -1."""
    for person in range(len(found)):
        found[person] = -1
        for index in range(len(extents)):
            extent, east, north = extents[index], x[person], y[person]
            is_near = extent.west <= east <= extent.east and extent.south <= north <= extent.north
            if extent.level == level[person] and is_near:
                is_inside = False
                for row in range(extent.first, extent.last):
                    x0, y0, x1, y1 = outlines[row, 0], outlines[row, 1], outlines[row, 2], outlines[row, 3]
                    if (y0 > north) != (y1 > north) and east < x0 + (x1 - x0) * (north - y0) / (y1 - y0):
                        is_inside = not is_inside
                if is_inside:
                    found[person] = index
                    break
