"""Density and speed in the study's `[areas]`."""

import math
from functools import lru_cache

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim.errors import InputError
from sim.outcome import ColumnType, Metrics
from sim.people.population import Floats, Indices
from sim.scenario.scenario import Scenario
from sim.scenario.space import MeasuredArea
from sim.space.build import local_area
from sim.space.layout import Layout

_KEYS = ("density", "speed", "peak_density")


def area_columns(scenario: Scenario) -> dict[str, ColumnType]:
    """The columns that an `AreaMeter` fills."""
    return {f"areas.{name}.{key}": "number" for name in scenario.areas for key in _KEYS}


class AreaMeter:
    """Collects samples, which must be evenly spaced in time, of who is in each area."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        self._areas = {name: _ground(layout, name, table) for name, table in scenario.areas.items()}
        self._samples: dict[str, list[tuple[int, int, float]]] = {name: [] for name in self._areas}

    def sample(self, x: Floats, y: Floats, level: Indices, speed: Floats) -> None:
        """Take in everybody who is present, in the layout's coordinates. An unknown speed is NaN."""
        for name, (own_level, ground, _) in self._areas.items():
            speeds = speed[(level == own_level) & shapely.contains_xy(ground, x, y)]
            known = speeds[~np.isnan(speeds)]
            self._samples[name].append((len(speeds), len(known), math.fsum(known.tolist())))

    def metrics(self) -> Metrics:
        """Means leave out the filling and emptying: the first and last tenth of the time spent inside."""
        metrics: Metrics = {}
        for name, (_, _, size) in self._areas.items():
            present, timed, speeds = np.array(self._samples[name] or [(0, 0, 0.0)]).T
            spent = np.cumsum(present)
            first, last = np.searchsorted(10 * spent, [spent[-1], 9 * spent[-1]])
            steady = slice(first, last + 1)
            walkers = float(timed[steady].sum())
            metrics[f"areas.{name}.density"] = float(present[steady].mean()) / size
            metrics[f"areas.{name}.speed"] = math.fsum(speeds[steady]) / walkers if walkers else None
            metrics[f"areas.{name}.peak_density"] = float(present.max()) / size
        return metrics


@lru_cache(maxsize=64)
def _ground(layout: Layout, name: str, table: MeasuredArea) -> tuple[int, BaseGeometry, float]:
    """An area's level, its outline, and how much of it can be walked on, m²."""
    level = layout.level_of(table.floor)
    outline = local_area(layout, table.area, f"areas.{name}.area")
    size = round(outline.intersection(layout.levels[level].area).area, 6)
    if size <= 0:
        raise InputError(f"areas.{name}.area: none of it lies on the floor. Check its coordinates and unit.")
    shapely.prepare(outline)
    return level, outline, size
