"""What two actors gain over one process, what a small study waits for, and what a chunk costs the driver."""

import shlex
import tempfile
import time
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks._command import measure
from crowdsweep.catalogue import BUILT_IN
from sim.compiled.cache import cache_folder
from sim.outcome import Outcome
from sweep.execution import backlog
from sweep.execution.cores import usable_cores
from sweep.execution.pool.engine import Engine
from sweep.store.parts import Parts
from sweep.study.load import load_study
from sweep.study.study import Study
from tests.calibration.ring import write_calibration
from tests.sweep.studies import run_study, stored

STUDY, CASE = "corridor", "circle-adaptive"
RUNS = 1200
"""About 25 s inline: long enough that loading the kernels does not count."""
CHUNKS = 80
SMALL = (
    shlex.split(f"run {STUDY} --runs 2"),
    shlex.split(
        "size door-width --vary exits.door.width --between 1.5 3 --step 0.5 --runs 80 --set limit=60"
    ),
    shlex.split("validate --test imo-01 --runs 4"),
)
ACTORS_ONLY = ("--run-timeout", 600)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        first_time(Path(scratch))
        small_studies(Path(scratch))
        runs_per_second = compare_with_inline(Path(scratch))
        for seconds in (30, 60):
            cost_of_a_chunk(Path(scratch) / f"driver-{seconds}", round(runs_per_second * seconds), seconds)


def first_time(scratch: Path) -> None:
    seconds = [
        measure(*SMALL[0], "--workers", cores, "--out", own / "out", CROWDSWEEP_CACHE=str(own)).seconds
        for cores, own in ((1, scratch / "one-core"), (usable_cores(), scratch / "all-cores"))
    ]
    print(f"With nothing compiled: {seconds[0]:.0f} s on one core, {seconds[1]:.0f} s on {usable_cores()}")


def small_studies(scratch: Path) -> None:
    """The best of three of each, in turn."""
    for command in (*SMALL, ("calibrate", str(write_calibration(scratch)))):
        times: dict[tuple[str, ...], list[float]] = {(): [], ("--inline",): []}
        for attempt, engine in product(range(3), times):
            out = ("--out", scratch / f"{command[0]}-{attempt}-{len(engine)}") * (command[0] != "validate")
            times[engine].append(measure(*command, *engine, *out).seconds)
        default, inline = map(min, times.values())
        print(f"A small `{command[0]}`: {default:.1f} s, inline {inline:.1f} s, {default / inline:.2f} times")


def compare_with_inline(scratch: Path) -> float:
    command = ("run", STUDY, "--case", CASE)
    measure(*command, "--runs", 10, "--inline", "--out", scratch / "trial")
    runs = RUNS
    compiled = set(cache_folder().rglob("*.nbc"))
    measure(*command, "--runs", runs, "--inline", "--out", scratch / "inline")
    actors = measure(*command, "--runs", runs, "--workers", 2, *ACTORS_ONLY, "--out", scratch / "actors")
    inline, two = rate(scratch / "inline"), rate(scratch / "actors")
    print(f"After start-up: inline {inline:.1f} runs/s, 2 actors {two:.1f} runs/s, {two / inline:.2f} times")
    print(f"Start-up and summary with Ray: {actors.seconds - runs / two:.1f} s")
    print(f"An actor's memory: {actors.actor_megabytes:.0f} MB")
    print(f"Kernels compiled by later invocations: {len(set(cache_folder().rglob('*.nbc')) - compiled)}")
    measure(*command, "--runs", 10, *ACTORS_ONLY, "--out", scratch / "generic", NUMBA_CPU_NAME="generic")
    for one, other in (("inline", "actors"), ("trial", "generic")):
        same = all(stored(scratch / one, t).equals(stored(scratch / other, t)) for t in ("runs", "people"))
        print(f"Same bits as inline, {other}: {same}")
    return inline


def rate(folder: Path) -> float:
    """Runs a second, from the start of the first run to the commit of the last."""
    parts = [(path.stat().st_mtime, pl.read_parquet(path)["meta.seconds"]) for path in folder.glob("runs/*")]
    start = min(end - seconds.sum() for end, seconds in parts if len(seconds))
    return float(sum(len(seconds) for _, seconds in parts) / (max(end for end, _ in parts) - start))


@dataclass(frozen=True)
class Instant(Study):
    """Gives one real run again and again, with noise so that it compresses no better than real ones."""

    case: str = ""

    @cached_property
    def original(self) -> Outcome:
        return super().simulate(self.case, 0)

    def simulate(self, case: str, run: int, frame_rate: float | None = None) -> Outcome:
        noise = np.random.default_rng(run)
        people = {
            name: column * noise.random(len(column)) if column.dtype.kind == "f" else column
            for name, column in self.original.people.items()
        }
        return replace(self.original, people=people)


def cost_of_a_chunk(folder: Path, chunk_runs: int, seconds: float) -> None:
    """Full-sized chunks go through real actors to disk. The driver's other threads count too."""
    study = load_study(STUDY, BUILT_IN, runs=CHUNKS * chunk_runs)
    commit, marks = Parts.commit, []

    def timed_commit(parts: Parts, part: Any) -> None:
        wall, busy = time.perf_counter(), time.thread_time()
        commit(parts, part)
        waited = time.perf_counter() - wall - (time.thread_time() - busy)
        runs = sum(span.stop - span.start for span in part.contents.spans)
        marks.append((time.process_time(), waited, len(part.runs) + len(part.people), runs))

    with (
        patch.multiple(backlog, MAX_RUNS=chunk_runs, _SHORTEST_CHUNK_SECONDS=1.0),
        patch.object(Parts, "commit", timed_commit),
    ):
        instant = Instant(**{member.name: getattr(study, member.name) for member in fields(study)}, case=CASE)
        run_study(instant, folder, Engine(workers=1, run_timeout=600), [CASE])
    cpu, waited, size, runs = np.array(marks[10:]).T
    busy = np.diff(cpu).mean()
    cores = seconds / (busy + waited.mean())
    print(
        f"A chunk of {chunk_runs} runs, {size.mean() / 1e6:.1f} MB, costs the driver "
        f"{busy * 1e3:.1f} ms of CPU and {waited.mean() * 1e3:.1f} ms of waiting for the disk"
    )
    print(f"Projection: one driver feeds {cores:,.0f} cores with chunks of {seconds:g} s")
    if (share := np.median(runs) / chunk_runs) < 0.99:
        print(f"  The limit on people ends it after {share * seconds:.0f} s: {share * cores:,.0f} cores")
