"""Running small buildings under each walking model."""

import numpy as np
import pytest
import shapely

from sim.run import simulate
from sim.scenario.scenario import Scenario
from sim.space.build import build_layout

MODELS = {"circles": {}, "ellipses": {"body": "ellipse"}, "headway": {"kind": "headway"}}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
both_kinds = pytest.mark.parametrize(
    "model", [MODELS["circles"], MODELS["headway"]], ids=["circles", "headway"]
)
EVERY_TICK = 20


def scenario_of(tables, model):
    return Scenario.model_validate({"time_limit": 600} | tables | {"model": model})


def walk(tables, model, run=0, frame_rate=None):
    """One run, which must be complete."""
    outcome = simulate(scenario_of(tables, model), 1, run, frame_rate=frame_rate)
    assert outcome.status == "complete", f"{outcome.metrics['evacuated']} of {outcome.metrics['people']} left"
    return outcome


def mean_of(tables, model, runs, metric="evacuation_time"):
    return np.mean([walk(tables, model, run).metrics[metric] for run in range(runs)])


def wall_crossings(tables, trajectory):
    """The steps between two frames on one level that cross one of its walls."""
    layout = build_layout(Scenario.model_validate(tables))
    order = np.argsort(trajectory.person, kind="stable")
    points = np.column_stack([trajectory.x, trajectory.y])[order] - layout.origin
    person, level = trajectory.person[order], trajectory.level[order]
    steps = shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1))
    crossings = []
    for index, each in enumerate(layout.levels):
        here = steps[(person[:-1] == person[1:]) & (level[:-1] == index) & (level[1:] == index)]
        walls = shapely.linestrings(each.walls.reshape(-1, 2, 2))
        crossings += [step.wkt for step in here[shapely.STRtree(here).query(walls, "crosses")[1]]]
    return crossings
