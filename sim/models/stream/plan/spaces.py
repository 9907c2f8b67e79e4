"""From a layout's spaces and openings to the points at which people cross, and the ways between."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path
from shapely import MultiPolygon, Polygon

from sim.laws.speed_density import ASCENDING, DESCENDING, DOOR, LEVEL
from sim.models.stream.plan.partition import PROBE, Partition
from sim.models.stream.queues.network import Opening, Point, Space
from sim.models.stream.queues.sight import find_visible
from sim.space.layout import Layout, Segments
from sim.space.outline import directions, lengths, norm, ring_segments
from sim.space.shapes import Points, rounded

_POINT_SPACING = 0.75
_MOST_POINTS = 9
_CORNER_CLEARANCE = 0.01
_Placed = tuple[Hashable, Points, Point]


def spaces_of(layout: Layout, openings: list[Opening], partitions: list[Partition]) -> list[Space]:
    """Level by level, in the order of the partitions."""
    placed: dict[tuple[int, int], list[_Placed]] = defaultdict(list)
    inner: dict[tuple[int, int], dict[int, Segments]] = defaultdict(dict)
    for number, opening in enumerate(openings):
        for here, there, point in _points_of(layout, number, opening, partitions):
            placed[here].append(point)
            if here == there:
                inner[here][number] = opening.segments
    pitches = {terrain.level: terrain.pitch for terrain in layout.terrains}
    spaces = []
    for index, (level, partition) in enumerate(zip(layout.levels, partitions, strict=True)):
        stretch = round(math.sqrt(1 + level.rise[0] ** 2 + level.rise[1] ** 2), 6)
        pitch = pitches[index] if level.is_flight else 0.0
        for local, shape in enumerate(partition.spaces):
            own = (index, local)
            spaces.append(_space(own, shape, placed[own], list(inner[own].values()), pitch, stretch))
    return spaces


def _points_of(
    layout: Layout, number: int, opening: Opening, partitions: list[Partition]
) -> Iterator[tuple[tuple[int, int], tuple[int, int] | None, _Placed]]:
    """Each point on each side, with the space that it lies in and the one that it leads to."""
    if math.isinf(opening.width):
        place, level = opening.segments[0, :2], opening.levels[0]
        yield (
            (level, partitions[level].nearest(place)),
            None,
            (number, place, Point(number, None, LEVEL, LEVEL)),
        )
        return
    sides = _places_along(opening.segments)
    found = [
        partitions[level].space_at(places) if level >= 0 else np.zeros(len(places), np.int64)
        for level, places in zip(opening.levels, sides, strict=True)
    ]
    ways = _ways(layout, opening)
    for along in np.flatnonzero((found[0] >= 0) & (found[1] >= 0)).tolist():
        homes = [
            (level, int(spaces[along])) if level >= 0 else None
            for level, spaces in zip(opening.levels, found, strict=True)
        ]
        for side, here in enumerate(homes):
            if here is not None:
                there = homes[1 - side]
                point = Point(number, None if there is None else (number, along, 1 - side), *ways[side])
                yield here, there, ((number, along, side), sides[side][along], point)


def _ways(layout: Layout, opening: Opening) -> tuple[tuple[int, int], tuple[int, int]]:
    """From each side, the kinds of the walk to the opening and of the opening itself."""
    if opening.kind != "stair":
        way = LEVEL if opening.kind == "corridor" else DOOR
        return (LEVEL, way), (LEVEL, way)
    flight = layout.levels[opening.levels[1]]
    inward = np.subtract(flight.area.centroid.coords[0], opening.segments[0, :2])
    onto, off = (ASCENDING, DESCENDING) if (inward * flight.rise).sum() > 0 else (DESCENDING, ASCENDING)
    return (LEVEL, onto), (off, off)


def _places_along(segments: Segments) -> tuple[Points, Points]:
    """Just to the left and just to the right, evenly spaced."""
    sizes = lengths(segments)
    ends, width = np.cumsum(sizes), round(float(sizes.sum()), 6)
    count = min(max(round(width / _POINT_SPACING), 1), _MOST_POINTS * math.ceil(width / 15))
    # The odd digits keep points off the corners of an exit's area.
    along = (np.arange(count) + 0.5) * width / count + 1.37e-5
    piece = np.minimum(np.searchsorted(ends, along), len(sizes) - 1)
    unit = directions(segments)[piece]
    places = segments[piece, 2:] - unit * (ends[piece] - along)[:, None]
    left = unit[:, ::-1] * (-PROBE, PROBE)
    return rounded(places + left), rounded(places - left)


def _space(
    own: tuple[int, int],
    shape: Polygon,
    placed: list[_Placed],
    inner: list[Segments],
    pitch: float,
    stretch: float,
) -> Space:
    """`inner` are the openings that have this space on both sides."""
    outline, corners = _outline(shape)
    is_convex = not len(corners) and not inner
    walls = np.zeros((0, 4)) if is_convex else np.vstack([outline, *inner])
    places = np.vstack([np.zeros((0, 2)), *(place for _, place, _ in placed), corners])
    distances = norm(places[:, None] - places[None])
    if not is_convex and placed:
        visible = np.zeros(distances.shape, bool)
        find_visible(places, walls.T.copy(), visible)
        distances = shortest_path(np.where(visible, distances, 0.0), indices=np.arange(len(placed))).T
    keys = [key for key, _, _ in placed] + [("corner", *own, number) for number in range(len(corners))]
    points = [point for _, _, point in placed]
    distances = np.ascontiguousarray(np.round(distances[:, : len(placed)] * stretch, 6))
    # Nobody turns round to cross the opening that they came by.
    openings = np.array([point.opening for point in points])
    distances[: len(placed)][openings[:, None] == openings] = np.inf
    return Space(round(shape.area, 6), keys, places, points, distances, own[0], pitch, stretch, walls)


def _outline(shape: Polygon) -> tuple[Segments, Points]:
    """Its segments, and a place just off each corner that juts into it."""
    plain = shapely.orient_polygons(shapely.normalize(shapely.simplify(shape, 1e-5)))
    segments, ring = ring_segments(MultiPolygon([plain]))
    before = np.arange(len(segments)) - 1
    is_first = np.diff(ring, prepend=-1) != 0
    before[is_first] = np.flatnonzero(np.roll(is_first, -1))
    after = directions(segments)
    previous = after[before]
    juts = previous[:, 0] * after[:, 1] - previous[:, 1] * after[:, 0] < -1e-4
    away = (previous - after)[juts]
    return segments, rounded(segments[juts, :2] + _CORNER_CLEARANCE * away / norm(away)[:, None])
