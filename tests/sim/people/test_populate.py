import re

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sim.errors import InputError
from sim.people.body import semi_axes
from sim.people.populate import head_counts
from sim.space.build import build_layout
from tests.sim.people.rooms import box, checked, placed, room

BODIES = ["circle", "ellipse"]
MIXED_SIZES = {"dist": "empirical", "values": [0.07, 0.1, 0.26], "weights": [5, 4, 1]}
SEALED = {"walls": {"cut": {"line": [[4, 0], [4, 8]]}}}


def assert_apart_and_clear_of_walls(scenario, body, run=0):
    """Checks the bodies as polygons, which shares nothing with the placement's own arithmetic."""
    people, starts, _, _ = placed(scenario, body, run)
    width, depth = (axis[:, None] for axis in semi_axes(people.body_area, body))
    fx, fy = (part[:, None] for part in starts.facing) if starts.facing else (1.0, 0.0)
    turn = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    ahead, aside = depth * np.cos(turn), width * np.sin(turn)
    x, y = starts.x[:, None] + ahead * fx - aside * fy, starts.y[:, None] + ahead * fy + aside * fx
    outlines = shapely.polygons(np.stack([x, y], axis=2))
    one, other = shapely.STRtree(outlines).query(outlines, "intersects")
    assert not ((one != other) & (starts.level[one] == starts.level[other])).any()
    floors = np.array([level.area for level in build_layout(scenario).levels])
    assert shapely.contains(floors[starts.level], outlines).all()
    return people


@pytest.mark.parametrize(("body", "area", "count"), [("circle", 0.19635, 64), ("ellipse", 0.0912, 137)])
def test_the_corridor_holds_its_head_count_evenly(body, area, count):
    group = {"area": box(0, 0, 12.5, 2), "area_density": 0.5, "placement": "hexagonal", "body_area": area}
    scenario = room(group, (40, 2))
    assert len(assert_apart_and_clear_of_walls(scenario, body)) == count
    _, starts, x, y = placed(scenario, body)
    assert np.histogram(x, 4, (0, 12.5))[0] == pytest.approx([count / 4] * 4, abs=2.5)
    assert np.histogram(y, 4, (0, 2))[0] == pytest.approx([count / 4] * 4, abs=1)
    assert set(x).isdisjoint(placed(scenario, body, run=1)[2])
    assert body == "circle" or (starts.facing[0] == 1).all()


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("placement", ["random", "hexagonal"])
@pytest.mark.parametrize("sizes", [{}, {"body_area": MIXED_SIZES}])
def test_six_people_a_square_metre_are_placed_whatever_their_sizes(body, placement, sizes):
    pillar = {"pillar": {"area": [[2, 2], [6, 3], [4, 5]]}}
    scenario = room({"density": 6, "placement": placement} | sizes, obstacles=pillar)
    assert checked(scenario, body) == []
    assert len(assert_apart_and_clear_of_walls(scenario, body)) == 6 * 75


@settings(max_examples=25)
@given(
    reach=st.lists(st.floats(3, 7), min_size=5, max_size=9),
    density=st.floats(0.2, 4.5),
    placement=st.sampled_from(["random", "hexagonal"]),
    body=st.sampled_from(BODIES),
    east=st.sampled_from([0, 500_000]),
)
def test_any_polygon_is_filled_without_overlap(reach, density, placement, body, east):
    turn = np.linspace(0, 2 * np.pi, len(reach), endpoint=False)
    outline = np.column_stack([east + reach * np.cos(turn), reach * np.sin(turn)]).tolist()
    scenario = room(
        {"density": density, "placement": placement},
        floor={"walkable": outline},
        exits={"hatch": {"area": box(east - 0.5, -0.5, east + 0.5, 0.5)}},
    )
    people = assert_apart_and_clear_of_walls(scenario, body)
    assert len(people) == pytest.approx(density * (shapely.Polygon(outline).area - 1), rel=0.02, abs=0.51)
    _, _, x, y = placed(scenario, body)
    assert (np.maximum(abs(x - east), abs(y)) > 0.5).all()


def test_groups_that_share_an_area_do_not_overlap():
    groups = {
        "a": {"density": 2, "placement": "hexagonal", "jitter": 0},
        "b": {"density": 2, "placement": "hexagonal", "jitter": 0},
        "c": {"count": 30, "area": box(0, 0, 5, 8), "body_area": "bag"},
    }
    assert len(assert_apart_and_clear_of_walls(room(groups=groups), "ellipse")) == 350


def test_a_thin_crowd_is_uniform():
    x = np.concatenate([placed(room({"count": 20, "area": box(1, 1, 9, 7)}), run=k)[2] for k in range(100)])
    assert stats.kstest(x, stats.uniform(1, 8).cdf).pvalue > 0.01


def test_rooms_far_apart_get_people_by_their_area():
    rooms = shapely.MultiPolygon([shapely.box(0, 0, 10, 8), shapely.box(900, 900, 930, 908)])
    exits = {"a": {"center": [10, 4], "width": 1}, "b": {"center": [930, 904], "width": 1}}
    scenario = room({"count": 50}, floor={"walkable": rooms.wkt}, exits=exits)
    near = np.mean([placed(scenario, run=k)[2] < 100 for k in range(40)])
    assert near == pytest.approx(0.245, abs=0.03)


def test_people_keep_their_spots_when_a_door_widens_or_the_crowd_grows():
    def spots(width, count):
        return placed(room({"count": count}, doors={"gap": {"center": [4, 4], "width": width}}, **SEALED))[2]

    assert np.mean(spots(1.0, 60) == spots(1.6, 90)[:60]) > 0.9


@pytest.mark.parametrize("body", BODIES)
def test_the_number_said_to_fit_does_fit(body):
    with pytest.raises(InputError, match=r"groups.crowd.count = 4000: only about \d+ .*\(20 m²\)") as error:
        checked(room({"count": 4000}, (5, 4)), body)
    fitting = room({"count": int(re.search(r"about (\d+)", str(error.value))[1])}, (5, 4))
    checked(fitting, body)
    for run in range(10):
        assert len(assert_apart_and_clear_of_walls(fitting, body, run)) >= 6 * 20


def test_groups_that_fit_alone_but_not_together_are_named():
    with pytest.raises(InputError, match=r"groups.a.count = 110: .* shares with groups.b .*not 210"):
        checked(room(size=(5, 4), groups={"a": {"count": 110}, "b": {"count": 100}}))


def test_more_than_a_million_people_are_refused():
    with pytest.raises(InputError, match="2,000,000 people"):
        checked(room({"density": 2}, (1000, 1000)))


def test_a_sealed_room_is_skipped_with_a_warning():
    scenario = room({"density": 2}, **SEALED)
    assert re.search(r"31\.6 m² have no way out.* at \(1.9\d*, 4", checked(scenario)[0])
    assert head_counts(scenario, build_layout(scenario)) == {"crowd": round(2 * 5.95 * 8)}
    assert placed(scenario)[2].min() > 4


def test_only_those_who_fit_through_a_gap_start_behind_it():
    gap = {"gap": {"center": [4, 4], "width": 0.385}}
    scenario = room({"count": 200, "cohorts": {"adult": 1, "child": 1}}, doors=gap, **SEALED)
    people, _, x, _ = placed(scenario)
    assert {people.cohort_names[index] for index in people.cohort[x < 4]} == {"child"}
    assert any("doors.gap" in warning for warning in checked(scenario))


def test_people_start_only_where_their_own_exit_can_be_reached():
    exits = {"west": {"center": [0, 4], "width": 1}, "east": {"center": [10, 4], "width": 1}}
    people, _, x, _ = placed(room({"count": 80, "exit": {"west": 1, "east": 1}}, exits=exits, **SEALED))
    assert ((x > 4) == people.exit).all()


@pytest.mark.parametrize(
    ("group", "cause"),
    [
        ({"area": box(1, 1, 3, 3)}, r"groups.crowd.area: from \(2.*, 2.*\) there is no way out"),
        ({"area": box(20, 1, 23, 3)}, "none of it is walkable"),
        ({"area": box(5, 0, 9, 0.1)}, "stand clear of the walls"),
        ({"via": ["bar"]}, "no such waypoint"),
        ({"floor": "attic"}, "no such floor"),
    ],
)
def test_a_group_without_ground_is_refused(group, cause):
    with pytest.raises(InputError, match=cause):
        checked(room({"count": 3} | group, **SEALED))


def test_an_inflow_needs_no_room_for_everybody_at_once():
    scenario = room({"area": box(1, 1, 2, 2), "inflow": {"rate": 2, "start": 10, "end": 110}})
    assert checked(scenario) == []
    people, _, x, y = placed(scenario)
    assert (len(people), people.entry_time[0], people.entry_time[-1]) == (200, 10, 109.5)
    assert (np.maximum(abs(x - 1.5), abs(y - 1.5)) <= 0.5).all()


def test_each_floor_is_filled_on_its_own():
    scenario = room(
        floor=None,
        floors={
            "ground": {"walkable": box(0, 0, 10, 8)},
            "top": {"walkable": box(0, 0, 10, 8), "elevation": 3},
        },
        stairs={"main": {"lower": "ground", "upper": "top", "foot": [7, 1], "head": [2, 1], "width": 1.2}},
        exits={"east": {"floor": "ground", "center": [10, 4], "width": 1}},
        groups={name: {"floor": name, "density": 5} for name in ("ground", "top")},
    )
    people = assert_apart_and_clear_of_walls(scenario, "ellipse")
    assert (placed(scenario)[1].level == people.group).all()


@pytest.mark.parametrize("body", BODIES)
def test_a_real_building_with_seat_rows(real_data, body):
    outline = shapely.from_wkt((real_data / "plans" / "BUW.wkt").read_text())
    floor = max(shapely.get_parts(outline), key=lambda part: part.area)
    hatch = floor.buffer(-1).representative_point().buffer(0.5)
    scenario = room({"density": 3}, floor={"walkable": floor.wkt}, exits={"hatch": {"area": hatch.wkt}})
    assert len(assert_apart_and_clear_of_walls(scenario, body)) > 3000
