"""What happens before Ray is there, and when it does not come."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

import pytest

from sim.errors import CrowdsweepError
from sweep.execution import executor
from sweep.execution.cores import usable_cores
from sweep.execution.pool import local, local_pool
from sweep.execution.pool.engine import Engine
from sweep.execution.pool.local_pool import LocalPool
from tests.sweep.studies import RING, ROOT, Misbehaving, load, run_study, stored


@pytest.fixture
def starts(monkeypatch):
    """Each attempt to start Ray, which fails. The suite's own Ray, if it runs, goes unnoticed."""
    attempts = []

    def time_out(cores):
        attempts.append(cores)
        raise Exception("The current node timed out during startup.\nMore of Ray's advice")

    def open_pool(engine):
        return executor.closing(LocalPool(engine.workers, actors_only=bool(engine.run_timeout)))

    monkeypatch.setattr(local_pool, "local_ray", time_out)
    monkeypatch.setattr(executor, "open_pool", open_pool)
    return attempts


def test_a_small_study_starts_no_ray(tmp_path, starts, monkeypatch):
    monkeypatch.setattr(local_pool, "RAY_START_SECONDS", 100)
    run_study(load(tmp_path, RING, "runs = 20"), tmp_path, Engine())
    assert (stored(tmp_path)["run"].to_list(), starts) == (list(range(20)), [])


@dataclass(frozen=True)
class Slow(Misbehaving):
    def simulate(self, case, run, frame_rate=None):
        time.sleep(0.1)
        return super().simulate(case, run, frame_rate)


def test_if_ray_does_not_start_the_runs_go_on_unless_they_need_actors(tmp_path, starts, monkeypatch, caplog):
    monkeypatch.setattr(local_pool, "RAY_START_SECONDS", 0)
    monkeypatch.setattr(local_pool, "_TRIAL_SECONDS", 0)
    study = Slow.of(load(tmp_path, RING, "runs = 14"))
    with pytest.raises(CrowdsweepError, match=r"did not start \(The current node timed out.*To resume"):
        run_study(study, tmp_path, Engine(3, run_timeout=5))
    assert stored(tmp_path).is_empty()
    run_study(study, tmp_path, Engine(3))
    assert caplog.text.count("timed out during startup). The runs go on") == 1
    assert (stored(tmp_path).height, starts) == (14, [3, 3])


@pytest.mark.parametrize("name", ["services.start_api_server", "ray_constants.ENABLE_RAY_CLUSTER"])
def test_without_a_private_name_ray_is_not_started(monkeypatch, name):
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("Ray was started"))
    monkeypatch.delattr(f"ray._private.{name}")
    with pytest.raises(CrowdsweepError, match=f"has no ray._private.{name}"), local.local_ray(1):
        pass


HANDOVER = """
import os, sys, time
from dataclasses import dataclass
from pathlib import Path
import psutil
from sweep.execution.pool import local_pool
from sweep.execution.pool.engine import Engine
from tests.sweep.studies import RING, Misbehaving, load, run_study

@dataclass(frozen=True)
class EndlessInTheDriver(Misbehaving):
    driver: int = os.getpid()

    def simulate(self, case, run, frame_rate=None):
        while run == 1 and os.getpid() == self.driver:
            time.sleep(0.01)
        return super().simulate(case, run, frame_rate)

local_pool.RAY_START_SECONDS = 0.5
run_study(EndlessInTheDriver.of(load(Path(), RING, "runs = 3000")), Path("out"), Engine(1))
assert not any(frame.f_code.co_name == "simulate" for frame in sys._current_frames().values())
"""


@pytest.mark.slow
def test_actors_take_over_in_the_middle_of_a_run(tmp_path):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run([sys.executable, "-c", HANDOVER], cwd=tmp_path, env=environment, check=True, timeout=300)
    run_study(load(tmp_path, RING, "runs = 3000"), tmp_path / "inline", Engine(inline=True))
    assert stored(tmp_path / "out").equals(stored(tmp_path / "inline"))


@pytest.mark.parametrize(
    ("files", "variables", "cores"),
    [
        ({}, {}, 6),
        ({}, {"SLURM_CPUS_ON_NODE": "4"}, 4),
        ({}, {"SLURM_CPUS_ON_NODE": "64"}, 6),
        ({"cpu.max": "max 100000"}, {}, 6),
        ({"cpu.max": "30000 100000"}, {}, 1),
        ({"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, {}, 3),
        ({"cpu/pod/cpu.cfs_quota_us": "200000\n", "cpu/pod/cpu.cfs_period_us": "100000\n"}, {}, 2),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, {}, 6),
    ],
)
def test_the_cores_are_those_that_we_may_use(tmp_path, monkeypatch, files, variables, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(6)), raising=False)
    monkeypatch.setattr(os, "environ", variables)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "3:cpu,cpuacct:/pod\n0::/job/step\n"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == cores
