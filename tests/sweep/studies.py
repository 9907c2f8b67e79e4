"""Small studies, and runs that misbehave on demand."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass, fields
from pathlib import Path

import polars as pl

from crowdsweep.catalogue import BUILT_IN
from sweep.execution.executor import Executor
from sweep.runner import run_study as run_with
from sweep.store.manifest import new_manifest, read_manifest
from sweep.study.load import load_study
from sweep.study.study import Study

ROOT = Path(__file__).parents[2]

ROOM = """
[floor]
walkable = [[0, 0], [6, 0], [6, 4], [0, 4]]
[exits.east]
center = [6, 2]
width = 1.2
[groups.crowd]
count = 12
"""

RING = """
[ring]
length = 10
duration = 2
[groups.file]
count = 8
free_speed = { dist = "uniform", low = 0.5, high = 1.5 }
[model]
kind = "headway"
"""


def write(folder, tables=ROOM, top="", more=""):
    path = folder / "study.toml"
    path.write_text(f'name = "trial"\n{top}\n{tables}\n{more}\n', encoding="utf-8")
    return path


def load(folder, tables=ROOM, top="", more="", **options):
    return load_study(write(folder, tables, top, more), BUILT_IN, **options)


def run_study(study, folder, engine, cases=None, command=""):
    """Returns the manifest."""
    with Executor(engine) as executor:
        return read_manifest(run_with(study, folder, executor, cases, command))


def digest_of(study):
    return new_manifest(study).digest


def stored(folder, table="runs"):
    """Everything that must not depend on how the runs were computed."""
    frame = pl.scan_parquet(f"{folder}/{table}/*.parquet").select(pl.exclude(r"^meta\..*$")).collect()
    return frame.sort([key for key in ("case", "run", "person") if key in frame.columns])


def start(*arguments, folder, **variables):
    """The real command, as the leader of a process group of its own."""
    return subprocess.Popen(
        [sys.executable, "-m", "crowdsweep", *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | variables,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def wait_until(condition, seconds=180, pause=0.02):
    deadline = time.monotonic() + seconds
    while not (answer := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)
    return answer


@dataclass(frozen=True)
class Misbehaving(Study):
    """A real study, some of whose runs raise, hang, kill their process or press Ctrl-C."""

    raises: tuple = ()
    hangs: tuple = ()
    kills: tuple = ()
    interrupts: tuple = ()
    errors: tuple = ()
    """Pairs of a run and what it raises."""

    @classmethod
    def of(cls, study, **faults):
        return cls(**{member.name: getattr(study, member.name) for member in fields(study)}, **faults)

    def simulate(self, case, run, frame_rate=None):
        if run in self.raises:
            raise ZeroDivisionError("on purpose")
        if run in dict(self.errors):
            raise dict(self.errors)[run]
        if run in self.interrupts:
            raise KeyboardInterrupt
        if run in self.hangs:
            time.sleep(3600)
        if run in self.kills:
            os._exit(1)
        return super().simulate(case, run, frame_rate)
