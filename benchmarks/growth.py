"""How time and memory grow with groups, rooms, floor area and trajectory rows; what a drawn width costs."""

import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import crowdsweep
from benchmarks._command import peak_megabytes
from benchmarks.large_plans import box
from crowdsweep.catalogue import BUILT_IN
from sim.run import memory_needed, warm_up
from sim.scenario.scenario import Scenario
from sweep.study.load import load_study

Tables = dict[str, Any]

_FRAMES = 1000
_ROUNDS = 5
_DRAWN = {"hall": ("exits.east.width", 20), "tower": ("exits.main.width", 5)}


def main() -> None:
    _compare("check, {:,} groups of 8", 100, _check, many_groups)
    _compare("check, {:,} rooms with walls, a door and a group each", 20, _check, many_rooms, steps=3)
    with tempfile.TemporaryDirectory() as folder:
        _compare("measure, {:,} rows of text", 340_000, _measure, Path(folder))
    seconds, added, estimate = _fresh(_large_floor, 300)
    print(f"300 x 300 m: prepared in {seconds:.1f} s; adds {added:.0f} MB, estimated as {estimate:.0f} MB")
    for name, (path, runs) in _DRAWN.items():
        fixed, drawn = (_start(name, path, np.linspace(1.2, last, runs + 1).tolist()) for last in (1.2, 2))
        print(f"{name}: a run starts in {fixed:.0f} ms, or in {drawn:.0f} ms if {path} is drawn")


def many_groups(count: int) -> Tables:
    """Side by side on an open floor."""
    corners = [(3 * (number // 5), 3 * (number % 5)) for number in range(count)]
    return {
        "floor": {"walkable": box(0, 0, corners[-1][0] + 3, 15)},
        "exits": {"west": {"center": [0, 7], "width": 2}},
        "groups": {f"at-{x}-{y}": {"count": 8, "area": box(x, y, x + 3, y + 3)} for x, y in corners},
    }


def many_rooms(count: int) -> Tables:
    """Of 4 by 5 m, on both sides of a corridor."""
    tables: Tables = {kind: {} for kind in ("walls", "doors", "rooms", "groups")}
    for number in range(count):
        name, west = f"room-{number}", 4 * (number // 2)
        front, back = (7, 12) if number % 2 else (5, 0)
        area = box(west, min(front, back), west + 4, max(front, back))
        tables["walls"][name] = {"line": [[west, front], [west + 4, front], [west + 4, back]]}
        tables["doors"][name] = {"center": [west + 2, front], "width": 0.9}
        tables["rooms"][name], tables["groups"][name] = {"area": area}, {"area": area, "count": 8}
    exits = {"west": {"center": [0, 6], "width": 1.8}}
    return tables | {"floor": {"walkable": box(0, 0, 4 * -(-count // 2), 12)}, "exits": exits}


def _compare(
    title: str, size: int, job: Callable[..., tuple[float, float]], given: object, steps: int = 2
) -> None:
    counts, before = [size * 10**step for step in range(steps)], None
    for count in counts if isinstance(given, Path) else ():
        _fresh(_write_tracks, given, count)
    # The sizes take turns, as the machine's speed changes from minute to minute.
    rounds = [[_fresh(job, given, count) for count in counts] for _ in range(_ROUNDS)]
    for count, (seconds, peak) in zip(counts, np.median(rounds, axis=0), strict=True):
        ratios = f" ({seconds / before[0]:.1f} and {peak / before[1]:.1f} times)" if before else ""
        print(f"{title.format(count)}: {seconds:.2f} s of CPU, peak memory {peak:.0f} MB{ratios}", flush=True)
        before = seconds, peak


def _fresh(job: Callable[..., Any], *arguments: object) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(job, *arguments).result()


def _check(study: Callable[[int], Tables], count: int) -> tuple[float, float]:
    """Without loading the program, which would hide the growth."""
    crowdsweep.check(study(5), estimate=False)
    start = time.process_time()
    crowdsweep.check(study(count), estimate=False)
    return time.process_time() - start, peak_megabytes()


def _write_tracks(folder: Path, rows: int) -> None:
    for name, length in (("few.txt", 10 * _FRAMES), (f"{rows}.txt", rows)):
        person, frame = np.divmod(np.arange(length), _FRAMES)
        table = {"id": person, "frame": frame + 5 * person, "x": 0.05 * frame - 20.01, "y": person % 40 / 10}
        text = (
            pl.DataFrame(table)
            .with_columns(z=1.7)
            .write_csv(separator="\t", include_header=False, float_precision=4)
        )
        (folder / name).write_text(f"# framerate: 25\n# id frame x/m y/m z/m\n{text}", encoding="utf-8")


def _measure(folder: Path, rows: int) -> tuple[float, float]:
    for name in ("few.txt", f"{rows}.txt"):
        start = time.process_time()
        crowdsweep.measure(
            folder / name, lines={"gap": [(0, -1), (0, 5)]}, areas={"front": [(0, 0), (2, 0), (2, 4), (0, 4)]}
        )
    return time.process_time() - start, peak_megabytes()


def _large_floor(side: float) -> tuple[float, float, float]:
    warm_up(Scenario.model_validate(many_groups(5)))
    scenario = Scenario.model_validate(many_groups(5) | {"floor": {"walkable": box(0, 0, side, side)}})
    before, start = peak_megabytes(), time.process_time()
    warm_up(scenario)
    return time.process_time() - start, peak_megabytes() - before, memory_needed(scenario) / 1e6


def _start(name: str, path: str, widths: list[float]) -> float:
    """The mean CPU ms up to a run's first steps."""
    study = load_study(name, BUILT_IN)
    case = study.case_names[0]
    scenarios = [study.scenario_at(case, study.median_draws | {path: one}) for one in widths]
    warm_up(scenarios[0])
    start = time.process_time()
    for scenario in scenarios[1:]:
        warm_up(scenario)
    return 1000 * (time.process_time() - start) / len(scenarios[1:])
