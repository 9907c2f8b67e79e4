"""The built-in tower with 6 and with 40 storeys: preparing it, and the cost of a person-second."""

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks._command import peak_megabytes
from crowdsweep.catalogue import BUILT_IN
from sim.run import check, simulate, warm_up
from sim.scenario.scenario import Scenario
from sweep.study.load import load_study

_CASE = "both-stairs"
_SECONDS = 400.0
"""Most of the low tower's run. The tall one's stairs are full after about a third of it."""


def main() -> None:
    # Compiling takes memory, and a process inherits its parent's peak.
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        fresh.submit(warm_up, _tower(6)).result()
    costs = []
    for storeys in (6, 40):
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            people, prepared, cost, peak = fresh.submit(_measure, storeys).result()
        costs.append(cost)
        print(
            f"{storeys} storeys, {people:,} people: prepared in {prepared:.1f} s of CPU; peak memory "
            f"{peak:.0f} MB; {cost:.1f} µs a person-second ({cost / costs[0]:.2f} times)",
            flush=True,
        )


def _tower(storeys: int) -> Scenario:
    return load_study("tower", BUILT_IN, set={"floors.office.storeys": [1, storeys - 1]}).scenario(_CASE)


def _measure(storeys: int) -> tuple[int, float, float, float]:
    """Preparing is reading, checking, routing and loading the kernels. A run's own set-up is in its cost."""
    start = time.process_time()
    scenario = _tower(storeys)
    check(scenario)
    warm_up(scenario)
    prepared = time.process_time()
    outcome = simulate(scenario.model_copy(update={"time_limit": _SECONDS}), 1, 0)
    spent = time.process_time() - prepared
    inside = np.nan_to_num(outcome.people["exit_time"], nan=_SECONDS)
    return len(inside), prepared - start, spent / inside.sum() * 1e6, peak_megabytes()
