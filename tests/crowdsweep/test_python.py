"""Studies, samples and parameters as Python objects."""

import inspect
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
import shapely
import tomli_w
from matplotlib.figure import Figure
from scipy import stats

import crowdsweep
from crowdsweep import InputError
from tests.sweep.studies import stored
from tests.sweep.test_identity import ROOM, TWO

WIDTH, COUNT = "exits.east.width", "groups.crowd.count"


def run(study=ROOM, **options):
    return crowdsweep.run(study, inline=True, **options)


def evaluate(samples, study=ROOM, **options):
    return crowdsweep.evaluate(study, samples, inline=True, **options)


def test_a_mapping_with_shapely_and_numpy_is_the_study_of_its_file(tmp_path):
    written = ROOM | {
        "floor": {"walkable": [[6, 0], [6, 4], [0, 4], [0, 0]]},
        "walls": {"screen": {"line": [[3, 0], [3, 2]]}},
        "obstacles": {
            "frame": {"area": "POLYGON ((2 2, 2 3, 1 3, 1 2, 2 2), (1.2 2.2, 1.8 2.2, 1.5 2.8, 1.2 2.2))"}
        },
        "vary": {COUNT: [3, 5]},
    }
    (tmp_path / "room.toml").write_text(tomli_w.dumps(written), encoding="utf-8")
    built = written | {
        "runs": np.int64(4),
        "floor": {"walkable": shapely.box(0, 0, 6, 4), "elevation": None},
        "exits": {"east": {"center": shapely.Point(6, 2, 0), "width": np.float64(1.2)}},
        "walls": {"screen": {"line": shapely.LineString([(3, 0), (3, 2)])}},
        "obstacles": {"frame": {"area": shapely.from_wkt(written["obstacles"]["frame"]["area"])}},
        "vary": {COUNT: np.array([3, 5])},
    }
    assert run(built).folder == run(tmp_path / "room.toml").folder
    assert crowdsweep.check(built, estimate=False).cases == (f"{COUNT}=3", f"{COUNT}=5")


def test_parameters_may_be_a_mapping_of_values_or_of_a_file_s_keys(tmp_path):
    values = {"model.social-force.relaxation_time": 0.8}
    (tmp_path / "slow.toml").write_text(tomli_w.dumps({"values": values}), encoding="utf-8")
    given = (
        tmp_path / "slow.toml",
        values,
        {"model": {"social-force": {"relaxation_time": 0.8}}},
        {"values": values},
    )
    (folder,) = {run(parameters=parameters).folder for parameters in given}
    assert folder != run().folder


@pytest.mark.slow
def test_a_calibration_takes_mappings_and_a_frame_of_targets():
    lone = ROOM | {"groups": {"one": {"positions": [(1, 2)]}}, "model": {"kind": "headway"}}
    truth = run(lone, set={"groups.one.free_speed": 0.8}, runs=1).runs["evacuation_time"].item()
    fit = {
        "study": lone,
        "runs": 1,
        "base": {
            "model.headway.acceleration": run(lone, runs=1)
            ._results.study.scenario("base")
            .model.own.acceleration
        },
        "parameters": {"groups.one.free_speed": np.array([0.5, 1.5])},
        "targets": pl.DataFrame({"case": [None], "metric": ["evacuation_time"], "value": [truth]}),
    }
    result = crowdsweep.calibrate(fit, trials=24, inline=True)
    assert result.parameters["value"].item() == pytest.approx(0.8, rel=0.03)
    assert "model.headway.acceleration" in tomllib.loads(result.parameters_file.read_text())["values"]


def test_evaluate_keeps_the_order_of_the_rows_and_gives_each_its_own_crowd():
    samples = pl.DataFrame({WIDTH: [1.6, 0.8, 1.6], COUNT: [4.0, 9.0, 4.0]})
    runs = evaluate(samples, replicates=2)
    assert runs.columns[:6] == ["sample", WIDTH, COUNT, "replicate", "case", "status"]
    assert runs.select("sample", "replicate", "people").rows() == [
        (sample, replicate, count) for sample, count in enumerate((4, 9, 4)) for replicate in (0, 1)
    ]
    assert runs["evacuation_time"].n_unique() == 6
    alone = run(set={WIDTH: 0.8, COUNT: 9}).runs["evacuation_time"]
    assert runs["evacuation_time"][2:4].to_list() == alone[2:4].to_list()


def test_samples_are_the_same_from_any_table_and_in_a_study_file(tmp_path, local_ray):
    columns = {WIDTH: [0.9, 1.25], "groups.crowd.cohorts": ["adult", "elderly"]}
    pl.DataFrame(columns).write_parquet(tmp_path / "rows.parquet")
    (tmp_path / "rows.csv").write_text(
        f"\ufeff{WIDTH};groups.crowd.cohorts\r\n0,9;adult\r\n\r\n1,25;elderly\r\n"
    )
    expected = evaluate(columns)
    tables = (
        pd.DataFrame(columns),
        pl.LazyFrame(columns),
        pl.DataFrame(columns).to_dicts(),
        tmp_path / "rows.csv",
    )
    for samples in (*tables, tmp_path / "rows.parquet"):
        assert evaluate(samples).equals(expected)
    assert crowdsweep.evaluate(ROOM, columns, workers=1, out=tmp_path / "kept").equals(expected)
    (tmp_path / "study.toml").write_text(tomli_w.dumps(ROOM | {"design": {"samples": "rows.csv"}}))
    results = run(tmp_path / "study.toml")
    assert stored(results.folder).equals(stored(tmp_path / "kept"))
    assert results.sensitivity()["input"].to_list() == [WIDTH]


def test_samples_replace_what_the_study_varies_and_cases_share_their_rows(caplog):
    study = TWO | {"vary": {COUNT: [1, 2], "time_limit": {"dist": "uniform", "low": 50, "high": 60}}}
    runs = evaluate({COUNT: [3, 30], "time_limit": [None, 5]}, study)
    assert runs.select("sample", "case", "people", "status").rows() == [
        (0, "narrow", 3, "complete"),
        (0, "wide", 3, "complete"),
        (1, "narrow", 30, "time_limit"),
        (1, "wide", 30, "time_limit"),
    ]
    assert "2 of 4 runs are unfinished" in caplog.text


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (np.ones((3, 2)), "no table with named columns"),
        ({"exits.east.widht": [1]}, "Did you mean 'width'"),
        ({"exits.west.width": [1]}, "the study has no exits.west"),
        ({WIDTH: [1, np.nan]}, "in sample 1: give one finite number"),
        ({WIDTH: [1, -1, 2]}, "sample 1: exits.east.width = -1"),
        ({COUNT: [2.5]}, "whole numbers"),
        ({COUNT: [5, 5000, 6]}, "sample 1: .*only about"),
        ({WIDTH: [1], COUNT: [1, 2]}, "columns of one length"),
        ({WIDTH: []}, "columns of one length"),
        ({"model.kind": ["headway"]}, "Make a case"),
        ("nowhere.parquet", "cannot be read"),
    ],
)
def test_bad_samples_are_refused_with_the_row(samples, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(samples)


def test_a_sample_given_as_cases_is_pointed_to_design_samples(tmp_path):
    (tmp_path / "rows.csv").write_text(f"{WIDTH}\n" + "\n".join(f"1.{n}" for n in range(8)))
    study = ROOM | {"design": {"cases": tmp_path / "rows.csv"}}
    few, many = (" ".join(crowdsweep.check(study, runs=runs, estimate=False).warnings) for runs in (1, 100))
    assert "design.samples" in few
    assert "design.samples" not in many


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"runs": "4"}, "runs = .*whole number"),
        ({"floor": {"walkable": shapely.Polygon()}}, "floor.walkable: this Polygon is empty"),
        ({"floor": {"walkable": shapely.Point(0, 0)}}, "floor.walkable"),
        ({"floor": {"walkable": object()}}, "floor.walkable = .*cannot hold"),
        ({"groups": {1: {"count": 1}}}, "groups: the key 1 is no text"),
        ({"groups": {"a": {"count": 1, "free_speed": stats.norm(1.2, 0.1)}}}, '"dist"'),
        ({"vary": {COUNT: {1, 2}}}, "cannot hold a set"),
        ({"cases": [{}]}, "cases = .*a table"),
    ],
)
def test_a_wrong_type_in_a_mapping_is_named_by_its_path(change, cause):
    with pytest.raises(InputError, match=cause):
        run(ROOM | change)


def test_a_mapping_that_holds_itself_is_refused():
    study = dict(ROOM)
    study["cases"] = study
    with pytest.raises(InputError, match="hold themselves"):
        run(study)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    asked = {"reference": {"cases": {"narrow": {"evacuation_time": 6}}}, "limit": 30}
    drawn = {"vary": {COUNT: {"dist": "uniform", "low": 3, "high": 9}}}
    fire = {"fires": {"bin": {"co_ppm": 20_000}}}
    return run(TWO | asked | drawn | fire, runs=8, out=tmp_path_factory.mktemp("results"))


@pytest.mark.parametrize(
    "name", [path.stem for path in Path(crowdsweep.__file__).parent.glob("api/[!_]*.py")]
)
@pytest.mark.parametrize("wrong", [object(), [[object()]], b"x"], ids=["object", "list", "bytes"])
def test_no_argument_of_a_wrong_type_gives_a_type_error(name, wrong, results):
    function = getattr(crowdsweep, name)
    right = {"study": ROOM, "folder": results, "samples": {WIDTH: [1]}, "vary": WIDTH, "between": (1, 2)}
    right |= {"calibration": "cao", "file": "tracks.csv", "out": results.folder.with_name("merged")}
    for key, parameter in (parameters := inspect.signature(function).parameters).items():
        required = {
            one: right[one]
            for one in parameters
            if parameters[one].default is parameter.empty and one in right
        }
        with pytest.raises(InputError):
            if parameter.kind is parameter.VAR_POSITIONAL:
                function(wrong, **{one: value for one, value in required.items() if one == "out"})
            else:
                function(**required | {key: wrong})


@pytest.mark.parametrize("name", [name for name in dir(crowdsweep.Results) if name.startswith("plot_")])
def test_a_plot_draws_in_the_given_axes_alone(name, results):
    if name == "plot_unknowns":
        unknown = {"vary": {COUNT: {"dist": "uniform", "low": 3, "high": 9, "unknown": True}}}
        results = run(ROOM | unknown | {"design": {"groups": 4}}, runs=16)
    figure = Figure(figsize=(5, 3))
    left, right = figure.subplots(1, 2)
    assert getattr(results, name)(ax=right) is figure
    assert right.has_data()
    assert not left.has_data()
    assert (figure.axes, figure.legends, figure.get_figheight()) == ([left, right], [], 3)
    with pytest.raises(InputError, match="ax = "):
        getattr(results, name)(ax=figure)


def test_results_bring_their_limit_along():
    folder = crowdsweep.run(ROOM | {"limit": 60}, inline=True).folder
    strict = crowdsweep.Results(folder, limit=1)
    assert crowdsweep.summary(strict, table="verdicts").select("limit", "verdict").row(0) == (1, "fail")
    assert crowdsweep.summary(strict, table="verdicts", limit=70)["limit"].item() == 70
    assert crowdsweep.Results(strict).verdicts["limit"].item() == 1
    assert "at most 1 s" in crowdsweep.report(strict, replays=False).read_text(encoding="utf-8")


def test_a_word_in_place_of_the_model_s_table_names_the_key_for_it():
    with pytest.raises(InputError, match=r'must be a table.*model\.kind = "headway"'):
        run(ROOM | {"model": "headway"})
