"""Flows and queues from a trajectory, against the run's own columns and a count by hand."""

import numpy as np
import pytest

from crowdsweep.catalogue import BUILT_IN
from crowdsweep.reporting.background import background
from sim.space.build import build_layout
from sweep.analysis.passages import Passage, passages_of, people_by_level
from sweep.study.load import load_study

FLOOR = [[0, 0], [14, 0], [14, 9], [0, 9]]
STUDY = {
    "name": "storeys",
    "floors": {
        "ground": {"walkable": FLOOR},
        "up": {"walkable": FLOOR, "storeys": [1, 2], "storey_height": 3, "elevation": 3},
    },
    "cores": {
        "a": {
            "floors": ["ground", "up"],
            "corner": [14, 0],
            "direction": 0,
            "width": 1.2,
            "riser": 0.175,
            "tread": 0.28,
            "exit": "right",
            "door_width": 0.8,
        }
    },
    "groups": {"staff": {"floor": "up", "count": 20, "premovement": 15}},
}


@pytest.fixture(scope="module")
def study():
    return load_study(STUDY, BUILT_IN)


def test_everybody_is_counted_once_at_each_door_and_storey_of_stair(study):
    layout, outcome = build_layout(study.scenario("base")), study.simulate("base", 0, 2.0)
    found = {one.name: one for one in passages_of(layout, outcome)}
    counts = {name: len(one.times) for name, one in found.items()}
    assert counts == {"a-up-1": 20, "a-up-2": 20, "a-exit": 40, "a below up-1": 40, "a below up-2": 20}
    assert found["a-exit"].times[-1] == outcome.metrics["evacuation_time"]
    assert (found["a-up-1"].width, found["a below up-1"].width) == (0.8, 1.2)
    # Those who wait for their start are no queue, and only its own floor can queue for a door.
    assert not found["a-up-2"].queue[:30].any() and 3 < found["a-up-2"].queue.max() <= 20
    inside = people_by_level(layout, outcome).sum(axis=0)
    times = np.arange(len(inside)) / outcome.trajectory.frame_rate
    assert inside.tolist() == [(outcome.people["exit_time"] > time).sum() for time in times]


def test_a_steady_flow_is_measured_as_it_is():
    door = Passage("door", "door", 0, 1.0, np.arange(100) / 1.3 + 0.01, np.zeros(1, np.int64))
    assert door.flow(np.array([-10.0, 0.0, 30.0, 90.0]), 10) == pytest.approx([0, 0.65, 1.3, 0], abs=0.1)
    assert door.peak_flow(10) == pytest.approx(1.3, abs=0.11)


@pytest.mark.slow
def test_another_process_gives_the_same_run_or_none(study, monkeypatch):
    monkeypatch.setattr("crowdsweep.reporting.background.usable_cores", lambda: 2)
    scenario = study.scenario("base")
    with background() as others:
        others.start("good", scenario, study.seed, 3, 1.0)
        others.start("bad", scenario.model_copy(update={"floors": {}}), study.seed, 3, 1.0)
        assert others.outcome("good").metrics == study.simulate("base", 3).metrics
        assert others.outcome("bad") is None
