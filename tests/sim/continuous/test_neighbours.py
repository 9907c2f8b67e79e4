import numpy as np
import pytest

from sim.continuous.neighbours import count_near, find_near, sort_into_cells
from sim.continuous.run import ContinuousRun
from sim.random_streams import RandomStreams
from tests.sim.rooms import box, room, simulate


@pytest.mark.parametrize(("extent", "heights"), [(6, 0), (60, 0), (8, 9)])
def test_the_grid_finds_exactly_those_that_a_full_scan_finds(extent, heights):
    crowd = ContinuousRun(room(20, 20, group={"count": 300}), RandomStreams(1, 0), "circle").crowd
    random, walkers = np.random.default_rng(extent), crowd.walkers
    walkers["x"], walkers["y"] = random.uniform(-extent, extent, (2, 300))
    walkers["z"], crowd.clock["cell_size"] = random.uniform(0, heights, 300), 0.6
    sort_into_cells(crowd)
    for walker, reach in zip(walkers, random.uniform(0.2, 3.3, 300), strict=True):
        count = find_near(crowd, walker["x"], walker["y"], walker["z"], reach)
        near = np.hypot(walkers["x"] - walker["x"], walkers["y"] - walker["y"]) <= reach
        near &= abs(walkers["z"] - walker["z"]) < 1
        assert sorted(crowd.spots["walker"][crowd.found[:count]]) == np.flatnonzero(near).tolist()
        fewest, most = count_near(crowd, walker["x"], walker["y"], walker["z"], reach)
        assert fewest <= count <= most
        assert heights or most - fewest <= 0.2 * count + 2


@pytest.mark.parametrize(("density", "expected"), [(2.5, 0), (5.5, 10)])
def test_time_above_four_people_a_square_metre_counts_beside_walls_too(density, expected):
    group = {"density": density, "placement": "hexagonal", "premovement": 99, "body_area": 0.08}
    scenario = room(12, 2, groups={"all": group | {"area": box(0, 0, 12, 2)}}, time_limit=10)
    crowded = simulate(scenario).people["crowded_time"]
    assert np.mean(crowded == expected) > 0.9
