"""The work that a tick leaves out must change no bit."""

import numpy as np
import pytest

from crowdsweep.catalogue import BUILT_IN
from sim.continuous.run import ContinuousRun
from sim.models.headway.floor import HeadwayMover
from sim.models.social_force.model import ForceMover
from sim.run import simulate
from sweep.study.load import load_study
from tests.sim.rooms import box

LATE = {"dist": "uniform", "low": 30, "high": 45}
STOREYS = {
    "floors": {
        "ground": {"walkable": box(0, 0, 12, 8)},
        "first": {"walkable": box(0, 0, 12, 8), "elevation": 3},
    },
    "stairs": {"main": {"lower": "ground", "upper": "first", "foot": [4, 1], "head": [9, 1], "width": 1.2}},
    "exits": {"west": {"floor": "ground", "center": [0, 4], "width": 0.9}},
    "areas": {"lobby": {"floor": "ground", "area": box(0, 2, 3, 6)}},
    "groups": {
        "early": {"floor": "ground", "count": 3},
        "late": {"floor": "first", "count": 70, "premovement": LATE},
        "visitors": {"floor": "ground", "area": box(9, 5, 12, 8), "count": 4, "inflow": {"rate": 0.04}},
    },
}
ROOM = {
    "floor": {"walkable": box(0, 0, 14, 6)},
    "exits": {"east": {"center": [14, 3], "width": 0.9}, "west": {"center": [0, 3], "width": 0.9}},
    "groups": {"all": {"count": 60, "premovement": LATE, "known_exits": {"east": 0.3, "west": 0.1}}},
}
PLANS = {
    "storeys": STOREYS,
    "news spreads": ROOM,
    "a hazard spreads": ROOM | {"hazards": {"smoke": {"area": box(0, 0, 2, 2), "start": 5, "spread": 0.1}}},
    "an exit shuts": ROOM | {"events": {"shut": {"time": 12.35, "close": "west"}}},
    "some fall as they wait": ROOM
    | {"fires": {"room": {"hcn_ppm": 320}}, "tenability": {"incapacitation": True}},
}
MODELS = {"circles": {}, "ellipses": {"body": "ellipse"}, "headway": {"kind": "headway"}}


def take_every_tick_in_full(monkeypatch):
    monkeypatch.setattr(ContinuousRun, "least_paces", lambda run: np.zeros(len(run.people)))
    for mover in (ForceMover, HeadwayMover):

        def one_by_one(self, ticks, advance=mover.advance):
            self._run.crowd.walkers["steady_route"] = -1
            advance(self, 1)

        monkeypatch.setattr(mover, "advance", one_by_one)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("plan", PLANS)
def test_a_run_is_the_same_with_every_tick_taken_in_full(plan, model, monkeypatch):
    study = load_study(PLANS[plan] | {"name": "waiting", "time_limit": 200, "model": MODELS[model]}, BUILT_IN)
    scenario = study.scenario(study.case_names[0])
    quick = simulate(scenario, 1, 0, frame_rate=0.2)
    take_every_tick_in_full(monkeypatch)
    full = simulate(scenario, 1, 0, frame_rate=0.2)
    assert quick.metrics["end_time"] > 20
    assert (quick.status, quick.metrics) == (full.status, full.metrics)
    np.testing.assert_equal(quick.people, full.people)
    np.testing.assert_equal(vars(quick.trajectory), vars(full.trajectory))
    if plan == "some fall as they wait":
        assert np.nanmin(quick.people["incapacitation_time"]) < LATE["low"]


def test_an_area_is_sampled_after_an_event_of_the_same_moment():
    """The obstacle puts the person into the area at 5 s, which is the run's last sample."""
    tables = ROOM | {
        "name": "moved",
        "time_limit": 5.25,
        "groups": {"all": {"positions": [[7.8, 3]], "premovement": 100}},
        "areas": {"beside": {"area": box(8, 2, 9, 4)}},
        "events": {"fall": {"time": 5, "obstacle": box(6, 2, 8, 4)}},
    }
    study = load_study(tables, BUILT_IN)
    assert simulate(study.scenario(study.case_names[0]), 1, 0).metrics["areas.beside.peak_density"] == 0.5
