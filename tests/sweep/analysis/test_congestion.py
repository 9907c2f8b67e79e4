"""The congestion map of a crowd that stands on a lattice of known density."""

import numpy as np
import pytest

from sim.outcome import Trajectory
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout
from sweep.analysis.congestion import CongestionMap

WEST, SOUTH = 500_000, 5_600_000


def standing(density, seconds):
    """The western 5 m of the room are full, up to a thin wall."""
    spacing = density**-0.5
    x, y = (axis.ravel() for axis in np.meshgrid(*(np.arange(spacing / 2, end, spacing) for end in (5, 8))))
    frame, person = np.divmod(np.arange(2 * seconds * len(x)), len(x))
    return Trajectory(2.0, frame, person, 0 * frame, WEST + x[person], SOUTH + y[person], 0.0 * frame)


@pytest.mark.parametrize(("density", "expected"), [(5.5, (15, 15)), (3, (0, 15)), (1, (0, 0))])
def test_time_above_each_density(density, expected):
    corners = [(WEST + x, SOUTH + y) for x, y in ((0, 0), (12, 0), (12, 8), (0, 8))]
    tables = {
        "floor": {"walkable": corners},
        "exits": {"east": {"center": (WEST + 12, SOUTH + 4), "width": 1}},
    }
    tables["walls"] = {"thin": {"line": [(WEST + 5.05, SOUTH), (WEST + 5.05, SOUTH + 7)]}}
    congestion = CongestionMap(build_layout(Scenario.model_validate(tables)), 0)
    congestion.add(standing(density, 10))
    congestion.add(standing(density, 20))
    west, east, south, north = congestion.extent

    def seconds_at(x, y):
        grids = [congestion.seconds_above(threshold) for threshold in (4.0, 2.0)]
        place = np.array([(SOUTH + y - south) / (north - south), (WEST + x - west) / (east - west)])
        return tuple(grid[tuple((place * grid.shape).astype(int))] for grid in grids)

    assert seconds_at(2.5, 4) == seconds_at(0.3, 4) == seconds_at(4.7, 4) == expected
    assert seconds_at(5.3, 4) == seconds_at(-0.5, 4) == (0, 0)
