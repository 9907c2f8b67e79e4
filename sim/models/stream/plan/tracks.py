"""When people cross lines. A leg counts as straight, and its last metre as walked after its wait."""

import numpy as np

from sim.compiled.kernel import kernel
from sim.models.stream.plan.evacuation import Evacuation
from sim.models.stream.queues.sight import crossing_share
from sim.people.population import Floats, Indices
from sim.routing.records import Records
from sim.space.layout import Segments

_AFTER_WAITING = 1.0
_SLACK = 1e-3


class Tracks:
    """The legs as lines, found by place: a building of many rooms has millions."""

    def __init__(self, evacuation: Evacuation) -> None:
        passages, self._columns = evacuation.passages, evacuation.plan.node_columns
        self.legs, self.person, nodes = passages.legs, evacuation.person, passages.network.nodes
        self.lines = np.empty((len(self.legs), 4))
        self._bounds = np.tile([np.inf, np.inf, -np.inf, -np.inf], (len(nodes), 1))
        """Of the lines to each point."""
        self._last, self._before = np.full(len(nodes), -1), np.empty(len(self.legs), np.int64)
        self._counts = np.bincount(self.legs["point"], minlength=len(nodes))
        _draw_lines(self.legs, nodes, passages.walkers, self.lines, self._bounds, self._last, self._before)

    def near(self, level: int, segments: Segments) -> Indices:
        """The legs that may reach into the segments' bounding box."""
        corners = segments.reshape(-1, 2)
        (west, south), (east, north) = corners.min(axis=0) - _SLACK, corners.max(axis=0) + _SLACK
        left, bottom, right, top = self._bounds.T
        overlaps = (left <= east) & (right >= west) & (bottom <= north) & (top >= south)
        points = np.flatnonzero(overlaps & (self._columns[:, 0] == level))
        found = np.empty(self._counts[points].sum(), np.int64)
        _list_legs(self._last[points], self._before, found)
        return found

    def crossings(self, near: Indices, segments: Segments) -> tuple[Indices, Floats]:
        """Who crosses, and when, once for each of these legs that does."""
        times = np.full(len(near), -1.0)
        _time_crossings(self.legs, self.lines, near, np.ascontiguousarray(segments), times)
        return self.person[near[times >= 0]], times[times >= 0]


@kernel
def _draw_lines(
    legs: Records,
    nodes: Records,
    walkers: Records,
    lines: Floats,
    bounds: Floats,
    last: Indices,
    before: Indices,
) -> None:
    """Also chain the legs to each point, from the `last` to the one `before` it."""
    for index, leg in enumerate(legs):
        walker, origin, point = walkers[leg.person], nodes[leg.origin], nodes[leg.point]
        # On to the other side of the opening, so that a line drawn right on it is crossed.
        end, line, box = point if point.beyond < 0 else nodes[point.beyond], lines[index], bounds[leg.point]
        line[0], line[1] = (walker.x, walker.y) if leg.origin < 0 else (origin.x, origin.y)
        line[2], line[3] = end.x, end.y
        for axis in range(2):
            box[axis] = min(box[axis], line[axis], line[axis + 2])
            box[axis + 2] = max(box[axis + 2], line[axis], line[axis + 2])
        before[index], last[leg.point] = last[leg.point], index


@kernel
def _list_legs(last: Indices, before: Indices, found: Indices) -> None:
    count = 0
    for leg in last:
        while leg >= 0:
            found[count], leg = leg, before[leg]
            count += 1


@kernel
def _time_crossings(legs: Records, lines: Floats, near: Indices, segments: Floats, times: Floats) -> None:
    for index in range(len(near)):
        leg, line = legs[near[index]], lines[near[index]]
        for row in range(len(segments)):
            share = crossing_share(segments, row, line[0], line[1], line[2], line[3])
            if share >= 0:
                wait = leg.passed - leg.arrived if (1 - share) * leg.length <= _AFTER_WAITING else 0.0
                times[index] = max(times[index], leg.left + share * (leg.arrived - leg.left) + wait)
