from collections import Counter

import numpy as np
import pytest
import shapely
from hypothesis import given, settings

from sim.errors import InputError
from sim.space.build import local_area
from sim.space.exits import run_out
from sim.space.outline import directions, lengths
from sim.space.reach import reachable
from tests.sim.space.plans import box, layout_of, moved, room, suites, two_storeys

PARTITION = {"walls": {"mid": {"line": [[5, 0], [5, 6]]}}}
DOOR = {"doors": {"inner": {"center": [5, 2], "width": 1.2}}}


def loose_ends(layout):
    """Wall ends that no other wall starts from."""
    walls = np.vstack([level.walls for level in layout.levels])
    return (Counter(map(tuple, walls[:, 2:])) - Counter(map(tuple, walls[:, :2]))).total()


def test_a_gap_exit_leaves_the_outline_with_two_jambs():
    layout = layout_of(room())
    assert sorted(layout.levels[0].walls.tolist()) == [
        [0, 0, 10, 0],
        [0, 6, 0, 0],
        [10, 0, 10, 2.5],
        [10, 2.5, 10.4, 2.5],
        [10, 3.5, 10, 6],
        [10, 6, 0, 6],
        [10.4, 3.5, 10, 3.5],
    ]
    assert layout.gates[0].segments.tolist() == [[10, 2.5, 10, 3.5]]


@pytest.mark.parametrize("width", [6, 5.9985, 6.0015])
def test_an_exit_may_span_a_wall_of_several_segments(width):
    floor = {"walkable": [[0, 0], [10, 0], [10, 1], [10, 4], [10, 6], [0, 6]]}
    layout = layout_of(room(floor=floor, exits={"east": {"center": [10, 3], "width": width}}))
    assert layout.gates[0].segments.tolist() == [[10, 0, 10, 6]]


def test_an_exit_follows_a_curved_wall_across_the_start_of_its_ring():
    floor = {"walkable": shapely.Point(0, 0).buffer(10, quad_segs=32).wkt}
    for center in ([-10, 0], [10, 0]):
        gap = layout_of(room(floor=floor, exits={"out": {"center": center, "width": 2}})).gates[0].segments
        assert len(gap) > 3
        assert lengths(gap).sum() == pytest.approx(2, abs=1e-5)


def test_a_jamb_stops_short_of_other_floor():
    floor = {
        "walkable": "MULTIPOLYGON (((0 0, 10 0, 10 6, 0 6, 0 0)), ((10.04 0, 12 0, 12 6, 10.04 6, 10.04 0)))"
    }
    assert [10, 2.5, 10.039, 2.5] in layout_of(room(floor=floor)).levels[0].walls.tolist()


def test_closed_doors_and_exits_cut_nothing_and_keep_their_gates():
    tables = room(**PARTITION, doors={"inner": DOOR["doors"]["inner"] | {"open": False}})
    tables["exits"]["east"]["open"] = False
    layout = layout_of(tables)
    assert [(gate.name, gate.is_open) for gate in layout.gates] == [("inner", False), ("east", False)]
    assert layout.levels[0].area.area == pytest.approx(60 - 0.6)
    assert loose_ends(layout) == 0


@pytest.mark.parametrize(
    "solid",
    [
        {"walls": {"mid": {"line": [[5, 0], [5, 6]], "thickness": 0.4}}},
        {"obstacles": {"mid": {"area": box(4.8, 0, 5.2, 6)}}},
        {"floor": {"walkable": shapely.box(0, 0, 10, 6).difference(shapely.box(4.8, 0, 5.2, 6)).wkt}},
    ],
)
@pytest.mark.parametrize("x", [5, 4.8, 5.3])
def test_a_door_is_cut_through_any_kind_of_wall(solid, x):
    layout = layout_of(room(**solid, doors={"inner": {"center": [x, 2], "width": 1.2}}))
    assert layout.levels[0].area.area == pytest.approx(60 - 0.4 * 4.8)
    assert sorted(layout.gates[0].segments.reshape(2, 2).tolist()) == [[5, 1.4], [5, 2.6]]


def test_an_area_exit_keeps_the_floor_and_faces_inward():
    layout = layout_of(room(exits={"end": {"area": box(9, -1, 12, 7)}}))
    assert layout.levels[0].area.area == 60
    assert layout.gates[0].area.area == 6
    assert layout.gates[0].segments.tolist() == [[9, 0, 9, 6]]


@pytest.mark.parametrize("degrees", [17, 30, 45, 200])
@pytest.mark.parametrize("decimals", [3, 9])
def test_a_turned_plan_has_no_slivers_even_with_coordinates_in_millimetres(degrees, decimals):
    tables = room(**PARTITION, obstacles={"desk": {"area": box(0, 1, 1, 2)}})
    layout = layout_of(moved(tables, degrees=degrees, shift=(500_000, 5_600_000), decimals=decimals))
    area = layout.levels[0].area
    assert [len(part.interiors) for part in area.geoms] == [0, 0]
    assert area.area == pytest.approx(60 - 0.6 - 1, abs=0.02)
    assert lengths(layout.levels[0].walls).min() > 0.09


@given(suites())
@settings(max_examples=40)
def test_walls_join_and_have_the_floor_on_their_left(tables):
    layout = layout_of(tables)
    level = layout.levels[0]
    assert loose_ends(layout) == 1
    assert np.array_equal(level.walls, level.walls.round(6))
    outline = level.walls[:-2]
    middles, left = (outline[:, :2] + outline[:, 2:]) / 2, directions(outline)[:, ::-1] * [-1e-3, 1e-3]
    assert shapely.contains_xy(level.area, *(middles + left).T).all()
    assert not shapely.contains_xy(level.area, *(middles - left).T).any()
    assert reachable(layout, 0.5)[0].area > 0.97 * level.area.area


def test_equal_geometry_gives_the_same_object():
    assert layout_of(room(time_limit=5)) is layout_of(room(groups={"all": {"count": 3}}))
    assert layout_of(room()) is not layout_of(room(**PARTITION))


def test_survey_coordinates_give_the_same_bits_as_small_ones():
    here = layout_of(room(**PARTITION, **DOOR))
    there = layout_of(moved(room(**PARTITION, **DOOR), shift=(500_000, 5_600_000)))
    assert np.array_equal(here.levels[0].walls, there.levels[0].walls)
    assert local_area(there, tuple(map(tuple, box(500_001, 5_600_001, 500_002, 5_600_003))), "").bounds == (
        1,
        1,
        2,
        3,
    )


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_flight_is_a_level_between_two_portals(degrees):
    layout = layout_of(moved(two_storeys(), degrees=degrees))
    ground, upper, flight = layout.levels
    assert [ground.area.area, upper.area.area, flight.area.area] == pytest.approx([73.5, 73.5, 10], abs=1e-4)
    assert [(portal.left_level, portal.right_level) for portal in layout.portals] == [(0, 2), (1, 2)]
    heights = [flight.elevation + np.dot(flight.rise, portal.segment[:2]) for portal in layout.portals]
    assert heights == pytest.approx([0, 3], abs=1e-5)
    assert layout.terrains[0].rise == flight.rise
    assert loose_ends(layout) == 1


def test_flights_may_be_stacked_or_switch_back():
    tables = two_storeys()
    tables["floors"] |= {
        "top": {"walkable": box(0, 0, 14, 6), "elevation": 6},
        "landing": {"walkable": box(17, 0, 19, 3), "elevation": 7.5},
        "roof": {"walkable": box(10, 0, 14, 6), "elevation": 9},
    }
    tables["stairs"] |= {
        "second": tables["stairs"]["main"] | {"lower": "upper", "upper": "top"},
        "out": {"lower": "top", "upper": "landing", "foot": [14, 0.75], "head": [17, 0.75], "width": 1.5},
        "back": {"lower": "landing", "upper": "roof", "foot": [17, 2.25], "head": [14, 2.25], "width": 1.5},
    }
    for degrees in (0, 30):
        layout = layout_of(moved(tables, degrees=degrees))
        assert [area.area for area in reachable(layout, 0.5)] == pytest.approx(
            [level.area.area for level in layout.levels], abs=0.02
        )
        assert loose_ends(layout) == 1


def test_a_stair_zone_rises_by_its_slope():
    zone = {"area": box(2, 0, 6, 6), "kind": "stairs", "up": [0, -7], "slope": 45, "speed_factor": 0.8}
    (terrain,) = layout_of(room(zones={"steps": zone})).terrains
    assert (terrain.rise, terrain.speed_factor) == ((0, -1), 0.8)


def stair(**keys):
    return two_storeys(stairs={"main": two_storeys()["stairs"]["main"] | keys})


def gap(center, width=1):
    return {"center": center, "width": width}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            moved(room(exits={"e": gap([12, 3])}), shift=(500, 0)),
            r"\(512, 3\).*2 m off the floor.*\(510, 3\)",
        ),
        (room(exits={"e": gap([10, 0.2])}), "exits.e.width.*past a corner"),
        (room(exits={"e": gap([10, 3]), "f": gap([10, 3.5])}), "overlaps exits.e"),
        (room(exits={"e": {"area": box(11, 0, 12, 1)}}), r"\(11.5, 0.5\) is off the floor"),
        (room(exits={"e": {"width": 1}}), "either `center` and `width`, or `area`"),
        (room(exits={"e": gap([10, 3], 1200)}), "in metres"),
        (room(exits={}), "no exit"),
        (room(exits={"meta": gap([10, 3])}), "'meta' is kept"),
        (room(exits={"a.b": gap([10, 3])}), "dot"),
        (room(lines={"east": {"line": [[1, 0], [1, 6]]}}), "exits.east has the same name"),
        (room(lines={"far": {"line": [[20, 0], [20, 6]]}}), "lines.far.line.*off the floor"),
        (room(lines={"long": {"line": [[4, 1], [4, 1e9]]}}), "more than 100 m off the floor"),
        (room(waypoints={"far": {"center": [20, 1]}}), r"\(20, 1\) is off the floor"),
        (room(**DOOR), "no wall here"),
        (room(doors={"d": gap([10, 1])}), "floor on both sides"),
        (room(**PARTITION, doors={"d": gap([5, 0.2])}), "past an end or a corner of walls.mid"),
        (room(**PARTITION, **DOOR, obstacles={"o": {"area": box(4, 2, 6, 3)}}), "only 0.6 m"),
        (room(walls={"w": {"line": [[1, 1], [1, 1]]}}), "all its points"),
        (room(obstacles={"o": {"area": box(-1, -1, 11, 7)}}), "cover all"),
        (room(floor={"walkable": [[0, 0], [10, 6], [10, 0], [0, 6]]}), r"crosses itself at \(5, 3\)"),
        (room(floor={"walkable": [[0, 0], [1, 1], [2, 2]]}), "encloses no area"),
        (room(floor={"walkable": box(0, 0, 8000, 5000)}), "8,000 by 5,000 m.*units"),
        (room(floor={"walkable": box(0, 0, 1e200, 5)}), "not a number between"),
        (room(zones={"z": {"area": box(1, 1, 2, 2), "kind": "stairs"}}), "zones.z.up"),
        (room(obstacles={"o": {"floor": "flor", "area": box(1, 1, 2, 2)}}), "Did you mean 'floor'"),
        (two_storeys(exits={"e": gap([0, 3])}), "exits.e.floor: needed"),
        (stair(upper="ground"), "not above"),
        (stair(head=[5, 3]), "steeper than 60°"),
        (stair(foot=[9, 3], head=[14, 3]), r"stairs.main.head = \(14, 3\)"),
        (
            two_storeys(
                floors=two_storeys()["floors"] | {"low": {"walkable": box(0, 0, 2, 2), "elevation": 1}}
            ),
            "floors.low.*overlaps floors.ground",
        ),
    ],
)
def test_bad_geometry_is_named(tables, message):
    with pytest.raises(InputError, match=message):
        layout_of(tables)


def test_a_room_in_centimetres_is_questioned():
    tables = room(floor={"walkable": box(0, 0, 800, 500)}, exits={"e": gap([800, 250], 100)})
    assert "800 by 500 m" in layout_of(tables).notes[0]


def test_an_exit_in_an_inner_wall_is_questioned():
    assert "make it a door" in layout_of(room(**PARTITION, exits={"e": gap([5, 3])})).notes[0]
    assert layout_of(room(**PARTITION)).notes == ()


@pytest.mark.parametrize(
    ("slit", "notes", "way_on"), [(0.3, 1, 0.6), (0.7, 1, 0.6), (1.0, 0, 0.8), (2.0, 0, 1.5)]
)
def test_an_exit_into_a_slit_is_questioned_and_people_stop_short_of_its_far_side(slit, notes, way_on):
    far = 10 + slit
    hook = [[0, 0], [10, 0], [10, 5], [far, 5], [far, 0], [13, 0], [13, 6], [0, 6]]
    layout = layout_of(room(floor={"walkable": hook}, exits={"e": gap([10, 2])}))
    assert sum("may jam there" in note for note in layout.notes) == notes
    assert run_out(layout.gates[0].segments, layout.levels[0].area) == way_on
