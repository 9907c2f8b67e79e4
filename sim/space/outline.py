"""A floor's outline as directed segments, and the gaps that exits and stairs cut out of it."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import MultiPolygon

from sim.space.layout import Segments
from sim.space.shapes import TOLERANCE, Points, rounded

_STRAIGHT = 0.9
"""The least cosine between a gap's first piece and any other, which lets a gap follow a curved wall."""


def segments_along(points: Points) -> Segments:
    """The segments from each point to the next, without those of length zero."""
    segments = np.hstack([points[:-1], points[1:]])
    return np.asarray(segments[(points[:-1] != points[1:]).any(axis=1)])


def ring_segments(area: shapely.Geometry) -> tuple[Segments, NDArray[np.intp]]:
    """The segments of all rings in order, and the number of each one's ring."""
    points, ring = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(area)), return_index=True)
    keep = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    return np.hstack([points[:-1], points[1:]])[keep], ring[:-1][keep]


def norm(vectors: Points) -> Points:
    """Lengths along the last axis. Unlike `hypot`, this gives the same bits everywhere."""
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=-1)))


def lengths(segments: Segments) -> Points:
    """Each segment's length."""
    return norm(segments[:, 2:] - segments[:, :2])


def directions(segments: Segments) -> Points:
    """Each segment's unit vector."""
    return (segments[:, 2:] - segments[:, :2]) / lengths(segments)[:, None]


def right_of(direction: Points) -> Points:
    """The vector a quarter turn clockwise."""
    return np.array([direction[1], -direction[0]])


def nearest_points(segments: Segments, point: Points) -> Points:
    """On each segment, the point nearest to the given one."""
    unit = directions(segments)
    along = np.clip(((point - segments[:, :2]) * unit).sum(axis=1), 0, lengths(segments))
    return np.asarray(segments[:, :2] + unit * along[:, None])


def as_lines(segments: Segments) -> NDArray[np.object_]:
    """Each segment as a Shapely line."""
    return np.asarray(shapely.linestrings(segments.reshape(-1, 2, 2)))


class NoRoomError(Exception):
    """A gap cannot be cut; the text says why, as a clause."""


@dataclass
class Outline:
    """Segments with the floor on their left. `taken_by` names what has opened each, if anything."""

    segments: Segments
    ring: NDArray[np.intp]
    taken_by: NDArray[np.object_]

    @classmethod
    def of(cls, area: MultiPolygon) -> "Outline":
        """The closed outline of an area whose rings have the inside on their left."""
        segments, ring = ring_segments(area)
        return cls(segments, ring, np.full(len(ring), "", dtype=object))

    def walls(self) -> Segments:
        """What no gap has opened."""
        return np.asarray(self.segments[self.taken_by == ""])

    def nearest(self, point: Points) -> tuple[int, Points]:
        """The nearest segment, and the nearest point on it."""
        feet = nearest_points(self.segments, point)
        index = int(np.argmin(norm(feet - point)))
        return index, feet[index]

    def cut(self, center: Points, width: float, key: str) -> Segments:
        """Open the stretch of this width whose middle is nearest to `center`, and return it."""
        index, foot = self.nearest(center)
        ring = self.ring[index]
        first = int(np.searchsorted(self.ring, ring))
        around = lengths(self.segments[self.ring == ring])
        middle = around[: index - first].sum() + norm(foot - self.segments[index, :2])
        if width > around.sum() / 2:
            raise NoRoomError("it is wider than the wall")
        start = self._split(ring, (middle - width / 2) % around.sum())
        end = self._split(ring, (middle + width / 2) % around.sum())

        members = np.flatnonzero(self.ring == ring)
        members = np.roll(members, -int(np.argmin(norm(self.segments[members, :2] - start))))
        members = members[: int(np.argmin(norm(self.segments[members, 2:] - end))) + 1]
        gap = self.segments[members]
        unit = directions(gap)
        if ((unit * unit[0]).sum(axis=1) < _STRAIGHT).any():
            raise NoRoomError("it runs past a corner of the wall")
        if others := sorted(set(self.taken_by[members]) - {""}):
            raise NoRoomError(f"it overlaps {others[0]}")
        self.taken_by[members] = key
        return gap

    def copy(self) -> "Outline":
        """A closed outline to try cuts on."""
        return Outline(self.segments.copy(), self.ring, np.full(len(self.ring), "", dtype=object))

    def _split(self, ring: int, distance: float) -> Points:
        """Make sure that there is a vertex this far round the ring, and return it."""
        members = np.flatnonzero(self.ring == ring)
        ends = np.cumsum(lengths(self.segments[members]))
        offset = min(int(np.searchsorted(ends, distance)), len(members) - 1)
        index = members[offset]
        segment = self.segments[index].copy()
        point = rounded(segment[2:] - directions(segment[None])[0] * (ends[offset] - distance))
        vertex = min(segment[:2], segment[2:], key=lambda end: float(norm(end - point)))
        if norm(vertex - point) <= TOLERANCE * 1.001:
            return np.asarray(vertex)
        self.segments = np.insert(self.segments, index, segment, axis=0)
        self.segments[index, 2:] = self.segments[index + 1, :2] = point
        self.ring = np.insert(self.ring, index, ring)
        self.taken_by = np.insert(self.taken_by, index, self.taken_by[index])
        return point
