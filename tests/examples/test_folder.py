"""Everything in examples/, with few runs."""

import runpy
import tomllib
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import shapely

import crowdsweep
from crowdsweep.cli import invoke
from tests.sweep.studies import stored

EXAMPLES = Path(__file__).parents[2] / "examples"
ROOM, MODEL, VORONOI = (
    EXAMPLES / name for name in ("room.toml", "collision_free_speed.py", "voronoi_density.py")
)
COLLISION_FREE = {"model.kind": "collision-free"}


def test_salib_finds_what_matters():
    found = runpy.run_path(EXAMPLES / "salib_sobol.py")["sobol_indices"](16, inline=True)
    total = dict(found.select("input", "total").rows())
    assert (
        min(total["exits.east.width"], total["groups.crowd.count"]) > 0.2 > 0.05 > total["groups.crowd.mass"]
    )


@pytest.mark.slow
def test_caos_curves_are_those_of_the_data_and_the_published_model_is_near_them(real_data, tmp_path):
    fit = tomllib.loads((EXAMPLES / "cao-curves.toml").read_text(encoding="utf-8"))
    bins = pl.read_csv(real_data / "cao2016" / "speed_by_headway_m.csv")
    for curve, group in zip(fit["targets"], ("young", "old_a", "mixed"), strict=True):
        own = bins.filter(group=group)
        speeds = np.interp(curve["headway"], own["headway_m_mean"], own["speed_mean"])
        assert curve["value"] == pytest.approx(speeds, abs=0.002)
    fit |= {"targets": fit["targets"][1:2], "search": {"probes": 0, "finalists": 1, "final_runs": 1}}
    errors = crowdsweep.calibrate(fit, trials=1, out=tmp_path, inline=True).errors
    assert 0.01 < errors["before_rmse"].item() < 0.15


def test_a_voronoi_density_is_near_the_counted_one_and_serves_as_a_target(tmp_path):
    truth = {"model.steering.jam_density": 2.5}
    runs = crowdsweep.run(ROOM, runs=3, seed=9, set=truth, plugins=[VORONOI], inline=True).runs
    density = runs["voronoi_density"].mean()
    assert density == pytest.approx(runs["areas.front.density"].mean(), rel=0.2)
    fit = tomllib.loads((EXAMPLES / "voronoi-fit.toml").read_text(encoding="utf-8"))
    fit |= {"study": ROOM, "runs": 3, "search": {"probes": 0, "finalists": 2, "final_runs": 4}}
    fit["targets"][0]["value"] = density
    result = crowdsweep.calibrate(fit, trials=8, plugins=[VORONOI], out=tmp_path, inline=True)
    before, after = result.targets.select("before", "after").row(0)
    assert abs(after - density) < 0.5 * abs(before - density)
    assert invoke(["report", tmp_path]) == 0


def test_the_pillar_stands_where_it_was_drawn():
    results = crowdsweep.run(EXAMPLES / "pillar.toml", runs=4, inline=True)
    assert results.runs["obstacles.pillar.offset_x"].n_unique() == 4
    for run in results.runs.to_dicts():
        x, y, turn = (run[f"obstacles.pillar.{key}"] for key in ("offset_x", "offset_y", "rotation"))
        pillar = shapely.affinity.translate(
            shapely.affinity.rotate(shapely.box(6.25, 2.75, 6.75, 3.25), turn), x, y
        )
        places = crowdsweep.replay(results, run=run["run"]).positions.select("x", "y").to_numpy()
        assert 0.02 < shapely.distance(pillar, shapely.points(places)).min() < 0.35


@pytest.mark.slow
def test_the_collision_free_model_keeps_the_contract():
    crowdsweep.testing.check_model(MODEL)


def test_a_file_of_its_people_walks_as_the_paper_says():
    """In single file, each keeps the gap `speed * time_gap` to the slow one ahead."""
    study = {
        "floor": {"walkable": shapely.box(0, 0, 40, 0.5)},
        "exits": {"end": {"center": (40, 0.25), "width": 0.5}},
        "groups": {
            "slow": {"positions": [(6, 0.25)], "free_speed": 0.6, "body_area": 0.1},
            "quick": {"positions": [(2, 0.25)], "free_speed": 1.4, "body_area": 0.1},
        },
        "model": {"kind": "collision-free", "collision-free": {"time_gap": 1.5, "wobble": 0}},
    }
    results = crowdsweep.run(study, runs=1, plugins=[MODEL], inline=True)
    ahead, behind = crowdsweep.replay(results, plugins=[MODEL]).positions.filter(frame=300)["x"]
    assert ahead - behind == pytest.approx(2 * np.sqrt(0.1 / np.pi) + 0.6 * 1.5, abs=0.002)


@pytest.mark.slow
def test_it_gives_the_same_bits_on_two_actors(tmp_path, local_ray):
    for name, engine in (("inline", {"inline": True}), ("actors", {"workers": 2})):
        crowdsweep.run(ROOM, out=tmp_path / name, runs=6, set=COLLISION_FREE, plugins=[MODEL], **engine)
    assert set(stored(tmp_path / "actors")["status"]) == {"complete"}
    for table in ("runs", "people"):
        assert stored(tmp_path / "actors", table).equals(stored(tmp_path / "inline", table))


@pytest.mark.slow
def test_it_gets_stairs_replay_and_the_report_and_its_folder_opens_without_it(tmp_path, capsys):
    words = ["--set", "model.kind=collision-free", "--set", "groups.passengers.count=12", "--runs", 2]
    assert invoke(["run", "imo-11", *words, "--plugin", MODEL, "--out", tmp_path, "--inline"]) == 0
    assert stored(tmp_path)["top.count"].to_list() == [12, 12]
    assert crowdsweep.replay(tmp_path, plugins=[MODEL]).matches
    assert "The reference run" in crowdsweep.report(tmp_path, plugins=[MODEL]).read_text(encoding="utf-8")
    assert invoke(["summary", tmp_path, "--limit", 100]) == 0
    page = crowdsweep.report(tmp_path).read_text(encoding="utf-8")
    assert "is a plug-in, and --plugin was not given" in page
    assert "model.collision-free.time_gap" in page
    assert invoke(["replay", tmp_path, "--out", tmp_path / "run.html"]) == 2
    assert "Give it with --plugin" in capsys.readouterr().err
