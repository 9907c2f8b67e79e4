"""The real command and real processes, which are watched, signalled and killed."""

import ipaddress
import os
import random
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from crowdsweep.cli import invoke
from sweep.store.manifest import read_manifest
from tests.sweep.studies import RING, ROOM, ROOT, start, stored, wait_until, write


def parts(folder):
    return len(list(folder.glob("runs/*.parquet")))


def is_loopback(address):
    ip = ipaddress.ip_address(address.ip)
    return (getattr(ip, "ipv4_mapped", None) or ip).is_loopback


def living(processes):
    alive = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            alive += [process] if process.status() != psutil.STATUS_ZOMBIE else []
    return alive


def has_actor(driver):
    with suppress(psutil.NoSuchProcess):
        children = psutil.Process(driver.pid).children(recursive=True)
        return any("CrowdsweepWorker.compute" in " ".join(child.cmdline()) for child in children)


@pytest.fixture
def launch(tmp_path):
    drivers = []

    def launch(*arguments, **variables):
        drivers.append(start("run", *arguments, folder=tmp_path, **variables))
        return drivers[-1]

    yield launch
    for driver in drivers:
        driver.kill()
        driver.wait()


def test_a_local_run_keeps_to_itself_and_ends_cleanly_on_sigterm(tmp_path, launch, capsys):
    for name in ("sim", "sweep", "calibration"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the working folder was imported')")
    study, out = write(tmp_path, RING, "runs = 10_000_000"), tmp_path / "out"
    driver = launch(study, "--out", out, "--workers", 1)
    wait_until(lambda: has_actor(driver) or driver.poll() is not None)
    before = parts(out)
    wait_until(lambda: parts(out) > before + 2 or driver.poll() is not None)
    assert driver.poll() is None, driver.communicate()

    children = psutil.Process(driver.pid).children(recursive=True)
    connections, commands, libraries = [], [], set()
    for process in (psutil.Process(driver.pid), *children):
        with suppress(psutil.NoSuchProcess):
            connections += process.net_connections("inet")
            commands.append(" ".join(process.cmdline()))
            if "CrowdsweepWorker" in commands[-1]:
                libraries |= {mapping.path for mapping in process.memory_maps()}
    assert any(connection.status == psutil.CONN_LISTEN for connection in connections)
    assert all(is_loopback(end) for one in connections for end in (one.laddr, one.raddr) if end)
    assert any("gcs_server" in command for command in commands)
    assert not [command for command in commands if "dashboard/dashboard.py" in command]
    assert any("pyarrow" in path for path in libraries)
    assert not any("polars" in path for path in libraries)
    assert invoke(["run", study, "--out", out, "--inline"]) == 2
    assert "another crowdsweep is writing" in capsys.readouterr().err

    driver.send_signal(signal.SIGTERM)
    output, messages = driver.communicate(timeout=30)
    assert (driver.returncode, output) == (130, "")
    assert f"give the same command:\n    crowdsweep run {study} --out {out} --workers 1" in messages
    assert "Traceback" not in messages
    wait_until(lambda: not living(children), seconds=10)
    assert stored(out).height >= read_manifest(out).progress["base"].runs > 0


@pytest.mark.slow
def test_ctrl_c_while_ray_starts_leaves_nothing_behind(tmp_path, launch):
    driver = launch(write(tmp_path, RING, "runs = 10_000_000"), "--workers", 1)

    def children_once_the_node_starts():
        with suppress(psutil.NoSuchProcess):
            children = psutil.Process(driver.pid).children(recursive=True)
            return children if any(child.name() == "raylet" for child in children) else None

    children = wait_until(children_once_the_node_starts)
    os.killpg(driver.pid, signal.SIGINT)
    messages = driver.communicate(timeout=120)[1]
    assert driver.returncode == 130
    assert "To resume" in messages
    wait_until(lambda: not living(children), seconds=10)


@pytest.mark.slow
def test_when_the_raylet_dies_the_command_says_how_to_resume(tmp_path, launch):
    study, out = write(tmp_path, RING, "runs = 10_000_000"), tmp_path / "out"
    health = {"RAY_health_check_period_ms": "300", "RAY_health_check_initial_delay_ms": "0"}
    driver = launch(study, "--out", out, "--workers", 1, "--run-timeout", 100, **health)
    wait_until(lambda: parts(out) > 1 or driver.poll() is not None)
    children = psutil.Process(driver.pid).children(recursive=True)
    next(child for child in children if child.name() == "raylet").kill()
    messages = driver.communicate(timeout=120)[1]
    assert driver.returncode == 1
    assert f"runs are kept in {out}. To resume, give the same command:\n    crowdsweep run" in messages
    assert set(stored(out)["status"]) == {"complete"}
    wait_until(lambda: not living(children), seconds=30)


@pytest.mark.slow
def test_a_driver_that_is_killed_at_random_moments_loses_and_repeats_nothing(tmp_path, launch):
    study, out = write(tmp_path, RING, "runs = 10_000_000"), tmp_path / "out"
    moments, children = random.Random(1), []
    for engine in (["--inline"], ["--workers", 1, "--run-timeout", 100], ["--workers", 1]):
        before = parts(out)
        driver = launch(study, "--out", out, *engine)
        wait_until(lambda: parts(out) > max(before, 1) or driver.poll() is not None)  # noqa: B023
        time.sleep(moments.uniform(0, 0.3))
        assert driver.poll() is None, driver.communicate()
        children += psutil.Process(driver.pid).children(recursive=True)
        driver.kill()
        assert ("To resume" in driver.communicate()[1]) == (engine != ["--inline"])
        kept = stored(out)
        assert kept["run"].is_unique().all()
    assert children
    wait_until(lambda: not living(children), seconds=90)
    runs = kept["run"].max() + 10
    for folder in (out, tmp_path / "undisturbed"):
        assert invoke(["run", study, "--out", folder, "--runs", runs, "--inline"]) == 0
    assert stored(out)["run"].to_list() == list(range(runs))
    assert stored(out).equals(stored(tmp_path / "undisturbed"))


@pytest.mark.slow
def test_a_cluster_may_lose_an_actor_and_a_node_and_gain_one(tmp_path):
    tables = ROOM.replace("count = 12", "count = 3") + '[model]\nkind = "collision-free"'
    study, plugin = write(tmp_path, tables, "runs = 400"), tmp_path / "model.py"
    shutil.copy(ROOT / "examples" / "collision_free_speed.py", plugin)
    assert invoke(["run", study, "--plugin", plugin, "--out", tmp_path / "undisturbed", "--inline"]) == 0
    drill = subprocess.run(
        [sys.executable, Path(__file__).with_name("cluster_drill.py"), study, tmp_path, plugin],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert drill.returncode == 0, drill.stderr[-3000:]
    for news in ("the actor was replaced", "the new node was used", "the odd nodes were not used"):
        assert news in drill.stdout + drill.stderr
    assert "has crowdsweep 0.0.1" in drill.stderr
    assert "gets other random numbers and distributions" in drill.stderr
    assert "A worker was lost" not in drill.stderr
    assert f"A machine failed ({socket.gethostname()} ran out of memory)" in drill.stderr
    assert "went away" in drill.stderr or "does not answer" in drill.stderr
    assert stored(tmp_path / "out").equals(stored(tmp_path / "undisturbed"))


@pytest.mark.slow
def test_a_generic_cpu_gives_the_same_bits_and_compiles_only_once(tmp_path, launch):
    study, cache = write(tmp_path, RING), tmp_path / "cache"
    compiled = []
    for runs in (10, 20):
        options = ("--out", "generic", "--runs", runs, "--inline")
        assert launch(study, *options, NUMBA_CPU_NAME="generic", CROWDSWEEP_CACHE=str(cache)).wait() == 0
        compiled.append({path: path.stat().st_mtime_ns for path in cache.rglob("*.nb?")})
    assert compiled[0]
    assert compiled[1] == compiled[0]
    assert invoke(["run", study, "--out", tmp_path / "native", "--runs", 20, "--inline"]) == 0
    assert stored(tmp_path / "generic").equals(stored(tmp_path / "native"))
