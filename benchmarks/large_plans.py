"""What large plans and large crowds cost: preparing a plan, many people, and many distant walls."""

import math
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks._command import peak_megabytes
from benchmarks.real_plans import MODELS, crowded_plan, plans_folder
from sim.run import check, simulate, warm_up
from sim.scenario.scenario import Scenario

_DENSITY = 1.0
_SECONDS = 4.0
_REPEATS = 3


def main() -> None:
    if folder := plans_folder():
        for plan in ("BUW.wkt", "aknz_arrival.wkt"):
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                first, again, added, peak = fresh.submit(_prepare, folder, plan).result()
            print(
                f"{plan}: prepared in {first:.2f} s of CPU; a later run starts in {again:.3f} s; "
                f"peak memory {peak:.0f} MB, of which the plan adds {added:.0f} MB"
            )
    # The stream model takes no time steps, so it has no cost for each simulated second.
    for model in (model for model in MODELS if model != "stream"):
        few, many, walled = _costs([_hall(1000, model), _hall(50_000, model), _hall(1000, model, 2500)])
        print(
            f"{model}: {few:.2f} µs for each person and simulated second with 1,000 people, "
            f"{many:.2f} with 50,000 ({many / few:.2f} times), "
            f"{walled:.2f} with 10,000 distant wall segments ({walled / few - 1:+.0%})",
            flush=True,
        )


def _prepare(folder: Path, plan: str) -> tuple[float, float, float, float]:
    """Reading, checking and routing, in a process that has loaded its kernels and nothing else."""
    check(_hall(10, "circles"))
    warm_up(_hall(10, "circles"))
    before, start = peak_megabytes(), time.process_time()
    scenario = crowded_plan(folder, plan, "circles")
    check(scenario)
    warm_up(scenario)
    prepared = time.process_time()
    warm_up(scenario)
    return prepared - start, time.process_time() - prepared, peak_megabytes() - before, peak_megabytes()


def box(west: float, south: float, east: float, north: float) -> list[list[float]]:
    return [[west, south], [east, south], [east, north], [west, north]]


def _hall(people: int, model: str, pillars: int = 0) -> Scenario:
    """A square crowd that walks east, with nobody near the exit yet and any pillars 20 m behind it."""
    side = round(math.sqrt(people / _DENSITY), 1)
    rows = max(int(side / 1.2), 1)
    corners = [(-21 - 1.2 * (number // rows), 0.5 + 1.2 * (number % rows)) for number in range(pillars)]
    tables: dict[str, Any] = {
        "floor": {"walkable": box(min((x for x, _ in corners), default=0) - 1, 0, side + 15, side)},
        "obstacles": {str(n): {"area": box(x, y, x + 0.3, y + 0.3)} for n, (x, y) in enumerate(corners)},
        "exits": {"east": {"center": [side + 15, side / 2], "width": side}},
        "groups": {"all": {"area": box(0, 0, side, side), "count": people}},
        "model": MODELS[model],
    }
    return Scenario.model_validate(tables)


def _costs(scenarios: list[Scenario]) -> list[float]:
    """CPU µs for each person and simulated second, without setting the run up. The best of several counts."""
    costs = []
    for scenario in scenarios:
        warm_up(scenario)
        people = scenario.groups["all"].count or 0
        repeats = _REPEATS * (5 if people <= 1000 else 1)
        pairs = [(_cpu_time(scenario, 0.5), _cpu_time(scenario, 0.5 + _SECONDS)) for _ in range(repeats)]
        short, long = (min(times) for times in zip(*pairs, strict=True))
        costs.append((long - short) / _SECONDS / people * 1e6)
    return costs


def _cpu_time(scenario: Scenario, seconds: float) -> float:
    start = time.process_time()
    simulate(scenario.model_copy(update={"time_limit": seconds}), 1, 0)
    return time.process_time() - start
