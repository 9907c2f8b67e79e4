"""Folders written in format version 1, which every later release must open. Never remake them."""

import shutil
from pathlib import Path

import polars as pl
import pytest

import crowdsweep
from calibration.result import read_calibration
from crowdsweep.catalogue import BUILT_IN
from crowdsweep.cli import invoke
from sweep.study.load import load_study


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(Path(__file__).parents[1] / "fixtures" / "format-1", tmp_path / "old")


def test_an_old_results_folder_opens(old):
    results, stored = crowdsweep.Results(old / "results"), pl.read_parquet(old / "results/runs/*.parquet")
    assert (results.runs.height, results.people.height) == (8, stored["people"].sum())
    means = stored.group_by("case").agg(pl.col("evacuation_time").mean())
    summary = results.summary.filter(metric="evacuation_time").select("case", "mean")
    assert dict(summary.rows()) == pytest.approx(dict(means.rows()))
    assert invoke(["compare", old / "results"]) == 0
    assert invoke(["report", old / "results", "--no-replays"]) == 0


def test_an_old_calibration_opens_and_its_parameters_apply(old):
    fit = read_calibration(old / "calibration")
    assert fit.targets["value"].to_list() == [1.303]
    assert fit.trials.filter(stage="search").height == 8
    study = load_study("cao", BUILT_IN, parameters=old / "calibration/parameters.toml")
    speed = study.scenario("students_09_10").cohorts["young"].free_speed
    assert speed == pytest.approx(fit.parameters["value"].item())
    assert load_study("cao", BUILT_IN, parameters=old / "calibration/plausible.toml").parameters.sets
    assert invoke(["report", old / "calibration"]) == 0
