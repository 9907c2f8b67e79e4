"""The headway model on a floor, with each key at its default: door flow and the cost of a step."""

import time
from statistics import fmean

from sim.run import simulate, warm_up
from sim.scenario.scenario import Scenario

_RUNS = 10
_STEPS_A_SECOND = 10


def main() -> None:
    print("150 people leave a room of 10 x 10 m")
    print(f"{'cohort':9}{'door, m':>8}{'people/(m s)':>14}{'ns a person-step':>18}")
    for cohort, width in (("adult", 0.6), ("adult", 1.0), ("adult", 2.4), ("elderly", 1.0)):
        scenario = Scenario.model_validate(
            {
                "floor": {"walkable": [[0, 0], [10, 0], [10, 10], [0, 10]]},
                "exits": {"door": {"center": [10, 5], "width": width}},
                "groups": {"all": {"count": 150, "cohorts": cohort}},
                "model": {"kind": "headway"},
            }
        )
        warm_up(scenario)
        start = time.process_time()
        outcomes = [simulate(scenario, 1, run) for run in range(_RUNS)]
        seconds = time.process_time() - start
        steps = _STEPS_A_SECOND * sum(outcome.people["exit_time"].sum() for outcome in outcomes)
        flow = fmean(outcome.metrics["door.flow"] or 0.0 for outcome in outcomes) / width
        print(f"{cohort:9}{width:8.1f}{flow:14.2f}{1e9 * seconds / steps:18.0f}")
