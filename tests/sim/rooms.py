"""Small scenarios for tests of the walking models."""

import numpy as np

from sim import run
from sim.scenario.scenario import Scenario


def box(x0, y0, x1, y1):
    return [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]


def room(width=10, depth=6, *, group=None, **tables):
    """A room with a 1.2 m exit in the middle of its east wall and 20 people, unless told otherwise."""
    defaults = {
        "time_limit": 400,
        "floor": {"walkable": box(0, 0, width, depth)},
        "exits": {"east": {"center": [width, depth / 2], "width": 1.2}},
        "groups": {"all": {"count": 20} | (group or {})},
    }
    return Scenario.model_validate(defaults | tables)


def one_at(x, y, **keys):
    return {"count": 1, "area": box(x - 0.22, y - 0.22, x + 0.22, y + 0.22), "free_speed": 1.0} | keys


def simulate(scenario, number=0, frame_rate=None):
    run.check(scenario)
    return run.simulate(scenario, 1, number, frame_rate=frame_rate)


def mean_of(scenario, metric, runs=4):
    run.check(scenario)
    return np.mean([run.simulate(scenario, 1, number).metrics[metric] for number in range(runs)])
