"""The automaton: the time to run the full hall of 3,240 people, and door flows with the default values."""

import statistics
import time

from crowdsweep.catalogue import BUILT_IN
from sweep.study.load import load_study

_RUNS = 20
_CASE = "{},groups.crowd.count=3240,model.automaton.runner_share=0.2"
_FIXED = {f"model.automaton.{key}": 0.0 for key in ("congestion", "aisle", "dynamic_weight")}


def main() -> None:
    _time_the_hall()
    _measure_doors()


def _time_the_hall() -> None:
    study = load_study("runners", BUILT_IN)
    for label, variant, case in (
        ("static field fixed", study.with_values(_FIXED), _CASE.format("calm")),
        ("every term on", study, _CASE.format("contagion")),
    ):
        variant.simulate(case, 0)
        seconds = []
        for run in range(_RUNS):
            start = time.process_time()
            variant.simulate(case, run)
            seconds.append(time.process_time() - start)
        print(f"{label}: {1000 * statistics.median(seconds):.0f} ms a run")


def _measure_doors() -> None:
    room = load_study("models", BUILT_IN, set={"groups.occupants.count": 300})
    for width in (0.4, 0.8, 1.2, 2.4, 3.6):
        study = room.with_values({"exits.door.width": width, "exits.door.center": [12, 4 + width / 2]})
        flows = [study.simulate("automaton", run).metrics["door.flow"] for run in range(_RUNS)]
        print(f"door of {width} m: {statistics.mean(flows):.2f} people/s")
