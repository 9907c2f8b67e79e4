import csv

import numpy as np
import pytest

from crowdsweep.catalogue import BUILT_IN
from sweep.study.load import load_study


def errors(parameters):
    study = load_study("cao", BUILT_IN, parameters=parameters)
    misses = {
        case: study.simulate(case, 0).metrics["mean_speed"] - values["mean_speed"]
        for case, values in study.questions.reference.cases.items()
    }
    return [
        np.sqrt(np.mean([miss**2 for case, miss in misses.items() if case.startswith(prefix)]))
        for prefix in ("students", "adults", "mixed")
    ]


def test_published_parameters_miss_by_what_the_steady_state_equation_gives():
    assert errors(None) == pytest.approx([0.077, 0.068, 0.142], abs=0.002)


def test_the_preset_fits_young_old_and_mixed_files():
    assert np.all(np.array(errors("cao")) <= [0.045, 0.05, 0.07])


def test_the_cases_are_the_measured_runs(real_data):
    study = load_study("cao", BUILT_IN)
    cohorts = {"young": "young", "old_a": "old", "mixed": {"young": 1, "old": 1}}
    with (real_data / "cao2016" / "runs.csv").open() as file:
        runs = {row["run"]: row for row in csv.DictReader(file) if row["group"] in cohorts}
    assert set(study.case_names) == set(runs)
    for case, row in runs.items():
        group = study.scenario(case).groups["file"]
        assert (group.count, group.cohorts) == (int(row["n_persons"]), cohorts[row["group"]])
        assert study.questions.reference.cases[case] == {"mean_speed": float(row["speed_mean_mps"])}
