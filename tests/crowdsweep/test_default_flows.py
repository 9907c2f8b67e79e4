"""What a user who changes nothing gets from a plain room with an exit."""

import numpy as np
import pytest

from crowdsweep.catalogue import BUILT_IN
from sweep.study.load import load_study

MODELS = {"circles": "", "ellipses": 'body = "ellipse"', "headway": 'kind = "headway"'}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def flow(tmp_path, model, width, people=80, runs=8, preset=""):
    side = round((people / 1.5) ** 0.5, 1)
    path = tmp_path / "room.toml"
    path.write_text(
        f'name = "room"\nfloor.walkable = [[0, 0], [{side}, 0], [{side}, {side}], [0, {side}]]\n'
        f"exits.out = {{ center = [{side}, {side / 2}], width = {width} }}\ngroups.all.count = {people}\n"
        f"[model]\n{model}\n{preset}\n"
    )
    study = load_study(path, BUILT_IN)
    return np.mean([study.simulate("base", run).metrics["out.flow"] for run in range(runs)])


@every_model
@pytest.mark.parametrize(("width", "kretz"), [(0.7, 1.236), (0.9, 1.583), (1.2, 2.144)])
def test_an_exit_passes_about_the_measured_flow_of_a_door(tmp_path, model, width, kretz):
    assert flow(tmp_path, model, width) == pytest.approx(kretz, rel=0.15)


@every_model
@pytest.mark.parametrize("preset", ["laboratory", "hermes", "imo"])
def test_a_long_queue_does_not_press_people_through_much_faster(tmp_path, model, preset):
    named = f'preset = "{preset}"'
    assert flow(tmp_path, model, 1.2, 600, 1, named) < 1.12 * flow(tmp_path, model, 1.2, 80, 4, named)
