"""Density and speed in the study's `[areas]`."""

import math
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from sim.errors import InputError
from sim.metric import Metric, amount, by_name
from sim.outcome import Metrics
from sim.people.population import Floats, Indices
from sim.scenario.scenario import Scenario
from sim.scenario.space import MeasuredArea
from sim.space.build import local_area
from sim.space.layout import Layout


def area_columns(name: str) -> dict[str, Metric]:
    """The columns that a `PatchMeter` fills for one area."""
    return by_name(
        amount(f"areas.{name}.density", "people/m²", "The mean density in steady use", "higher", "partial"),
        amount(f"areas.{name}.speed", "m/s", "The mean speed in steady use", "lower", "partial"),
        amount(f"areas.{name}.peak_density", "people/m²", "The greatest density"),
    )


class Patch(NamedTuple):
    """An area in the coordinates of the samples."""

    level: int
    outline: BaseGeometry
    size: float
    """How much of it can be walked on, m²."""


class PatchMeter:
    """Collects samples, which must be evenly spaced in time, of who is in each patch."""

    def __init__(self, patches: Mapping[str, Patch]) -> None:
        self._areas = dict(patches)
        self._samples: dict[str, list[tuple[int, int, float]]] = {name: [] for name in self._areas}

    @property
    def levels(self) -> list[int]:
        return [patch.level for patch in self._areas.values()]

    def sample(self, x: Floats, y: Floats, level: Indices, speed: Floats) -> None:
        """Take in everybody who is present. An unknown speed is NaN."""
        self.sample_many(np.zeros(len(x), np.int64), 1, x, y, level, speed)

    def sample_many(
        self, sample: Indices, count: int, x: Floats, y: Floats, level: Indices, speed: Floats
    ) -> None:
        """Take in so many samples at once. `sample` numbers them from 0, and never falls."""
        for name, (own_level, ground, _) in self._areas.items():
            inside = np.flatnonzero(level == own_level)
            inside = inside[shapely.contains_xy(ground, x[inside], y[inside])]
            speeds, ends = speed[inside].tolist(), np.searchsorted(sample[inside], np.arange(count + 1))
            for first, last in pairwise(ends.tolist()):
                known = [one for one in speeds[first:last] if not math.isnan(one)]
                self._samples[name].append((last - first, len(known), math.fsum(known)))

    def skip(self, samples: int) -> None:
        """Take in so many samples in which nobody is present."""
        for taken in self._samples.values():
            taken += [(0, 0, 0.0)] * samples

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


class AreaMeter(PatchMeter):
    """Measures a scenario's areas, from samples in the layout's coordinates."""

    def __init__(self, scenario: Scenario, layout: Layout) -> None:
        super().__init__({name: patch_of(layout, name, table) for name, table in scenario.areas.items()})


@lru_cache(maxsize=64)
def patch_of(layout: Layout, name: str, table: MeasuredArea) -> Patch:
    """An area of the study, in the layout's coordinates."""
    level = layout.level_of(table.floor)
    outline = local_area(layout, table.area, f"areas.{name}.area")
    size = round(outline.intersection(layout.levels[level].area).area, 6)
    if size <= 0:
        raise InputError(f"areas.{name}.area: none of it lies on the floor. Check its coordinates and unit.")
    shapely.prepare(outline)
    return Patch(level, outline, size)
