"""Real actors on the suite's one Ray."""

import os
import signal
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import polars as pl
import pytest

from sweep.execution.executor import Executor, Request
from sweep.execution.failures import MachineError
from sweep.execution.pool.engine import Engine
from tests.sweep.studies import RING, ROOM, Misbehaving, load, run_study, stored, wait_until

pytestmark = pytest.mark.usefixtures("local_ray")


def test_the_number_of_workers_changes_no_bit(tmp_path):
    more = (
        '[vary]\n"model.body" = ["circle", "ellipse"]\ntime_limit = { dist = "uniform", low = 2, high = 9 }'
    )
    study = load(tmp_path, ROOM, "runs = 12", more)
    for name, engine in (("inline", Engine(inline=True)), ("one", Engine(1)), ("two", Engine(2))):
        run_study(study, tmp_path / name, engine)
        for table in ("runs", "people"):
            assert stored(tmp_path / name, table).equals(stored(tmp_path / "inline", table))
    assert set(stored(tmp_path / "two")["status"]) == {"complete", "time_limit"}


@pytest.mark.slow
def test_runs_that_raise_hang_or_kill_are_isolated(tmp_path):
    study = load(tmp_path, RING, "runs = 4")
    run_study(study, tmp_path / "sound", Engine(inline=True))
    faulty = Misbehaving.of(study, raises=(1,), hangs=(2,), kills=(3,))
    # Long enough for the sound run, though actors have a low priority and other tests keep the cores busy.
    run_study(faulty, tmp_path / "faulty", Engine(run_timeout=8))
    runs = stored(tmp_path / "faulty")
    assert runs["status"].to_list() == ["complete", "failed", "failed", "failed"]
    for run, cause in enumerate(("on purpose", "hung", "killed its worker"), 1):
        assert cause in runs["error"][run]
    assert runs.head(1).equals(stored(tmp_path / "sound").head(1))
    run_study(study, tmp_path / "faulty", Engine(inline=True))
    assert stored(tmp_path / "faulty").equals(
        pl.concat([stored(tmp_path / "sound").filter(pl.col("run") != 1), runs[1]]).sort("run")
    )


@dataclass(frozen=True)
class DiesOnce(Misbehaving):
    flag: Path = Path()

    def simulate(self, case, run, frame_rate=None):
        if run == 20 and not self.flag.exists():
            self.flag.touch()
            os._exit(1)
        outcome = super().simulate(case, run, frame_rate)
        return replace(outcome, metrics=outcome.metrics | {"process": os.getpid()})


def test_one_pool_serves_many_evaluations(tmp_path):
    study = DiesOnce.of(load(tmp_path, RING), flag=tmp_path / "died")
    with Executor(Engine()) as executor:
        requests = [Request(study, "base", range(50)), Request(study.with_seed(5), "base", range(3, 5))]
        first, second = executor.evaluate(requests)
        assert executor.pool.size == 2
        assert [(one.row["run"], one.row["status"]) for one in first] == [
            (run, "complete") for run in range(50)
        ]
        assert study.flag.exists()
        assert second[1].row["mean_speed"] == study.with_seed(5).simulate("base", 4).metrics["mean_speed"]
        later = (executor.evaluate([Request(study, "base", range(4))])[0] for _ in range(20))
        processes = {record.row["process"] for records in later for record in records}
        assert len(processes) <= 2
        assert os.getpid() not in processes


@dataclass(frozen=True)
class Long(Misbehaving):
    """Run 0 is short of memory once. No run ends until the flag is there."""

    folder: Path = Path()

    def simulate(self, case, run, frame_rate=None):
        if run == 0 and not (self.folder / "failed").exists():
            (self.folder / "failed").touch()
            raise MemoryError
        wait_until((self.folder / "asked").exists)
        return super().simulate(case, run, frame_rate)


@pytest.mark.slow
def test_long_runs_ask_for_more_cores_and_outlive_a_want_of_memory(tmp_path, monkeypatch, caplog):
    from sweep.execution.pool.actors import ActorPool

    def start(pool, real=ActorPool._start):
        real(pool)
        if len(pool._workers) == 4:
            (tmp_path / "asked").touch()

    monkeypatch.setattr(ActorPool, "_start", start)
    run_study(Long.of(load(tmp_path, RING, "runs = 60"), folder=tmp_path), tmp_path / "out", Engine())
    assert stored(tmp_path / "out")["status"].to_list() == ["complete"] * 60
    assert "ran out of memory" in caplog.text


@dataclass(frozen=True)
class TooLarge(Misbehaving):
    """Run 1 ends as Linux ends a process for want of memory: counted, and by SIGKILL."""

    counters: Path = Path()

    def simulate(self, case, run, frame_rate=None):
        if run == 1:
            self.counters.write_text(
                f"pgfault 7\noom_kill {int(self.counters.read_text().split()[-1]) + 1}\n"
            )
            os.kill(os.getpid(), signal.SIGKILL)
        return super().simulate(case, run, frame_rate)


@pytest.mark.slow
def test_a_kill_for_want_of_memory_is_no_failure_of_the_run(tmp_path, monkeypatch):
    (counters := tmp_path / "vmstat").write_text("oom_kill 4\n")
    monkeypatch.setattr("sweep.execution.pool.worker._KERNEL_COUNTERS", str(counters))
    monkeypatch.setattr("sweep.execution.backlog.MAX_MACHINE_FAILURES", 1)
    study = TooLarge.of(load(tmp_path, RING, "runs = 3"), counters=counters)
    with pytest.raises(MachineError, match=r"run 1: .* ran out of memory"):
        run_study(study, tmp_path / "out", Engine(1))
    assert stored(tmp_path / "out").select("run", "status").rows() == [(0, "complete"), (2, "complete")]


@pytest.mark.slow
def test_an_earlier_kill_for_want_of_memory_excuses_no_crash(tmp_path, monkeypatch, caplog):
    (counters := tmp_path / "vmstat").write_text("oom_kill 4\n")
    monkeypatch.setattr("sweep.execution.pool.worker._KERNEL_COUNTERS", str(counters))
    study = DiesOnce.of(load(tmp_path, RING), flag=tmp_path / "died")
    with Executor(Engine(1)) as executor:
        executor.evaluate([Request(study, "base", range(1))])
        counters.write_text("oom_kill 5\n")
        for run in (1, 20):
            executor.evaluate([Request(study, "base", range(run, run + 1))])
    assert "A worker was lost" in caplog.text
    assert "ran out of memory" not in caplog.text


def pretend_to_compile(folder, *_):
    (folder / f"compiled-{os.getpid()}").touch()
    return True


def test_the_actor_that_compiled_is_replaced_once(tmp_path, monkeypatch):
    monkeypatch.setattr("sweep.execution.pool.actors.warm_up", partial(pretend_to_compile, tmp_path))
    study = DiesOnce.of(load(tmp_path, RING))
    with Executor(Engine(1)) as executor:
        (records,) = executor.evaluate([Request(study, "base", range(3))])
    assert len({record.row["process"] for record in records}) == 1
    assert len(list(tmp_path.glob("compiled-*"))) == 2
