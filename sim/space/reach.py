"""Where a body of a given width can get out from, and the passages that it cannot use."""

from functools import cache, lru_cache

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon
from shapely.geometry.base import BaseGeometry

from sim.scenario.access import Barred
from sim.space.frame import Frame
from sim.space.layout import Gate, Layout, LiftBank, LiftLanding, Segments
from sim.space.lifts import LANDING_CLEARANCE
from sim.space.outline import as_lines, directions, lengths, norm, ring_segments
from sim.space.shapes import TOLERANCE, Points, buffered, mitred, polygons_of, snapped
from sim.space.ways import barred_terrains, flight_levels, permitted_exits, stepped_flights

_CRACK = 0.15
"""Nobody takes a gap narrower than this for a passage, m."""
_LISTED = 5

Room = tuple[int, int]
"""A level, and one connected part of the space that a body's centre can take there."""


@lru_cache(maxsize=64)
def reachable(
    layout: Layout, body_width: float, exits: tuple[str, ...] | None = None, barred: Barred = frozenset()
) -> tuple[MultiPolygon, ...]:
    """For each level, the floor from which such a body gets to safety by no barred way.

    Safety is one of the exits, lifts or refuges named; by default, any open exit or any refuge.
    """
    ways = _Ways(layout, body_width / 2, barred)
    gates = [layout.gates[index] for index in permitted_exits(layout, barred)]
    lifts = [lift for lift in layout.lifts if lift.is_open and f"lifts.{lift.name}" not in barred]
    found = ways.leading_out([gate for gate in gates if exits is None or gate.name in exits], lifts)
    for lift in lifts:
        if lift.name in (exits or ()) and ways.at(lift.discharge_landing) & ways.leading_out(gates, lifts):
            found |= ways.leading_to(lift)
    for refuge in layout.refuges:
        if f"refuges.{refuge.name}" not in barred and (exits is None or refuge.name in exits):
            found |= _joined(ways.touching(refuge.level, refuge.area.buffer(-0.1)), ways.level_links)
    return tuple(
        _floor_around(
            tuple(room for number, room in enumerate(ways.rooms[index]) if (index, number) in found),
            level.area,
            body_width / 2,
        )
        for index, level in enumerate(layout.levels)
    )


class _Ways:
    """The rooms of a layout for one body, and the links between them that it may use."""

    def __init__(self, layout: Layout, radius: float, barred: Barred) -> None:
        terrains = barred_terrains(layout, barred)
        closed, stepped = flight_levels(layout, terrains), flight_levels(layout, stepped_flights(layout))
        self._radius, self.rooms = radius, list(_rooms(layout, radius))
        for zone in (layout.terrains[index] for index in terrains):
            if zone.level not in closed:
                self.rooms[zone.level] = polygons_of(
                    MultiPolygon(self.rooms[zone.level]).difference(zone.area)
                )
        self._links: list[set[Room]] = []
        self.level_links: list[set[Room]] = []
        """Those without steps."""
        for portal in layout.portals:
            if portal.right_level not in closed:
                edge = _as_shape(np.array([portal.segment]))
                link = self.touching(portal.left_level, edge) | self.touching(portal.right_level, edge)
                self._links.append(link)
                self.level_links += [link] * (portal.right_level not in stepped)

    def touching(self, level: int, shape: BaseGeometry, reach: float = 1e-5) -> set[Room]:
        return {
            (level, int(room)) for room in np.flatnonzero(shapely.dwithin(self.rooms[level], shape, reach))
        }

    def at(self, landing: LiftLanding) -> set[Room]:
        reach = max(self._radius - LANDING_CLEARANCE, 0.0) + 0.01
        return self.touching(landing.level, shapely.Point(landing.x, landing.y), reach)

    def leading_to(self, lift: LiftBank) -> set[Room]:
        return _joined(set().union(*map(self.at, lift.landings)), self.level_links)

    def leading_out(self, exits: list[Gate], lifts: list[LiftBank]) -> set[Room]:
        found: set[Room] = set()
        for gate in exits:
            if gate.is_open:
                shape = gate.area or _as_shape(gate.segments)
                found |= self.touching(gate.level, shape, _reach(gate, self._radius))
        found = _joined(found, self._links)
        while useful := [lift for lift in lifts if self.at(lift.discharge_landing) & found]:
            found = found.union(*map(self.leading_to, useful))
            lifts = [lift for lift in lifts if lift not in useful]
        return found


def _joined(found: set[Room], links: list[set[Room]]) -> set[Room]:
    while joined := [link for link in links if link & found and not link <= found]:
        found = found.union(*joined)
    return found


def narrow_passages(layout: Layout, body_width: float) -> list[str]:
    """Warnings that name the doors, exits, stairs and other gaps which are too narrow for such a body."""
    frame = Frame(layout.origin)
    body = f"too narrow for a body {body_width:.2f} m wide"
    warnings = []
    named: list[tuple[int, Points]] = []
    for gate in layout.gates:
        if gate.kind == "line" or not gate.is_open:
            continue
        key, middle = f"{gate.kind}s.{gate.name}", (gate.segments[0, :2] + gate.segments[-1, 2:]) / 2
        if gate.area is not None:
            rooms = _rooms(layout, body_width / 2)[gate.level]
            if not shapely.dwithin(rooms, gate.area, _reach(gate, body_width / 2)).any():
                warnings.append(f"{key}: the area at {frame.place(middle)} is {body} to enter.")
        elif (width := lengths(gate.segments).sum()) < body_width:
            warnings.append(f"{key}: {width:.2f} m at {frame.place(middle)} is {body}.")
            named.append((gate.level, middle))
    for portal in layout.portals[::2]:
        if (width := lengths(np.array([portal.segment]))[0]) < body_width:
            warnings.append(f"{layout.levels[portal.right_level].key}: {width:.2f} m is {body}.")

    several = len(layout.floors) > 1
    bottlenecks_of = cache(_bottlenecks)
    bottlenecks = [
        f"The passage at {frame.place(middle)}{f' on floor {level.name!r}' * several} "
        f"is {width:.2f} m wide, {body}."
        for index, level in enumerate(layout.levels)
        if level.core is None
        for width, middle in bottlenecks_of(level.area, body_width)
        if not any(index == other and norm(middle - point) < 1 for other, point in named)
    ]
    if len(bottlenecks) > _LISTED:
        bottlenecks[_LISTED:] = [f"{len(bottlenecks) - _LISTED} more passages are {body}."]
    return list(dict.fromkeys(warnings)) + bottlenecks


def _reach(gate: Gate, radius: float) -> float:
    """How near to an exit the centre of a body must come."""
    return radius - TOLERANCE if gate.is_small else 1e-5


def _open_exits(layout: Layout) -> list[Gate]:
    return [gate for gate in layout.exits.values() if gate.is_open]


def _as_shape(segments: Segments) -> BaseGeometry:
    return shapely.MultiLineString(list(segments.reshape(-1, 2, 2)))


@lru_cache(maxsize=16)
def _rooms(layout: Layout, radius: float) -> tuple[list[Polygon], ...]:
    """For each level, the connected parts of the floor that lie at least `radius` from every wall."""
    gaps: list[list[BaseGeometry]] = [[] for _ in layout.levels]
    for gate in _open_exits(layout):
        gaps[gate.level] += [_as_shape(gate.segments)] * (gate.area is None)
    for portal in layout.portals:
        edge = _as_shape(np.array([portal.segment]))
        gaps[portal.left_level].append(edge)
        gaps[portal.right_level].append(edge)
    return tuple(
        _level_rooms(level.area, level.walls.tobytes(), tuple(own), radius)
        for level, own in zip(layout.levels, gaps, strict=True)
    )


# Most storeys of a tall building are alike, and a drawn width leaves most levels as they were.
@lru_cache(maxsize=48)
def _level_rooms(
    area: MultiPolygon, wall_bytes: bytes, gaps: tuple[BaseGeometry, ...], radius: float
) -> list[Polygon]:
    # Shrinking the floor also retreats from its gaps, so the ground before each is added back.
    parts: list[BaseGeometry] = [buffered(area, -radius)]
    walls = as_lines(np.frombuffer(wall_bytes))
    for gap in gaps:
        apron = gap.buffer(1.1 * radius)
        near = walls[shapely.dwithin(walls, apron, radius)]
        parts.append(apron.intersection(area).difference(shapely.MultiLineString(list(near)).buffer(radius)))
    return [room for room in polygons_of(shapely.union_all(parts)) if room.area > TOLERANCE**2]


@lru_cache(maxsize=48)
def _floor_around(rooms: tuple[Polygon, ...], area: MultiPolygon, radius: float) -> MultiPolygon:
    centres = MultiPolygon(list(rooms))
    # Mitres give back square corners; the margin covers the chords that stand for arcs.
    swept = mitred(centres, 1.02 * radius + TOLERANCE, limit=1.5)
    parts = polygons_of(swept.intersection(area))
    return snapped(MultiPolygon([part for part in parts if part.intersects(centres)]))


def _bottlenecks(area: MultiPolygon, body_width: float) -> list[tuple[float, Points]]:
    """The width and the middle of each place where two stretches of wall come too close, a metre apart."""
    segments, ring = ring_segments(area)
    lines = as_lines(segments)
    one, other = shapely.STRtree(lines).query(lines, "dwithin", distance=body_width - TOLERANCE)
    one, other = one[one < other], other[one < other]
    # Walls that are also close along the outline form a corner or a niche, not a passage.
    size = lengths(segments)
    ends = np.cumsum(size)
    between = ends[other] - size[other] - ends[one]
    other_way = np.bincount(ring, size)[ring[one]] - between - size[one] - size[other]
    apart = (ring[one] != ring[other]) | (np.minimum(between, other_way) > 3 * body_width)
    spans = shapely.shortest_line(lines[one[apart]], lines[other[apart]])
    spans = shapely.get_coordinates(spans).reshape(-1, 4)
    # Most run through a wall, from the back of one face to that of the other. They are spared the test below.
    across, units = spans[:, 2:] - spans[:, :2], directions(segments)
    sides = [
        units[faces[apart], 0] * across[:, 1] - units[faces[apart], 1] * across[:, 0]
        for faces in (one, other)
    ]
    spans = spans[(lengths(spans) >= _CRACK) & ((sides[0] >= 0) | (sides[1] <= 0))]
    middles, widths = (spans[:, :2] + spans[:, 2:]) / 2, lengths(spans)
    shapely.prepare(area)
    on_floor = np.flatnonzero(shapely.contains_xy(area, middles[:, 0], middles[:, 1]))
    # A true bottleneck has no wall nearer to its middle than its own two.
    _, clearance = shapely.STRtree(lines).query_nearest(
        shapely.points(middles[on_floor]), return_distance=True, all_matches=False
    )
    bottlenecks: dict[tuple[int, int], tuple[float, Points]] = {}
    for index in sorted(on_floor[clearance > 0.49 * widths[on_floor]], key=lambda index: widths[index]):
        x, y = (int(value) for value in middles[index])
        around = (bottlenecks.get((x + i, y + j)) for i in (-1, 0, 1) for j in (-1, 0, 1))
        if all(n is None or norm(n[1] - middles[index]) > 1 for n in around):
            bottlenecks.setdefault((x, y), (float(widths[index]), middles[index]))
    return list(bottlenecks.values())
