"""The route fields of one layout, built when first asked for and kept for later runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from sim.routing import records, seeds, survey
from sim.routing.coarse import COARSE_SPACING, CoarseLattice, coarsen
from sim.routing.lookup import nearest_visible_node
from sim.routing.marching import Floats, march
from sim.routing.records import Records
from sim.routing.site import build_site, nodes_within
from sim.space.layout import Layout

_WIDEST_BODY = 1.5
_NECK_COST = 1e6
"""Finite, so that somebody squeezed through a gap too narrow for them still has a way back."""
_CACHED_BYTES = 150e6


@dataclass(frozen=True)
class Route:
    """A goal, for bodies that fit through the same gaps."""

    exits: tuple[int, ...]
    """The gates that end the route; empty if it leads to `place`."""
    place: tuple[int, float, float] | None
    """Level, x and y."""
    closed_necks: int
    """How many of the narrowest necks are too narrow."""


@dataclass(frozen=True)
class Style:
    """How routes run between their ends."""

    radius: float
    """Routes keep about this far from walls, m."""
    lanes: int
    along_grid: bool


class Atlas:
    """A site and its route fields."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.site = build_site(layout)
        self._signposts: dict[tuple[tuple[Route, ...], Style], Records] = {}
        self._coarse_fields: dict[tuple[Route, float], tuple[Floats, Floats, Records]] = {}
        self._distances: dict[tuple[int, shapely.Geometry], NDArray[np.float32]] = {}

    @cached_property
    def necks(self) -> Floats:
        """Rows `(width, level, x0, y0, x1, y1)`, the narrowest first."""
        necks = np.zeros((survey.find_necks(self.site, _WIDEST_BODY, np.zeros((0, 6))), 6))
        survey.find_necks(self.site, _WIDEST_BODY, necks)
        return necks[np.argsort(necks[:, 0], kind="stable")]

    def route(
        self, body_width: float, exits: tuple[int, ...] = (), place: tuple[int, float, float] | None = None
    ) -> Route:
        """The route to a place, or to whichever of the exits are open and wide enough."""
        usable = tuple(index for index in exits if self._lets_out(index, body_width))
        return Route(usable, place, int(np.searchsorted(self.necks[:, 0], body_width - 1e-6)))

    def signposts(self, routes: tuple[Route, ...], style: Style) -> Records:
        """A row of signposts, one for each node, for each lane of each route."""
        if (routes, style) not in self._signposts:
            while self._signposts and self.size > _CACHED_BYTES:
                del self._signposts[next(iter(self._signposts))]
            table = np.zeros((len(routes) * style.lanes, len(self.site.nodes)), records.SIGNPOST)
            table["remaining"] = np.inf
            for row, signposts in enumerate(table):
                route, lane = routes[row // style.lanes], row % style.lanes
                costs = self._costs(route, style.radius, berth=0.45 * lane / max(style.lanes - 1, 1))
                remaining = self._seed(route, style.radius, signposts)
                march(self.site.links, costs * records.SPACING, remaining, signposts, style.along_grid)
            self._signposts[routes, style] = table
        return self._signposts[routes, style]

    @cached_property
    def coarse(self) -> CoarseLattice:
        return coarsen(self.site)

    def coarse_field(self, route: Route, radius: float) -> tuple[Floats, Floats, Records]:
        """What `march` needs on the coarse lattice: costs of an empty floor, seeds and their signposts."""
        if (route, radius) not in self._coarse_fields:
            lattice = self.coarse
            costs = self._costs(route, radius, berth=0.0)[lattice.fine]
            costs[lattice.of_node[self._closed_nodes(route)]] = _NECK_COST
            fine_signposts = np.zeros(len(self.site.nodes), records.SIGNPOST)
            fine_remaining = self._seed(route, radius, fine_signposts)
            seeded = np.flatnonzero(np.isfinite(fine_remaining) & (lattice.of_node > 0))
            targets, first = np.unique(lattice.of_node[seeded], return_index=True)
            remaining, signposts = np.full(len(costs), np.inf), np.zeros(len(costs), records.SIGNPOST)
            remaining[targets], signposts[targets] = (
                fine_remaining[seeded[first]],
                fine_signposts[seeded[first]],
            )
            signposts["remaining"] = np.inf
            self._coarse_fields[route, radius] = costs * COARSE_SPACING, remaining, signposts
        return self._coarse_fields[route, radius]

    def distances_from(self, level: int, area: shapely.Geometry) -> NDArray[np.float32]:
        """For each node, the way round the walls to the nearest point of an area, m."""
        if (level, area) not in self._distances:
            if len(self._distances) >= 8:
                self._distances.clear()
            remaining = np.full(len(self.site.nodes), np.inf)
            remaining[nodes_within(self.site, level, area)] = 0.0
            self._distances[level, area] = self.spread(remaining)
        return self._distances[level, area]

    def spread(self, remaining: Floats) -> NDArray[np.float32]:
        """Carry distances on, round the walls, from the nodes at which they are finite."""
        costs = np.full(len(remaining), records.SPACING)
        march(self.site.links, costs, remaining, np.zeros(len(remaining), records.SIGNPOST), False)
        return remaining.astype(np.float32)

    def _costs(self, route: Route, radius: float, berth: float) -> Floats:
        """The cost of a metre at each node; `berth` is the share of a passage to leave beside a corner."""
        nodes = self.site.nodes
        closeness = np.maximum(1 - nodes["clearance"].astype(np.float64) / (radius + 0.1), 0)
        # Where the cost falls as 1/distance, all circles round the corner are equally long, so none is cut.
        costs: Floats = np.clip(berth * nodes["berth"].astype(np.float64), 1, 4) + 3 * closeness * closeness
        rise = self.site.terrains["rise_x"] ** 2 + self.site.terrains["rise_y"] ** 2
        costs *= np.sqrt(1 + rise)[nodes["terrain"]]
        costs[self._closed_nodes(route)] = _NECK_COST
        return costs

    def _closed_nodes(self, route: Route) -> NDArray[np.bool_]:
        closed = np.zeros(len(self.site.nodes), bool)
        seeds.close_necks(self.site, self.necks[: route.closed_necks], closed)
        return closed

    def _seed(self, route: Route, radius: float, signposts: Records) -> Floats:
        """The cost that remains at the nodes next to the goal, infinite elsewhere."""
        remaining = np.full(len(self.site.nodes), np.inf)
        for gate in route.exits:
            seeds.seed_exit(self.site, gate, radius, remaining, signposts)
        if route.place is not None and (node := nearest_visible_node(self.site, *route.place)):
            remaining[node] = 0.0
        return remaining

    @property
    def size(self) -> int:
        """Bytes held, roughly."""
        arrays = (self.site.nodes, self.site.links, self.site.nearby_walls, *self._signposts.values())
        return sum(array.nbytes for array in arrays)

    def _lets_out(self, index: int, body_width: float) -> bool:
        gate = self.layout.gates[index]
        spans = gate.segments[:, 2:] - gate.segments[:, :2]
        width = np.sqrt((spans * spans).sum(axis=1)).sum()
        return gate.is_open and (gate.area is not None or bool(width >= body_width - 1e-6))


_atlases: dict[Layout, Atlas] = {}


def atlas_of(layout: Layout) -> Atlas:
    """The layout's atlas. Those used longest ago are dropped, as geometry may be drawn anew for each run."""
    atlas = _atlases.pop(layout, None)
    if atlas is None:
        while len(_atlases) > 1 and sum(held.size for held in _atlases.values()) > _CACHED_BYTES / 2:
            del _atlases[next(iter(_atlases))]
        atlas = Atlas(layout)
    _atlases[layout] = atlas
    return atlas
