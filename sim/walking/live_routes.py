"""Routes that follow congestion and hazards: the potential field of Odeychuk et al. (2015)."""

import numpy as np
from numpy.typing import NDArray

from sim.kernel import kernel
from sim.routing.atlas import Atlas, Route, Style
from sim.routing.coarse import COARSE_SPACING, blur
from sim.routing.marching import Floats, march
from sim.routing.records import SIGNPOST
from sim.scenario.navigation import Navigation
from sim.stream.speeds import LEVEL, speed_at_density
from sim.walking.records import Crowd, Guide

_BLUR_PASSES = 6
"""Spreads a body with a standard deviation of 0.4 m."""


class LiveRoutes:
    """Keeps `signposts` up to date with the crowd and the hazards."""

    def __init__(self, atlas: Atlas, routes: tuple[Route, ...], style: Style, navigation: Navigation) -> None:
        self._lattice = atlas.coarse
        self._navigation = navigation
        self._fields = [atlas.coarse_field(route, style.radius) for route in routes]
        self._density = np.zeros(len(self._lattice.fine))
        self._has_density = False
        self._weights: Floats | None = None
        self.signposts = np.zeros((len(routes), len(self._lattice.fine)), SIGNPOST)

    def update(self, guide: Guide, crowd: Crowd, body_area: Floats, avoidance: Floats, time: float) -> None:
        discomfort = np.zeros(len(self._density))
        for hazard, distances, weight in zip(guide.hazards, guide.hazard_distances, avoidance, strict=True):
            if hazard["start"] <= time < hazard["end"]:
                reach = hazard["spread"] * (time - hazard["start"])
                discomfort += weight * (distances[self._lattice.fine] <= reach)
        weights = 1 + discomfort
        if self._navigation.routing == "quickest":
            self._see_crowd(crowd, body_area)
            given = self._navigation
            _weigh(
                self._density,
                discomfort,
                given.distance_weight,
                given.time_weight,
                given.discomfort_weight,
                weights,
            )
        if self._weights is not None and np.array_equal(weights, self._weights):
            return
        self._weights = weights
        for signposts, (costs, seeds, seed_signposts) in zip(self.signposts, self._fields, strict=True):
            signposts[:] = seed_signposts
            march(self._lattice.links, costs * weights, seeds.copy(), signposts, False)

    def _see_crowd(self, crowd: Crowd, body_area: Floats) -> None:
        present = crowd.present[: crowd.clock["present"][0]]
        cells: NDArray[np.int32] = self._lattice.of_node[crowd.walkers["node"][present]]
        covered = np.bincount(cells, body_area[present], len(self._density)) / (
            COARSE_SPACING * COARSE_SPACING
        )
        density = blur(self._lattice.links, covered, _BLUR_PASSES)
        # Half of the last picture stays, which keeps a crowd from swinging between two exits.
        self._density = 0.5 * (self._density + density) if self._has_density else density
        self._has_density = True


@kernel
def _weigh(density: Floats, hazard: Floats, alpha: float, beta: float, gamma: float, weights: Floats) -> None:
    """C = (alpha v + beta + gamma g) / v, with the density as discomfort g, relative to an empty floor."""
    empty = alpha + beta / speed_at_density(LEVEL, 0.0)
    for node in range(len(density)):
        cost = alpha + (beta + gamma * density[node]) / speed_at_density(LEVEL, density[node])
        weights[node] = cost / empty + hazard[node]
