"""Stairs, several floors and opposing flows. Numbered tests follow published descriptions of the IMO's."""

import math

import numpy as np
import pytest

from tests.sim.buildings.walks import EVERY_TICK, both_kinds, every_model, walk, wall_crossings
from tests.sim.space.plans import box, moved

MEN = {"cohorts": "imo-men-30-50"}
GOING = 10 * math.cos(math.radians(30))


def stair_of_ten_metres(kind, is_up):
    """From x = 5 it rises 5 m at 30°, as a flight between two floors or as a zone of one."""
    end = 5 + GOING
    start, goal = (0, end + 5) if is_up else (end + 3, 0)
    walker = {
        "area": box(start, 0.5, start + 2, 1.5),
        "count": 1,
        "free_speed": 1,
        "up_speed": 1,
        "down_speed": 1,
    }
    tables = {
        "exits": {"out": {"center": [goal, 1], "width": 2}},
        "groups": {"one": walker},
        "lines": {
            "foot": {"line": [[4.999, 0], [4.999, 2]]},
            "head": {"line": [[end + 0.001, 0], [end + 0.001, 2]]},
        },
    }
    if kind == "zone":
        zone = {"area": box(5, 0, end, 2), "kind": "stairs", "up": [1, 0], "slope": 30}
        return tables | {"floor": {"walkable": box(0, 0, end + 5, 2)}, "zones": {"steps": zone}}
    walker["floor"], tables["exits"]["out"]["floor"] = ("low", "high") if is_up else ("high", "low")
    tables["lines"]["foot"]["floor"], tables["lines"]["head"]["floor"] = "low", "high"
    return tables | {
        "floors": {
            "low": {"walkable": box(0, 0, 5, 2)},
            "high": {"walkable": box(end, 0, end + 5, 2), "elevation": 5},
        },
        "stairs": {"steps": {"lower": "low", "upper": "high", "foot": [5, 1], "head": [end, 1], "width": 2}},
    }


@both_kinds
@pytest.mark.parametrize("kind", ["flight", "zone"])
@pytest.mark.parametrize("is_up", [True, False], ids=["imo-2-up", "imo-3-down"])
def test_ten_metres_of_stair_take_ten_seconds(model, kind, is_up):
    metrics = walk(moved(stair_of_ten_metres(kind, is_up), degrees=30), model).metrics
    assert abs(metrics["head.first"] - metrics["foot.first"]) == pytest.approx(10, rel=0.02)


@both_kinds
def test_imo_11_people_queue_at_the_rooms_door_and_at_the_foot_of_the_stair(model):
    corridor = [[0, 0], [8, 0], [8, 2], [20, 2], [20, 4], [8, 4], [8, 6], [0, 6]]
    tables = {
        "floors": {"low": {"walkable": corridor}, "high": {"walkable": box(25, 2, 28, 4), "elevation": 3}},
        "stairs": {"up": {"lower": "low", "upper": "high", "foot": [20, 3], "head": [25, 3], "width": 2}},
        "exits": {"out": {"floor": "high", "center": [28, 3], "width": 2}},
        "groups": {"all": {"floor": "low", "area": box(0, 0, 8, 6), "count": 150} | MEN},
    }
    path = walk(tables, model, frame_rate=1).trajectory

    def speed(west, east):
        return np.median(path.extras["speed"][(path.x > west) & (path.x < east)])

    assert speed(6, 7.5) < 0.6
    assert speed(18.5, 20) < 0.6 < speed(26, 28)


def stairwell(people):
    """Two storeys above the ground, on stacked flights that rise northward."""
    names = ["ground", "first", "second"]
    flight = {"foot": [0.65, 2], "head": [0.65, 7], "width": 1.2}
    return {
        "floors": {name: {"walkable": box(0, 0, 8, 9), "elevation": 3 * n} for n, name in enumerate(names)}
        | {"ground": {"walkable": box(0, 0, 1.3, 7)}},
        "stairs": {
            f"to-{names[n + 1]}": flight | {"lower": names[n], "upper": names[n + 1]} for n in range(2)
        },
        "exits": {"out": {"floor": "ground", "center": [0.65, 0], "width": 1.3}},
        "lines": {"top": {"floor": "to-first", "line": [[0, 6.9], [1.3, 6.9]]}},
        "groups": {name: {"floor": name, "count": count} for name, count in people.items()},
    }


@both_kinds
def test_a_queue_backs_up_the_stair_into_the_floor_above(model):
    tables = stairwell({"first": 80})
    slow_lobby = {
        "zones": {"slow": {"floor": "ground", "area": box(0, 0, 1.3, 1), "speed_factor": 0.3}},
        "exits": {"out": tables["exits"]["out"] | {"width": 0.55}},
    }
    free, choked = (walk(each, model).metrics for each in (tables, tables | slow_lobby))
    assert choked["top.first"] == pytest.approx(free["top.first"], abs=0.1)
    assert choked["floors.first.clearing_time"] > 1.3 * free["floors.first.clearing_time"]


@every_model
def test_two_floors_merge_at_a_landing_and_nobody_leaves_the_stair_sideways(model):
    tables = moved(stairwell({"first": 70, "second": 40}), degrees=30)
    outcome = walk(tables, model, frame_rate=EVERY_TICK)
    first, second = (
        outcome.people["exit_time"][outcome.people["group"] == name] for name in tables["groups"]
    )
    assert (second < first.max()).sum() >= 5
    assert (first > second.min()).sum() >= 5
    assert wall_crossings(tables, outcome.trajectory) == []
    path = outcome.trajectory
    order = np.argsort(path.person, kind="stable")
    assert np.abs(np.diff(path.z[order])[np.diff(path.person[order]) == 0]).max() < 0.1


@both_kinds
def test_people_on_the_floor_above_are_not_felt(model):
    tables = stairwell({"first": 20})
    alone = walk(tables, model).people["exit_time"]
    tables["groups"]["second"] = {"floor": "second", "count": 60, "premovement": 60}
    assert walk(tables, model).people["exit_time"][:20] == pytest.approx(alone, rel=0.01)


@every_model
def test_imo_8_time_grows_with_counterflow_and_nobody_deadlocks(model):
    rooms = [[0, 0], [10, 0], [10, 4], [20, 4], [20, 0], [30, 0]]
    tables = {
        "floor": {"walkable": rooms + [[x, 10 - y] for x, y in reversed(rooms)]},
        "exits": {"west": {"center": [0, 5], "width": 10}, "east": {"center": [30, 5], "width": 10}},
        "groups": {"eastward": {"area": box(0, 0, 5, 10), "count": 100, "exit": "east"} | MEN},
    }
    times = []
    for against in (0, 10, 50, 100):
        tables["groups"]["westward"] = {"area": box(25, 0, 30, 10), "count": against, "exit": "west"} | MEN
        times.append(np.mean([walk(tables, model, run).metrics["east.last"] for run in range(2)]))
    assert times == sorted(times)
    # Ellipses with the published constants take about six times as long.
    assert times[-1] < 8 * times[0]
