import numpy as np
import pytest
from PIL import Image

import crowdsweep
from crowdsweep.catalogue import BUILT_IN
from crowdsweep.cli import invoke
from crowdsweep.figures.overview import overview
from sweep import estimate
from sweep.study.load import load_study

STUDY = """
name = "cost $x^"
runs = 40
[floor]
walkable = "room.wkt"
[walls.mid]
line = [[103, 200], [103, 206]]
[exits.east]
center = [110, 203]
width = 1.2
[groups.all]
count = 50
"""


@pytest.fixture
def study(tmp_path):
    (tmp_path / "room.wkt").write_text("POLYGON ((100 200, 110 200, 110 206, 100 206, 100 200))")
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


def test_check_warns_estimates_and_draws(study, tmp_path, capsys):
    assert invoke(["check", str(study), "--picture", str(tmp_path / "new/plan.PNG")]) == 0
    printed = capsys.readouterr()
    assert "1 case of 40 runs, 1 warning" in printed.out
    assert "Time: about" in printed.out
    assert "17.7 m² have no way" in " ".join(printed.err.split())
    assert Image.open(tmp_path / "new/plan.PNG").format == "PNG"


def test_the_picture_has_people_and_routes_in_the_studys_coordinates(study):
    (axes,) = overview(load_study(study, BUILT_IN).scenario("base"), 1, "").axes
    *_, people, routes = axes.collections
    starts, steps = people.get_offsets(), np.array(routes.get_segments())
    assert len(starts) == 50
    assert (starts > [103, 200]).all()
    assert (starts < [110, 206]).all()
    assert np.abs(steps[steps[..., 0] > 110][:, 1] - 203).max() < 1


def test_the_routes_bend_round_nothing_that_the_picture_lacks(study):
    def routes(**values):
        (axes,) = overview(load_study(study, BUILT_IN, set=values).scenario("base"), 1, "").axes
        return np.array(axes.collections[-1].get_segments())

    patch = [[107, 202], [108, 202], [108, 204], [107, 204]]
    incidents = {"events.fall": {"time": 1, "obstacle": patch}, "hazards.smoke": {"area": patch}}
    assert np.array_equal(routes(**incidents), routes())


def test_the_estimates_agree_with_the_study_once_run(study, tmp_path):
    cost = crowdsweep.check(study).estimate
    results = crowdsweep.run(study, out=tmp_path / "out", inline=True)
    stored = sum(file.stat().st_size for file in results.folder.rglob("*") if file.is_file())
    assert cost.runs == len(results.runs)
    assert stored / 2 < cost.disk_bytes < stored * 2


def test_a_run_too_long_to_wait_for_is_scaled_up(study, monkeypatch):
    whole = crowdsweep.check(study).estimate
    monkeypatch.setattr(estimate, "_BUDGET", 0.0)
    start = crowdsweep.check(study).estimate
    assert (whole.is_extrapolated, start.is_extrapolated, start.warnings) == (False, True, ())


def test_an_unfinished_trial_run_is_a_warning(study):
    assert "ended as time_limit after 3 s" in crowdsweep.check(study, set={"time_limit": 3}).warnings[-1]


def test_a_study_that_cannot_run_still_gets_its_plan_drawn(study, tmp_path):
    with pytest.raises(crowdsweep.InputError, match=r"groups\.all\.count.*plan is drawn"):
        crowdsweep.check(study, set={"groups.all.count": 5000}, picture=tmp_path / "plan.svg")
    assert (tmp_path / "plan.svg").stat().st_size > 1000


def test_a_picture_that_cannot_be_made_is_bad_input(study, capsys):
    for arguments in (
        [study, "--picture", study],
        [study, "--picture", study / "a.png"],
        ["cao", "--picture", "a.png"],
    ):
        assert invoke(["check", "--no-estimate", *map(str, arguments)]) == 2
        assert "--picture" in capsys.readouterr().err
    assert study.read_text() == STUDY


@pytest.mark.parametrize("name", ["hall", "office", "imo-room"])
def test_built_in_buildings_have_nothing_to_warn_of(name):
    assert crowdsweep.check(name, estimate=False).warnings == ()


def test_losing_a_stair_slows_the_office_and_leaves_its_exit_unused():
    office = load_study("office", BUILT_IN)
    both, one = (office.simulate(case, 0).metrics for case in office.cases)
    assert one["evacuation_time"] > both["evacuation_time"]
    assert (one["east.count"], one["west.count"]) == (0, 180)
