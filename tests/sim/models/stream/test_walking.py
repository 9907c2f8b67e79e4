"""The agenda, and taking up a walk from a checkpoint."""

from math import inf

import numpy as np
import pytest

from crowdsweep.catalogue import BUILT_IN
from sim.models.stream.plan import evacuation
from sim.models.stream.queues import walking
from sim.models.stream.queues.agenda import EVENT, drop_first, first_time, schedule
from sim.random_streams import RandomStreams
from sweep.study.load import load_study


def test_events_come_by_time_and_then_by_order():
    random, events, waiting = np.random.default_rng(1), np.zeros(400, EVENT), []
    for subject, order in enumerate(random.permutation(300) / 7):
        waiting.append((random.integers(12) / 3, order, subject))
        schedule(events, *waiting[-1])
        while waiting and (random.random() < 0.3 or subject == 299):
            waiting.remove(first := min(waiting))
            assert (first_time(events), events["subject"][1]) == (first[0], first[2])
            drop_first(events)
    assert first_time(events) == inf


@pytest.mark.parametrize("case", ["both-stairs", "phased"])
@pytest.mark.parametrize("values", [{}, {"groups.staff.lift_share": 0.2, "groups.staff.lift_patience": 0}])
def test_a_walk_that_is_taken_up_equals_one_from_the_start(monkeypatch, case, values):
    scenario = load_study("tower", BUILT_IN, set={"model.kind": "stream"} | values).scenario(case)
    taken_up = evacuation.evacuate(scenario, RandomStreams(1, 0), "sfpe").passages
    monkeypatch.setattr(evacuation, "walk", lambda *arguments: walking.walk(*arguments[:-1]))
    whole = evacuation.evacuate(scenario, RandomStreams(1, 0), "sfpe").passages
    assert len(whole.walkers) > 900
    assert taken_up.legs.tolist() == whole.legs.tolist()
    assert taken_up.longest_queue.tolist() == whole.longest_queue.tolist()
