"""The automaton's full hall: 3,240 people to the end, with the static field fixed and with every term on."""

import statistics
import time

from crowdsweep.catalogue import BUILT_IN
from sweep.study.load import load_study

_RUNS = 15
_CASE = "{},groups.crowd.count=3240,model.automaton.runner_share=0.2"
_FIXED = {f"model.automaton.{key}": 0.0 for key in ("congestion", "aisle", "dynamic_weight")}


def main() -> None:
    study = load_study("runners", BUILT_IN)
    settings = {
        "static field fixed": (study.with_values(_FIXED), "calm"),
        "every term on": (study, "contagion"),
    }
    for label, (variant, name) in settings.items():
        case = _CASE.format(name)
        variant.simulate(case, 0)
        seconds, steps = [], []
        for run in range(_RUNS):
            start = time.process_time()
            steps.append(variant.simulate(case, run).metrics["steps"])
            seconds.append(time.process_time() - start)
        print(
            f"{label}: {1000 * statistics.median(seconds):.0f} ms a run, {statistics.mean(steps):.0f} steps"
        )
