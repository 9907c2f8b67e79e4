"""Turns a layout into the arrays that kernels read."""

from bisect import bisect_left, bisect_right
from functools import lru_cache
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon

from sim.routing import records, survey
from sim.routing.records import Integers, NavigationGrid, Records
from sim.space.exits import run_out
from sim.space.layout import Layout, Segments
from sim.space.outline import ring_segments

_TILE = records.TILE_SIDE * records.SPACING
_APRON = 1.0
"""Tiles reach this far beyond the floor, m, so that walls still count for those just beyond an exit."""
_BLOCK = 32
"""Tiles are sought in blocks of this many a side, so an empty part of the bounding box costs little."""


def build_navigation_grid(layout: Layout) -> NavigationGrid:
    tiles = [_tiles_of(level.area) for level in layout.levels]
    levels, tile_table = _index_tiles(layout, tiles)
    nodes = _nodes_of(tiles)
    no_starts, nothing_nearby = np.zeros(0, np.int32), np.zeros(0, records.NEARBY)
    grid = NavigationGrid(
        levels=levels,
        tile_table=tile_table,
        walls=_walls_of(layout),
        wall_starts=no_starts,
        nearby_walls=nothing_nearby,
        gates=_gates_of(layout),
        gate_starts=no_starts,
        nearby_gates=nothing_nearby,
        nodes=nodes,
        links=np.zeros((len(nodes), 4), np.int32),
        terrains=np.array(
            [(1.0, 0.0, 0.0, 0.0), *((one.speed_factor, *one.rise, one.pitch) for one in layout.terrains)],
            records.TERRAIN,
        ),
    )
    wall_starts, nearby_walls = _nearby(grid, grid.walls, records.WALL_REACH, own_level_only=False)
    gate_starts, nearby_gates = _nearby(grid, grid.gates, records.GATE_REACH, own_level_only=True)
    grid = grid._replace(
        wall_starts=wall_starts, nearby_walls=nearby_walls, gate_starts=gate_starts, nearby_gates=nearby_gates
    )
    on_floor = np.zeros(len(nodes), bool)
    # Levels of one shape have the same tiles, and so the same nodes on the floor.
    firsts: dict[MultiPolygon, int] = {}
    for index, level in enumerate(layout.levels):
        if (first := firsts.setdefault(level.area, index)) == index:
            on_floor[_unsorted_nodes_within(grid, index, level.area)] = True
        else:
            on_floor[span_of(grid, index)] = on_floor[span_of(grid, first)]
    for index, terrain in enumerate(layout.terrains):
        nodes["terrain"][_unsorted_nodes_within(grid, terrain.level, terrain.area)] = index + 1
    survey.measure_distances(grid, on_floor)
    survey.link_nodes(grid)
    lengths, before = grid.walls["length"], _walls_before(layout)
    survey.mark_corner_clearances(grid, np.maximum(lengths, np.where(before >= 0, lengths[before], 0)))
    return grid


def span_of(grid: NavigationGrid, level: int) -> slice:
    """The nodes of a level, with floor or without. Those that stand for no floor are level -1."""
    levels = grid.nodes["level"]
    return slice(bisect_left(levels, level), bisect_right(levels, level))


def nodes_of(grid: NavigationGrid, level: int) -> NDArray[np.int64]:
    span = span_of(grid, level)
    return np.arange(span.start, span.stop)


def node_positions(
    grid: NavigationGrid, nodes: NDArray[np.integer[Any]]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    x = grid.nodes["column"][nodes] * records.SPACING + records.NODE_OFFSET_X
    return x, grid.nodes["row"][nodes] * records.SPACING + records.NODE_OFFSET_Y


def nodes_within(grid: NavigationGrid, level: int, area: shapely.Geometry) -> NDArray[np.int64]:
    """The nodes of a level that lie in an area."""
    return np.sort(_unsorted_nodes_within(grid, level, area)).astype(np.int64)


def _unsorted_nodes_within(grid: NavigationGrid, level: int, area: shapely.Geometry) -> Integers:
    """Along each row of the lattice, they lie between every second crossing of the outline and the next."""
    edges, extent = ring_segments(area)[0], grid.levels[level]
    (west, south), size = (extent["first_column"], extent["first_row"]), (extent["columns"], extent["rows"])
    low = np.array([west, south]) * records.TILE_SIDE
    high = low + np.array(size) * records.TILE_SIDE
    ends = np.clip(np.ceil((edges[:, 1::2] - records.NODE_OFFSET_Y) / records.SPACING), low[1], high[1])
    first, count = ends.min(axis=1).astype(np.int64), np.abs(ends[:, 1] - ends[:, 0]).astype(np.int64)
    edge = np.arange(len(edges)).repeat(count)
    row = np.arange(len(edge)) - (count.cumsum() - count - first)[edge]
    x0, y0, x1, y1 = edges[edge].T
    x = x0 + (row * records.SPACING + records.NODE_OFFSET_Y - y0) / (y1 - y0) * (x1 - x0)
    column = np.clip(np.ceil((x - records.NODE_OFFSET_X) / records.SPACING), low[0], high[0]).astype(np.int64)
    order = np.lexsort((column, row))
    rows, starts, stops = row[order[::2]], column[order[::2]], column[order[1::2]]
    span = span_of(grid, level)
    found = np.empty(min((stops - starts).sum(), span.stop - span.start), np.int32)
    return found[: survey.list_nodes(grid, level, rows, starts, stops, found)]


def nodes_at(
    grid: NavigationGrid, level: NDArray[np.int64], x: NDArray[np.float64], y: NDArray[np.float64]
) -> Integers:
    """The nearest lattice point to each of some points on the floor."""
    column = np.floor((x - records.NODE_OFFSET_X) / records.SPACING + 0.5).astype(np.int64)
    row = np.floor((y - records.NODE_OFFSET_Y) / records.SPACING + 0.5).astype(np.int64)
    (across, column), (up, row) = np.divmod(column, records.TILE_SIDE), np.divmod(row, records.TILE_SIDE)
    extent = grid.levels[level]
    entry = (up - extent["first_row"]) * extent["columns"] + across - extent["first_column"]
    tile = grid.tile_table[extent["first_entry"] + entry]
    nodes: Integers = tile * records.TILE_NODES + row * records.TILE_SIDE + column
    return nodes


@lru_cache(maxsize=32)
def _tiles_of(area: MultiPolygon) -> NDArray[np.int64]:
    """The column and row of each tile that has floor in or near it."""
    shapely.prepare(area)
    reach = _APRON + records.TILE_RADIUS
    bounds = np.array(area.bounds).reshape(2, 2) + np.array([[-reach], [reach]])
    low, high = np.floor(bounds / _TILE).astype(np.int64)
    blocks = np.mgrid[low[0] : high[0] + 1 : _BLOCK, low[1] : high[1] + 1 : _BLOCK].reshape(2, -1).T
    block_centres = shapely.points((blocks + _BLOCK / 2) * _TILE)
    blocks = blocks[shapely.dwithin(area, block_centres, reach + _BLOCK * records.TILE_RADIUS)]
    tiles = (blocks[:, None] + np.mgrid[:_BLOCK, :_BLOCK].reshape(2, -1).T).reshape(-1, 2)
    tiles = tiles[(tiles <= high).all(axis=1)]
    outline, centres = area.boundary, (tiles + 0.5) * _TILE
    shapely.prepare(outline)
    is_near = shapely.dwithin(outline, shapely.points(centres), reach)
    # Up a column, a tile that is far from the outline is on the same side as the one before it. One test
    # serves them all, which matters as its cost grows with the number of walls.
    is_first = np.append(True, is_near[:-1] | (np.diff(tiles, axis=0) != (0, 1)).any(axis=1)) & ~is_near
    is_inside = np.append(False, shapely.contains_xy(area, *centres[is_first].T))[is_first.cumsum()]
    near: NDArray[np.int64] = tiles[is_near | is_inside]
    return near


def _index_tiles(layout: Layout, tiles: list[NDArray[np.int64]]) -> tuple[Records, Integers]:
    levels = np.zeros(len(tiles), records.LEVEL)
    entries = []
    size = 0
    for index, (level, own) in enumerate(zip(layout.levels, tiles, strict=True)):
        low = own.min(axis=0)
        columns, rows = own.max(axis=0) - low + 1
        levels[index] = (level.elevation, *level.rise, *low, columns, rows, size)
        entries.append(size + (own[:, 1] - low[1]) * columns + own[:, 0] - low[0])
        size += columns * rows
    # Zeroed pages that are never written take no memory.
    table = np.zeros(size, np.int32)
    table[np.concatenate(entries)] = np.arange(1, sum(map(len, tiles)) + 1)
    return levels, table


def _nodes_of(tiles: list[NDArray[np.int64]]) -> Records:
    corners = np.concatenate([np.zeros((1, 2), np.int64), *tiles]) * records.TILE_SIDE
    nodes = np.zeros(len(corners) * records.TILE_NODES, records.NODE)
    survey.number_nodes(nodes, corners, np.arange(-1, len(tiles)).repeat([1, *map(len, tiles)]))
    return nodes


def _segments(layout: Layout, level: int, ends: Segments, **fields: int) -> Records:
    ground = layout.levels[level]
    segments = np.zeros(len(ends), records.SEGMENT)
    x, y, dx, dy = ends[:, 0], ends[:, 1], ends[:, 2] - ends[:, 0], ends[:, 3] - ends[:, 1]
    length = np.sqrt(dx * dx + dy * dy)
    values = {"x": x, "y": y, "ux": dx / length, "uy": dy / length, "length": length}
    values["z"] = ground.elevation + ground.rise[0] * x + ground.rise[1] * y
    values["climb"] = (ground.rise[0] * dx + ground.rise[1] * dy) / length
    for name, value in {**values, "level": level, **fields}.items():
        segments[name] = value
    return segments


def _joined(parts: list[Records]) -> Records:
    return np.concatenate([np.zeros(0, records.SEGMENT), *parts], dtype=records.SEGMENT)


def _walls_of(layout: Layout) -> Records:
    walls = _joined([_segments(layout, index, level.walls) for index, level in enumerate(layout.levels)])
    before = _walls_before(layout)
    walls["before_x"] = np.where(before >= 0, walls["ux"][before], 0)
    walls["before_y"] = np.where(before >= 0, walls["uy"][before], 0)
    walls["corner"] = walls["before_x"] * walls["uy"] - walls["before_y"] * walls["ux"] < 1e-9
    walls["free_end"] = ~np.isin(np.arange(len(walls)), before)
    walls["hides"] = True
    if len(layout.levels) == 1:
        outline = layout.levels[0].area.convex_hull.boundary
        shapely.prepare(outline)
        middles = shapely.points((layout.levels[0].walls[:, :2] + layout.levels[0].walls[:, 2:]) / 2)
        walls["hides"] = ~shapely.dwithin(outline, middles, 1e-5)
    return walls


def _walls_before(layout: Layout) -> NDArray[np.int64]:
    """For each wall, the one that ends where it starts; -1 if none does."""
    starts: list[tuple[float, ...]] = []
    ends: list[tuple[float, ...]] = []
    for level in layout.levels:
        for points, keys in ((level.walls[:, :2], starts), (level.walls[:, 2:], ends)):
            z = level.elevation + points[:, 0] * level.rise[0] + points[:, 1] * level.rise[1]
            # The odd shift keeps round heights away from the edges of the bins.
            keys += zip(*points.T.tolist(), np.floor(z / records.HEADROOM + 0.4321).tolist(), strict=True)
    ending_at = {key: index for index, key in enumerate(ends)}
    return np.array([ending_at.get(key, -1) for key in starts], np.int64)


def _gates_of(layout: Layout) -> Records:
    parts = []
    for index, gate in layout.timed:
        exit_kind = records.GAP_EXIT if gate.area is None else records.AREA_EXIT
        kind = {"line": records.LINE, "door": records.DOOR, "exit": exit_kind}[gate.kind]
        if gate.is_open:
            parts.append(_segments(layout, gate.level, gate.segments, kind=kind, gate=index))
            parts[-1]["is_small"] = gate.is_small
            if kind == records.GAP_EXIT:
                parts[-1]["run_out"] = run_out(gate.segments, layout.levels[gate.level].area)
    for portal in layout.portals:
        ends = np.array([portal.segment])
        for level, other, oriented in (
            (portal.left_level, portal.right_level, ends),
            (portal.right_level, portal.left_level, ends[:, [2, 3, 0, 1]]),
        ):
            parts.append(_segments(layout, level, oriented, kind=records.PORTAL, gate=-1, other_level=other))
    return _joined(parts)


def _nearby(
    grid: NavigationGrid, segments: Records, reach: float, *, own_level_only: bool
) -> tuple[Integers, Records]:
    count = 0
    for _ in ("count", "fill"):
        tiles, entries = np.zeros(count, np.int32), np.zeros(count, records.NEARBY)
        count = survey.list_nearby(grid, segments, reach, own_level_only, tiles, entries)
    order = np.lexsort((entries["distance"], tiles))
    starts = np.searchsorted(tiles[order], np.arange(len(grid.nodes) // records.TILE_NODES + 1))
    return starts.astype(np.int32), entries[order]
