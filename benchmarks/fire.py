"""What a fire adds to a run's cost, and the time and memory that reading FDS's slices takes."""

import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

import crowdsweep
from benchmarks._command import peak_megabytes
from benchmarks._fds_writer import CO, CO2, HEAT, O2, SMOKE, Mesh, Slice, write_fds
from crowdsweep.catalogue import BUILT_IN
from sweep.study.load import load_study

_REPEATS = 7
_PEOPLE_A_TIMING = 1000


def _slices(z: float | None) -> list[Slice]:
    """Smoke too thin to slow anybody by Fridolf's law, so that runs with and without it do the same work."""

    def spread(t: float, x: Any, y: Any, z: Any) -> Any:
        return (1 + np.sin(x + t / 9) * np.cos(y - t / 7)) * np.minimum(t / 300, 1) * (1 + 0 * z) / 2

    ranges = {SMOKE: (0, 0.6), HEAT: (20, 90), CO: (0, 1e-3), CO2: (0, 0.02), O2: (0.209, -0.03)}
    return [Slice(name, lambda *at, a=a, b=b: a + b * spread(*at), z) for name, (a, b) in ranges.items()]


def _hall(width: float, depth: float, people: int) -> dict[str, Any]:
    return {
        "name": "fire",
        "floor": {"walkable": [[0, 0], [width, 0], [width, depth], [0, depth]]},
        "exits": {"east": {"center": [width, depth / 2], "width": 1 + people / 400}},
        "groups": {"all": {"count": people, "premovement": {"dist": "uniform", "low": 0, "high": 30}}},
        "smoke": {"speed_law": "fridolf"},
    }


def added_cost(folder: Path) -> None:
    path = write_fds(folder / "hall.smv", [Mesh.box((0, 0, 0), (40, 25, 3), 0.25)], _slices(2), range(400))
    print(f"{'model':14}{'people':>7}{'no fire, ms':>13}{'fire, ms':>10}{'added':>8}")
    for kind in ("social-force", "headway"):
        for people, width, depth in ((20, 10, 6), (200, 20, 12), (1000, 40, 25)):
            tables = _hall(width, depth, people) | {"model": {"kind": kind}}
            studies = [
                load_study(tables | more, BUILT_IN) for more in ({}, {"fires": {"f": {"file": str(path)}}})
            ]
            runs, seconds = range(_PEOPLE_A_TIMING // people), np.zeros((_REPEATS + 1, 2))
            for row in seconds:
                for column, study in enumerate(studies):
                    start = time.process_time()
                    for run in runs:
                        study.simulate("base", run)
                    row[column] = time.process_time() - start
            plain, burning = 1000 * np.median(seconds[1:], axis=0) / len(runs)
            added = 100 * (np.median(seconds[1:, 1] / seconds[1:, 0]) - 1)
            print(f"{kind:14}{people:7,}{plain:13.1f}{burning:10.1f}{added:6.0f} %", flush=True)


def _check(study: Path) -> tuple[float, float]:
    crowdsweep.check(study, estimate=False)
    return time.process_time(), peak_megabytes()


def reading(folder: Path) -> None:
    """By a process of its own, which also checks the study. The first reading compiles, and is not shown."""
    meshes = [Mesh.box((x, y, 0), (x + 30, y + 20, 3), 0.2) for x in (0, 30) for y in (0, 20)]
    print(f"\n{'slices':14}{'GB':>7}{'s':>13}{'CPU s':>10}{'peak MB':>9}")
    for name, z, frames in (("", 2, 3), ("horizontal", 2, 1650), ("3-D", None, 103)):
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            path = write_fds(Path(scratch, "large.smv"), meshes, _slices(z), range(frames))
            study = path.with_suffix(".toml")
            study.write_text(tomli_w.dumps(_hall(60, 40, 100) | {"fires": {"f": {"file": path.name}}}))
            start = time.perf_counter()
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                busy, peak = fresh.submit(_check, study).result()
            seconds = time.perf_counter() - start
            size = sum(file.stat().st_size for file in path.parent.glob("*.sf")) / 1e9
            if name:
                print(f"{name:14}{size:7.2f}{seconds:13.1f}{busy:10.1f}{peak:9.0f}", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        added_cost(Path(folder))
        reading(Path(folder))
