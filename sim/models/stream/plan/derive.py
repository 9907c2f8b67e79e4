"""The network of a building, and the routes through it, kept for later runs."""

from bisect import bisect_left
from functools import cached_property, lru_cache
from operator import add

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.models.stream.parameters import LawName
from sim.models.stream.plan.partition import divide
from sim.models.stream.plan.spaces import spaces_of
from sim.models.stream.queues.laws import Law, law_of
from sim.models.stream.queues.network import assemble
from sim.models.stream.queues.routes import remaining_distances
from sim.models.stream.queues.sight import EXTENT, distances_from, locate
from sim.people.population import Floats, Indices
from sim.routing.records import Records
from sim.scenario.access import STEPS, Barred
from sim.space.layout import Layout
from sim.space.outline import ring_segments
from sim.space.ways import barred_terrains, flight_levels, stepped_flights

Place = tuple[int, float, float]
"""A space, x and y."""


class PlanNetwork:
    """A layout as spaces and openings."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.openings, self.partitions = divide(layout)
        self.network = assemble(spaces_of(layout, self.openings, self.partitions))
        self._widths = sorted(opening.width for opening in self.openings)
        self.gates = np.array([opening.gate for opening in self.openings])
        self.exits = frozenset(at for at, opening in enumerate(self.openings) if opening.kind == "exit")
        self.named_exits = {self.openings[at].name: frozenset[int]() for at in self.exits}
        for at in self.exits:
            self.named_exits[self.openings[at].name] |= {at}
        self.places = {
            (opening.name, opening.levels[0]): at
            for at, opening in enumerate(self.openings)
            if opening.kind in ("lift", "refuge")
        }
        """The openings that are landings and refuges, by name and level."""
        self.where = {place: self._where(place) for place in self.places.values()}
        # Most are asked from landings and refuges, the same in every run.
        self._to_points = lru_cache(maxsize=1024)(self._distances_to_points)
        self.route_to = lru_cache(maxsize=1024)(self._route_to)
        self.ways_to_places = lru_cache(maxsize=1024)(self._ways_to_places)
        self._routes: dict[tuple[frozenset[int], Barred, int], Floats] = {}
        self._laws: dict[LawName, Law] = {}

    def law(self, name: LawName) -> Law:
        if name not in self._laws:
            self._laws[name] = law_of(self.network, self.openings, name)
        return self._laws[name]

    def route(self, goals: frozenset[int], barred: Barred, body_width: float) -> Floats:
        """For each node, the way through it to the nearest of these openings, m."""
        key = (goals, barred, bisect_left(self._widths, body_width - 1e-5))
        if key not in self._routes:
            flights = flight_levels(self.layout, barred_terrains(self.layout, barred))
            is_open = [
                opening.width >= body_width - 1e-5
                and opening.levels[1] not in flights
                and f"{opening.kind}s.{opening.name}" not in barred
                for opening in self.openings
            ]
            is_goal = np.isin(np.arange(len(self.openings)), list(goals))
            self._routes[key] = remaining_distances(self.network, is_goal, np.array(is_open))
        return self._routes[key]

    def lead_on(self, routes: Floats) -> NDArray[np.bool_]:
        """For each of these routes and each space, whether the route can be taken from there."""
        found = np.zeros((len(routes), len(self.network.spaces)), bool)
        route, node = np.nonzero(np.isfinite(routes))
        found[route, self.network.nodes["space"][node]] = True
        return found

    def way_left(self, route: Floats, space: int, x: float, y: float) -> float:
        """From a place in a space to the end of a route, m."""
        first, distances = self._to_points(space, x, y)
        way: float = min(map(add, distances, route[first : first + len(distances)].tolist()), default=np.inf)
        return way

    def _route_to(self, place: int, barred: Barred, body_width: float) -> Floats:
        """To a landing or refuge, without stairs."""
        return self.route(frozenset({place}), barred | {STEPS}, body_width)

    def _ways_to_places(self, here: Place, barred: Barred, body_width: float) -> dict[int, float]:
        """The way to each landing and refuge that such a person can get to, the nearest first, m."""
        near = self.places_from[self.network.spaces["level"][here[0]]]
        ways = sorted((self.way_left(self.route_to(at, barred, body_width), *here), at) for at in near)
        return {place: way for way, place in ways if way < np.inf}

    def _distances_to_points(self, space: int, x: float, y: float) -> tuple[int, list[float]]:
        found = np.empty(self.network.spaces["points"][space])
        distances_from(self.network, space, x, y, found)
        return int(self.network.spaces["first_node"][space]), found.tolist()

    def _where(self, place: int) -> Place:
        node = self.network.nodes[np.argmax(self.network.nodes["opening"] == place)]
        return int(node["space"]), float(node["x"]), float(node["y"])

    @cached_property
    def places_from(self) -> list[list[int]]:
        """For each level, the landings and refuges on it and on those that ramps join to it."""
        layout = self.layout
        stairs = flight_levels(layout, stepped_flights(layout))
        storey = list(range(len(layout.levels)))
        for portal in (portal for portal in layout.portals if portal.right_level not in stairs):
            joined = (storey[portal.left_level], storey[portal.right_level])
            storey = [joined[0] if own in joined else own for own in storey]
        return [[at for (_, level), at in self.places.items() if storey[level] == own] for own in storey]

    @cached_property
    def ranks(self) -> Indices:
        """Each opening's place in the order of distance from an exit."""
        opening, nearest = self.network.nodes["opening"], np.full(len(self.openings), np.inf)
        remaining = self.route(self.exits, frozenset(), 0.0)
        np.minimum.at(nearest, opening[opening >= 0], remaining[opening >= 0])
        return np.argsort(np.argsort(nearest, kind="stable"))

    @cached_property
    def node_columns(self) -> Indices:
        """For each point: its level, and the columns of its gate and its core among the crossings, or -1."""
        layout, nodes = self.layout, self.network.nodes
        level, core_of = self.network.spaces["level"][nodes["space"]], np.full(len(layout.levels), -1)
        for column, core in enumerate(layout.cores, len(layout.gates)):
            core_of[list(core.levels)] = column
        return np.column_stack([level, self.gates[nodes["opening"]], core_of[level]])

    def spaces_at(self, level: Indices, x: Floats, y: Floats) -> Indices:
        """The space that holds each place."""
        found = np.empty(len(x), np.int64)
        locate(*self._outlines, level, x, y, found)
        for lost in np.flatnonzero(found < 0).tolist():
            nearest = self.partitions[level[lost]].nearest(np.array([x[lost], y[lost]]))
            found[lost] = np.searchsorted(self.network.spaces["level"], level[lost]) + nearest
        return found

    @cached_property
    def _outlines(self) -> tuple[Floats, Records]:
        shapes = np.concatenate([partition.spaces for partition in self.partitions])
        outlines = [ring_segments(shape)[0] for shape in shapes]
        extents = np.zeros(len(shapes), EXTENT)
        extents["west"], extents["south"], extents["east"], extents["north"] = shapely.bounds(shapes).T
        extents["level"], extents["last"] = self.network.spaces["level"], np.cumsum([*map(len, outlines)])
        extents["first"][1:] = extents["last"][:-1]
        return np.vstack(outlines), extents


@lru_cache(maxsize=16)
def network_of(layout: Layout) -> PlanNetwork:
    return PlanNetwork(layout)
