"""The shortcuts in preparing a floor, against plain ways to the same result."""

import heapq
from math import inf, sqrt

import numpy as np
import pytest
import shapely

from crowdsweep.catalogue import BUILT_IN
from sim.continuous.run import ContinuousRun
from sim.random_streams import RandomStreams
from sim.routing import floor_fields, storeys
from sim.routing.grid import build_navigation_grid, node_positions, nodes_of, nodes_within
from sim.routing.marching import march
from sim.routing.records import FIELD_POINT
from sim.space import build, floors, reach
from sim.space.build import build_layout
from sweep.study.load import load_study
from tests.sim.rooms import box, room

RING = shapely.Point(6, 3).buffer(5).difference(shapely.box(5, 2, 7.3, 4))


@pytest.fixture(scope="module")
def grid():
    bend = [[0, 0], [16, 0], [16, 16], [14, 16], [13, 4], [0, 5]]
    scenario = room(floor={"walkable": bend}, exits={"north": {"center": [15, 16], "width": 1}})
    return build_navigation_grid(build_layout(scenario))


@pytest.mark.parametrize(
    "area",
    [RING, RING | shapely.box(13, 13, 15, 15), shapely.box(-1e8, -1e8, 1e8, 1e8), shapely.Polygon()],
)
def test_the_nodes_within_an_area_are_those_that_shapely_finds(grid, area):
    nodes = nodes_of(grid, 0)
    inside = nodes[shapely.contains_xy(area, *node_positions(grid, nodes))]
    assert nodes_within(grid, 0, area).tolist() == inside.tolist()


def plain_march(links, costs, seeds):
    settled, waiting = np.full(len(links), inf), [(value, node) for node, value in seeds.items()]
    heapq.heapify(waiting)
    while waiting:
        value, node = heapq.heappop(waiting)
        if settled[node] == inf:
            settled[node] = value
            for other in (one for one in links[node] if one and settled[one] == inf and one not in seeds):
                low, high = sorted(
                    min(settled[links[other, way]], settled[links[other, way + 1]]) for way in (0, 2)
                )
                cost = costs[other]
                through = (
                    (low + high + sqrt(2 * cost**2 - (high - low) ** 2)) / 2
                    if high - low < cost
                    else low + cost
                )
                heapq.heappush(waiting, (through, other))
    return settled


def test_marching_agrees_with_a_plain_one_also_when_its_heap_has_to_grow(grid):
    random = np.random.default_rng(1)
    on_floor = np.flatnonzero(grid.nodes["clearance"] > 0)
    seeds = dict.fromkeys(random.choice(on_floor, 700).tolist(), 0.0)
    costs, remaining = random.uniform(0.1, 0.4, len(grid.nodes)), np.full(len(grid.nodes), inf)
    remaining[list(seeds)] = 0.0
    march(grid.links, costs, remaining, np.zeros(len(costs), FIELD_POINT), False)
    assert remaining == pytest.approx(plain_march(grid.links, costs, seeds), rel=1e-12)


@pytest.mark.parametrize(
    "change",
    [{"exits.main.width": 1.3}, {"obstacles.desk": {"floor": "office-2", "area": box(9, 6, 12, 7)}}],
)
def test_what_is_kept_from_another_building_changes_no_bit(change):
    study = load_study("tower", BUILT_IN).with_values({"floors.office.storeys": [1, 2]})
    small = study.with_values(
        {"groups.staff.cohorts": {"adult": 1, "wheelchair": 1}, "groups.staff.count": 4}
    )

    def prepared(values):
        run = ContinuousRun(small.with_values(values).scenario("both-stairs"), RandomStreams(1, 0), "circle")
        return run.routing.floor_field.tobytes(), run.starts.x.tobytes(), run.layout.notes

    other, after_another = prepared({}), prepared(change)
    for cache in (build._build, floors._last_carved, reach._level_rooms, reach._floor_around):
        cache.cache_clear()
    storeys._marched.clear()
    floor_fields._field_caches.clear()
    assert other != after_another == prepared(change)
