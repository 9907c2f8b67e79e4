"""The floor fields of one layout, built when first asked for and kept for later runs."""

import gc
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.routing import records, seeds, survey
from sim.routing.coarse import COARSE_SPACING, CoarseLattice, coarsen
from sim.routing.costs import CLOSED_COST, fill_costs
from sim.routing.destinations import Destinations
from sim.routing.grid import build_navigation_grid, nodes_within, span_of
from sim.routing.lookup import nearest_visible_node
from sim.routing.marching import Floats, march
from sim.routing.records import Records
from sim.routing.storeys import cut_off_levels, forget_storeys, storey_field
from sim.scenario.access import Barred
from sim.space.layout import Layout
from sim.space.outline import lengths
from sim.space.ways import barred_terrains, flight_levels, stepped_flights

_WIDEST_BODY = 1.5
_CACHED_BYTES = 150e6
LARGEST_SPARE = 400e6
"""A cache of more bytes is not kept beside the next."""
_MOST_ROUTES = 10_000


@dataclass(frozen=True)
class Route:
    """A goal, for bodies that fit through the same gaps."""

    exits: tuple[int, ...]
    """The gates that end the route; empty if it leads to `place`."""
    place: tuple[int, float, float] | None
    """Level, x and y."""
    closed_bottlenecks: int
    """How many of the narrowest bottlenecks are too narrow."""
    barred: tuple[int, ...] = ()
    """The terrains that it does not cross."""
    slot: int | None = None
    """If it leads to landings and refuges: to which one of each storey."""


@dataclass(frozen=True)
class Style:
    """How routes run between their ends."""

    radius: float
    """Routes keep about this far from walls, m."""
    variants: int
    """How many there are of each route. They differ in their clearance at corners."""
    along_grid: bool


class FloorFieldCache:
    """A navigation grid and its floor fields."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.grid = build_navigation_grid(layout)
        self._routes: dict[Hashable, Route] = {}
        self._floor_fields: dict[tuple[tuple[Route, ...], Style], Records] = {}
        self._coarse_fields: dict[tuple[Route, float], tuple[Floats, Floats, Records]] = {}
        self._distances: dict[tuple[int, shapely.Geometry], NDArray[np.float32]] = {}

    @cached_property
    def bottlenecks(self) -> Floats:
        """Rows `(width, level, x0, y0, x1, y1)`, the narrowest first."""
        bottlenecks = np.zeros((survey.find_bottlenecks(self.grid, _WIDEST_BODY, np.zeros((0, 6))), 6))
        survey.find_bottlenecks(self.grid, _WIDEST_BODY, bottlenecks)
        return bottlenecks[np.argsort(bottlenecks[:, 0], kind="stable")]

    def route(
        self,
        body_width: float,
        exits: tuple[int, ...] = (),
        place: tuple[int, float, float] | None = None,
        *,
        barred: Barred = frozenset(),
        slot: int | None = None,
    ) -> Route:
        """The route to a place, to a slot's destinations, or to the exits that are open and wide enough."""
        if (key := (body_width, exits, place, barred, slot)) not in self._routes:
            if len(self._routes) >= _MOST_ROUTES:
                self._routes.clear()
            self._routes[key] = self._route(*key)
        return self._routes[key]

    def _route(
        self,
        body_width: float,
        exits: tuple[int, ...],
        place: tuple[int, float, float] | None,
        barred: Barred,
        slot: int | None,
    ) -> Route:
        gates = self.layout.gates
        usable = tuple(
            index
            for index in exits
            if f"exits.{gates[index].name}" not in barred and self._lets_out(index, body_width)
        )
        terrains = barred_terrains(self.layout, barred)
        if slot is not None:
            terrains = tuple(sorted({*terrains, *stepped_flights(self.layout)}))
        return Route(
            usable, place, int(np.searchsorted(self.bottlenecks[:, 0], body_width - 1e-6)), terrains, slot
        )

    @cached_property
    def destinations(self) -> Destinations:
        return Destinations(self.layout, self.grid)

    def floor_field(self, routes: tuple[Route, ...], style: Style) -> Records:
        """A row for each variant of each route, with a point for each node."""
        if (routes, style) not in self._floor_fields:
            while self._floor_fields and self.size > _CACHED_BYTES:
                del self._floor_fields[next(iter(self._floor_fields))]
            table = np.zeros((len(routes) * style.variants, len(self.grid.nodes)), records.FIELD_POINT)
            # Routes through the whole building take the most memory to work out, so they come first.
            for row in sorted(range(len(table)), key=lambda row: bool(routes[row // style.variants].barred)):
                floor_field = table[row]
                route, variant = routes[row // style.variants], row % style.variants
                if variant and route.slot is not None:
                    # Few go there, so they need not spread out at corners.
                    floor_field.view(np.int64)[:] = table[row - 1].view(np.int64)
                    continue
                self._march(route, style, 0.45 * variant / max(style.variants - 1, 1), floor_field)
            forget_storeys()
            self._floor_fields[routes, style] = table
        return self._floor_fields[routes, style]

    def _march(self, route: Route, style: Style, corner_clearance: float, floor_field: Records) -> None:
        floor_field["remaining"] = np.inf
        remaining, closed = self._seed(route, style.radius, floor_field), self._closed_nodes(route)
        flights, points = flight_levels(self.layout, route.barred), floor_field.view(np.int64)
        costs_at = partial(self._costs, closed, flights, style.radius, corner_clearance, records.SPACING)
        for level in cut_off_levels(self.layout, flights):
            own = span_of(self.grid, level)
            if remaining[own].min() < np.inf:
                given = (costs_at(own), remaining[own], points[own], style.along_grid)
                points[own], remaining[own] = storey_field(self.grid.links, own, *given), np.inf
        if remaining.min() < np.inf:
            costs = costs_at(None)
            march(self.grid.links, costs, remaining, floor_field, style.along_grid)

    @cached_property
    def coarse(self) -> CoarseLattice:
        return coarsen(self.grid)

    def coarse_field(self, route: Route, radius: float) -> tuple[Floats, Floats, Records]:
        """What `march` needs on the coarse lattice: costs of an empty floor, seeds and their directions."""
        if (route, radius) not in self._coarse_fields:
            lattice, closed = self.coarse, self._closed_nodes(route)
            flights = flight_levels(self.layout, route.barred)
            costs = self._costs(closed, flights, radius, 0.0, 1.0, None)[lattice.fine]
            costs[lattice.of_node[closed]] = CLOSED_COST
            fine_field = np.zeros(len(self.grid.nodes), records.FIELD_POINT)
            fine_remaining = self._seed(route, radius, fine_field)
            seeded = np.flatnonzero(np.isfinite(fine_remaining) & (lattice.of_node > 0))
            targets, first = np.unique(lattice.of_node[seeded], return_index=True)
            remaining, floor_field = np.full(len(costs), np.inf), np.zeros(len(costs), records.FIELD_POINT)
            remaining[targets], floor_field[targets] = (
                fine_remaining[seeded[first]],
                fine_field[seeded[first]],
            )
            floor_field["remaining"] = np.inf
            self._coarse_fields[route, radius] = costs * COARSE_SPACING, remaining, floor_field
        return self._coarse_fields[route, radius]

    def distances_from(self, level: int, area: shapely.Geometry) -> NDArray[np.float32]:
        """For each node, the way round the walls to the nearest point of an area, m."""
        if (level, area) not in self._distances:
            if len(self._distances) >= 8:
                self._distances.clear()
            remaining = np.full(len(self.grid.nodes), np.inf)
            remaining[nodes_within(self.grid, level, area)] = 0.0
            self._distances[level, area] = self.spread(remaining)
        return self._distances[level, area]

    def spread(self, remaining: Floats) -> NDArray[np.float32]:
        """Carry distances on, round the walls, from the nodes at which they are finite."""
        costs = np.full(len(remaining), records.SPACING)
        march(self.grid.links, costs, remaining, np.zeros(len(remaining), records.FIELD_POINT), False)
        return remaining.astype(np.float32)

    def _costs(
        self,
        closed: NDArray[np.bool_],
        barred_flights: set[int],
        radius: float,
        corner_clearance: float,
        length: float,
        storey: slice | None,
    ) -> Floats:
        """The cost of so many metres at each node, of one storey or of all."""
        own = storey or slice(None)
        costs, nodes = np.empty(len(closed[own])), self.grid.nodes[own]
        fill_costs(nodes, self.grid.terrains, closed[own], radius, corner_clearance, length, costs)
        # Nobody can be pushed onto a barred flight, so it needs no way back.
        for level in () if storey else barred_flights:
            costs[span_of(self.grid, level)] = np.inf
        return costs

    def _closed_nodes(self, route: Route) -> NDArray[np.bool_]:
        closed = np.zeros(len(self.grid.nodes), bool)
        seeds.close_bottlenecks(self.grid, self.bottlenecks[: route.closed_bottlenecks], closed)
        levels = self.layout.levels
        if zones := [
            one + 1 for one in route.barred if not levels[self.layout.terrains[one].level].is_flight
        ]:
            closed |= np.isin(self.grid.nodes["terrain"], zones)
        return closed

    def _seed(self, route: Route, radius: float, floor_field: Records) -> Floats:
        """The cost that remains at the nodes next to the goal, infinite elsewhere."""
        remaining = np.full(len(self.grid.nodes), np.inf)
        for gate in route.exits:
            seeds.seed_exit(self.grid, gate, radius, remaining, floor_field)
        if route.place is not None and (node := nearest_visible_node(self.grid, *route.place)):
            remaining[node] = 0.0
        if route.slot is not None:
            remaining[self.destinations.seeds(route.slot)] = 0.0
        return remaining

    @property
    def size(self) -> int:
        """Bytes held, roughly."""
        arrays = (self.grid.nodes, self.grid.links, self.grid.nearby_walls, *self._floor_fields.values())
        return sum(array.nbytes for array in arrays)

    def _lets_out(self, index: int, body_width: float) -> bool:
        gate = self.layout.gates[index]
        width = lengths(gate.segments).sum()
        return gate.is_open and (gate.area is not None or bool(width >= body_width - 1e-6))


_field_caches: dict[Layout, FloorFieldCache] = {}


def cached_bytes() -> int:
    """What this process holds of grids and fields, and lets go of for another floor."""
    return sum(held.size for held in _field_caches.values())


def field_cache_of(layout: Layout) -> FloorFieldCache:
    """The layout's cache. Those used longest ago are dropped, as geometry may be drawn anew for each run."""
    field_cache = _field_caches.pop(layout, None)
    if field_cache is None:
        while len(_field_caches) > 1 and cached_bytes() > _CACHED_BYTES / 2:
            del _field_caches[next(iter(_field_caches))]
        if cached_bytes() > LARGEST_SPARE:
            _field_caches.clear()
            gc.collect()  # A finished run and its processes refer to each other, and to the cache.
        field_cache = FloorFieldCache(layout)
    _field_caches[layout] = field_cache
    return field_cache
