"""Draws and shapes made as runs make them. A node that gets others would compute other runs."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import shapely

from sim.random_streams import RandomStreams
from sim.scenario.distribution import parse_distribution, quantile
from sweep.study.design import Design

_DISTRIBUTIONS = (
    {"dist": "normal", "mean": 1.3, "sd": 0.3, "min": 0.5},
    {"dist": "lognormal", "mu": 3.95, "sigma": 0.84, "max": 300},
    {"dist": "triangular", "low": 1, "mode": 2, "high": 5},
    {"dist": "gamma", "shape": 1.3, "scale": 40, "max": 300},
    {"dist": "weibull", "shape": 1.7, "scale": 60},
)


@cache
def libraries() -> str:
    """For the message that names a node."""
    versions = [f"{name} {metadata.version(name)}" for name in ("NumPy", "SciPy", "Shapely")]
    return ", ".join(
        [f"Python {platform.python_version()}", *versions, f"GEOS {shapely.geos_version_string}"]
    )


@cache
def probe() -> dict[str, str]:
    """A hash for each kind of thing that a library makes for a run."""
    random = RandomStreams(1, 2).generator("probe")
    shares = random.random(64)
    made: dict[str, list[Any]] = {
        "random numbers": [shares, random.integers(1000, size=64), random.permutation(300)],
        "distributions": [quantile(parse_distribution(table), shares) for table in _DISTRIBUTIONS],
        "designs": [Design(kind=kind).shares(1, 0, ["a", "b", "c"]) for kind in ("sobol", "latin-hypercube")],
        # No few shapes try all of GEOS, whose minor releases change its algorithms.
        "shapes": [shapely.geos_version[:2], *(shapely.get_coordinates(one).round(6) for one in _shapes())],
    }
    return {name: _digest(arrays) for name, arrays in made.items()}


def _shapes() -> list[Any]:
    wall = shapely.LineString([(3, 0), (3.5, 2.2), (6, 2.9)]).buffer(
        0.1, cap_style="flat", join_style="mitre"
    )
    rooms = shapely.union_all([shapely.box(0, 0, 8, 5), shapely.Polygon([(7, 1), (12, 2), (11, 4), (7, 3)])])
    floor = shapely.set_precision(rooms - wall - shapely.Point(2, 3).buffer(0.4), 1e-4)
    return [floor, floor.buffer(-0.23).simplify(0.01), shapely.shortest_line(wall, shapely.Point(9, 2))]


def _digest(arrays: list[Any]) -> str:
    # Adding zero turns -0 into 0.
    return hashlib.sha256(b"".join((np.asarray(one, "<f8") + 0.0).tobytes() for one in arrays)).hexdigest()
