"""The headway model beside Cao et al. (2016): held-out errors, the speed-headway curve, jam speed."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from crowdsweep.catalogue import BUILT_IN
from sim.run import simulate
from sim.scenario.scenario import Scenario
from sweep.study.load import load_study
from sweep.study.source import read_toml
from sweep.study.study import Study

_SETS = {"young": "students_10_05", "old": "adults_06_06", "mixed": "mixed_01_03"}
"""A case of each kind."""
_HEADWAYS = (0.45, 0.65, 0.85, 1.05, 1.25, 1.55, 2.05)
# Mean speed, m/s, of the samples within 0.05 m of each headway. Computed from the data of Cao et al. (2016)
# in PedestrianDynamics/SingleFileComparator (MIT licence).
_MEASURED_SPEEDS = {
    "young": (0.2435, 0.3930, 0.7323, 1.0749, 1.2286, 1.2972, 1.3163),
    "old": (0.4532, 0.4723, 0.5859, 0.7473, 0.8308, 0.9363, 0.9661),
    "mixed": (0.1313, 0.2545, 0.4438, 0.5540, 0.6418, 0.7230, 0.8335),
}
_MEASURED_JAM_SPEEDS = {45: 0.4, 60: 0.3}
"""By head count: near 1.75 and above 2.3 people/m."""
_THIRTY_MIXED, _MEASURED_SPREAD = "mixed_06_15", 0.20


def main() -> None:
    published, fitted = load_study("cao", BUILT_IN), load_study("cao", BUILT_IN, parameters="cao")
    _print_errors(published, fitted)
    print("\nSpeed by headway, m/s: measured / published / cao")
    print(f"{'':6}" + "".join(f"{headway:>17.2f} m" for headway in _HEADWAYS))
    for name, case in _SETS.items():
        cells = [
            f"{measured:.2f} / {_speed(published, case, headway):.2f} / {_speed(fitted, case, headway):.2f}"
            for headway, measured in zip(_HEADWAYS, _MEASURED_SPEEDS[name], strict=True)
        ]
        print(f"{name:6}" + " ".join(cells))
    print("\nBackward speed of a jam, m/s")
    for count, measured in _MEASURED_JAM_SPEEDS.items():
        for name in ("young", "mixed"):
            before, after = (_jam_speed(study.scenario(_SETS[name]), count) for study in (published, fitted))
            print(f"{count} {name}: measured {measured}, published {before:.2f}, cao {after:.2f}")


def _print_errors(published: Study, fitted: Study) -> None:
    print("RMSE of run-mean speed, m/s: published / fitted / each run held out in turn")
    own = read_toml(BUILT_IN.find("calibrations", "cao"))["parameters"]
    rival = read_toml(Path(__file__).with_name("cao-slowest.toml"))["parameters"]
    unmixed = fitted.with_parameters(
        {"model.headway.behind_others.extra_time": 0.0, "model.headway.behind_others.speed_factor": 1.0}
    )
    # A cohort is refitted on its own runs; a hypothesis on the mixed runs, with the preset's cohorts.
    for name, study, ranges, table in (
        ("young", published, own, "young"),
        ("old", published, own, "old"),
        ("mixed", unmixed, own, "behind_others"),
        ("mixed", unmixed, rival, "slowest_in_mix"),
    ):
        ranges = {path: ends for path, ends in ranges.items() if f".{table}." in path}
        cases = [case for case in study.case_names if case.split("_")[0] == _SETS[name].split("_")[0]]
        best = _fit(study, ranges, cases)
        held_out = [
            _misses(_fit(study, ranges, [other for other in cases if other != case]), [case])[0]
            for case in cases
        ]
        errors = (_misses(published, cases), _misses(best, cases), held_out)
        print(f"{name} ({table}): " + " / ".join(f"{math.sqrt(np.mean(np.square(e))):.3f}" for e in errors))
        if name == "mixed":
            spread = np.std(best.simulate(_THIRTY_MIXED, 0).people["mean_headway"])
            print(f"  sd of headway among 30 people: {spread:.2f} m, measured {_MEASURED_SPREAD} m")


def _misses(study: Study, cases: Sequence[str]) -> list[float]:
    reference = study.questions.reference
    assert reference is not None
    return [
        (study.simulate(case, 0).metrics["mean_speed"] or 0.0) - reference.cases[case]["mean_speed"]
        for case in cases
    ]


def _fit(study: Study, ranges: Mapping[str, Sequence[float]], cases: Sequence[str]) -> Study:
    """Least squares from the middle of the ranges, so that the start knows nothing of a held-out run."""

    def with_values(values: NDArray[np.float64]) -> Study:
        return study.with_parameters(dict(zip(ranges, values.tolist(), strict=True)))

    low, high = np.array([*ranges.values()], float).T
    result = least_squares(
        lambda values: _misses(with_values(values), cases), (low + high) / 2, bounds=(low, high), ftol=1e-4
    )
    return with_values(result.x)


def _speed(study: Study, case: str, headway: float) -> float:
    ring = study.with_values({"ring.length": headway * (study.scenario(case).groups["file"].count or 0)})
    return ring.simulate(case, 0).metrics["mean_speed"] or 0.0


def _jam_speed(scenario: Scenario, count: int) -> float:
    """One person starts 3 s late. Follow where and when the 10th to 25th behind are slowest."""
    file = scenario.groups["file"]
    late = file.model_copy(update={"count": 1, "premovement": 3.0, "cohorts": "young"})
    groups = {"file": file.model_copy(update={"count": count - 1}), "late": late}
    path = simulate(scenario.model_copy(update={"groups": groups}), 1, 0, frame_rate=10).trajectory
    assert path is not None
    x, y, speed = (values.reshape(-1, count) for values in (path.x, path.y, path.extras["speed"]))
    followers = count - 1 - np.arange(10, 26)
    moving = round(2 * path.frame_rate)
    frames = moving + speed[moving:, followers].argmin(axis=0)
    places = np.unwrap(np.arctan2(y[frames, followers], x[frames, followers])) * math.hypot(x[0, 0], y[0, 0])
    return float(-np.polyfit(frames / path.frame_rate, places, 1)[0])
