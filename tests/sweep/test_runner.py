import errno
import fcntl
import os
import shutil
import socket

import numpy as np
import polars as pl
import pytest

from sim.errors import CrowdsweepError, InputError
from sweep import provenance
from sweep.execution import backlog
from sweep.execution.failures import HUNG, KILLED
from sweep.execution.pool.engine import Engine
from sweep.files import default_folder, lock_folder, write_atomically
from sweep.store.manifest import read_manifest
from tests.sweep.studies import RING, ROOM, Misbehaving, load, run_study, stored

INLINE = Engine(inline=True)
CASES = '[vary]\n"groups.crowd.count" = [3, 6]\n"exits.east.width" = { dist = "uniform", low = 1, high = 2 }'


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(backlog, "MAX_RUNS", 4)
    monkeypatch.setattr(backlog, "_RUNS_OF_UNKNOWN_COST", 4)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return load(tmp_path_factory.mktemp("study"), ROOM, "runs = 10", CASES)


@pytest.fixture(scope="module")
def undisturbed(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    run_study(study, folder, INLINE)
    return folder


def assert_same(folder, other):
    for table in ("runs", "people"):
        assert stored(folder, table).equals(stored(other, table))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_row_holds_what_the_run_gave(study, undisturbed):
    case = "groups.crowd.count=6"
    outcome = study.simulate(case, 7)
    mine = (pl.col("case") == case) & (pl.col("run") == 7)
    expected = {"case": case, "run": 7, **study.inputs(case, 7), "status": "complete", **outcome.metrics}
    assert stored(undisturbed).filter(mine).row(0, named=True) == expected | {"error": None}
    people = stored(undisturbed, "people").filter(mine)
    np.testing.assert_array_equal(people["exit_time"], outcome.people["exit_time"])
    manifest = read_manifest(undisturbed)
    assert manifest.finished
    assert manifest.progress[case].statuses == {"complete": 10}
    assert manifest.presets[case] == study.default_preset


def test_interrupting_extending_and_picking_cases_change_nothing(study, undisturbed, tmp_path, caplog):
    run_study(load(tmp_path, ROOM, "runs = 3", CASES), tmp_path, INLINE, ["groups.crowd.count=6"])
    assert stored(tmp_path).height == 3
    with pytest.raises(KeyboardInterrupt):
        run_study(Misbehaving.of(study, interrupts=(9,)), tmp_path, INLINE, command="the command")
    assert "To resume, give the same command:\n    the command" in caplog.text
    assert not read_manifest(tmp_path).finished
    before = contents(tmp_path / "runs")
    assert 3 < stored(tmp_path).height < 20
    run_study(study, tmp_path, INLINE)
    assert_same(tmp_path, undisturbed)
    assert before.items() < contents(tmp_path / "runs").items()


def test_another_seed_gives_other_results(study, undisturbed, tmp_path):
    run_study(study.with_seed(2), tmp_path, INLINE)
    assert (stored(tmp_path)["evacuation_time"] != stored(undisturbed)["evacuation_time"]).mean() > 0.8


def flip_a_byte(path):
    content = bytearray(path.read_bytes())
    content[30] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize("table", ["runs", "people"])
@pytest.mark.parametrize("damage", [flip_a_byte, lambda path: os.truncate(path, 100)])
def test_a_damaged_part_is_named_and_computed_again(study, undisturbed, tmp_path, caplog, table, damage):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    part = sorted((tmp_path / table).iterdir())[1]
    damage(part)
    run_study(study, tmp_path, INLINE)
    assert part.name in caplog.text
    assert (tmp_path / "damaged" / f"{table}-{part.name}").exists()
    assert_same(tmp_path, undisturbed)


def test_what_a_kill_or_a_copy_leaves_is_cleared_away(study, undisturbed, tmp_path):
    run_study(study, tmp_path, INLINE)
    first, second, third = sorted((tmp_path / "runs").iterdir())[1:4]
    first.rename(first.with_name(first.name + ".tmp"))
    shutil.copy(second, second.with_name("copy.parquet"))
    for table in ("runs", "people"):
        shutil.copy(tmp_path / table / third.name, tmp_path / table / f"9{third.name}")
    (tmp_path / "manifest.json").unlink()
    run_study(study, tmp_path, INLINE)
    assert_same(tmp_path, undisturbed)
    assert not list(tmp_path.rglob("*.tmp"))


def test_after_a_full_disk_the_same_command_resumes(study, undisturbed, tmp_path, monkeypatch):
    def sync(descriptor):
        if len(list(tmp_path.glob("people/*.parquet"))) > 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", sync)
        with pytest.raises(CrowdsweepError, match=r"No space left on device.*same command"):
            run_study(study, tmp_path, INLINE)
    assert stored(tmp_path).height == 4
    run_study(study, tmp_path, INLINE)
    assert_same(tmp_path, undisturbed)


def test_a_folder_of_another_study_or_release_is_left_alone(study, undisturbed, tmp_path, monkeypatch):
    shutil.copytree(undisturbed, tmp_path, dirs_exist_ok=True)
    before = contents(tmp_path)
    with pytest.raises(InputError, match="seed is 1 there and 2 here"):
        run_study(study.with_seed(2), tmp_path, INLINE)
    monkeypatch.setattr(provenance, "NUMERICS_VERSION", 1000)
    with pytest.raises(InputError, match="of the numerics"):
        run_study(study, tmp_path, INLINE)
    assert contents(tmp_path) == before
    (tmp_path / "manifest.json").unlink()
    with pytest.raises(InputError, match="runs of another study"):
        run_study(study.with_seed(2), tmp_path, INLINE)


def test_a_second_writer_and_an_unwritable_folder_are_refused(study, tmp_path):
    with lock_folder(tmp_path), pytest.raises(InputError, match="another crowdsweep is writing"):
        run_study(study, tmp_path, INLINE)
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot be written"):
        run_study(study, tmp_path / "file" / "out", INLINE)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_without_flock_the_lock_of_a_dead_host_can_be_removed(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", flock)
    with lock_folder(tmp_path):
        marker = (tmp_path / ".lock").read_text().replace(socket.gethostname(), "another-host")
    (tmp_path / ".lock").write_text(marker)
    with pytest.raises(InputError, match=f"delete {tmp_path / '.lock'} and"), lock_folder(tmp_path):
        pass
    (tmp_path / ".lock").unlink()
    with lock_folder(tmp_path):
        pass


@pytest.mark.parametrize("refused", [False, True])
@pytest.mark.parametrize("length", [2**21, 2**24 + 12_345])
def test_a_large_file_is_whole_whether_or_not_it_can_pass_the_cache(tmp_path, monkeypatch, length, refused):
    def open_file(path, flags, *rest, real=os.open):
        if refused and flags & getattr(os, "O_DIRECT", 0):
            raise OSError(errno.EINVAL, "Invalid argument")
        return real(path, flags, *rest)

    monkeypatch.setattr(os, "open", open_file)
    content = np.random.default_rng(1).bytes(length)
    write_atomically(tmp_path / "part", content)
    assert contents(tmp_path) == {tmp_path / "part": content}


def test_a_name_cannot_lead_out_of_the_results_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert str(default_folder("../../etc/a b", "0123456789abc")) == "results/etc-a-b-0123456789"


def test_a_run_that_raises_is_recorded_and_the_rest_go_on(study, tmp_path):
    run_study(Misbehaving.of(study, raises=(0, 1, 2, 3)), tmp_path, INLINE, ["groups.crowd.count=3"])
    runs = stored(tmp_path)
    assert runs["status"].to_list() == ["failed"] * 4 + ["complete"] * 6
    assert runs["error"][0] == "ZeroDivisionError: on purpose"


@pytest.mark.parametrize("error", [MemoryError(), OSError(errno.ENOSPC, "No space left on device")])
def test_a_failure_of_the_machine_is_not_stored(study, undisturbed, tmp_path, error):
    with pytest.raises(CrowdsweepError, match=r"(?s)run 5: .*(memory|No space).*18 finished.*the command"):
        run_study(Misbehaving.of(study, errors=((5, error),)), tmp_path, INLINE, command="the command")
    assert stored(tmp_path).equals(stored(undisturbed).filter(pl.col("run") != 5))
    assert not read_manifest(tmp_path).finished
    run_study(study, tmp_path, INLINE)
    assert_same(tmp_path, undisturbed)


def test_resuming_tries_again_what_hung_or_lost_its_worker_and_no_other_failure(study, undisturbed, tmp_path):
    causes = {1: HUNG, 2: "a slip", 5: KILLED, 6: "EOFError: Ran out of input"}
    errors = tuple((run, CrowdsweepError(cause)) for run, cause in causes.items())
    run_study(Misbehaving.of(study, errors=errors), tmp_path, INLINE)
    run_study(study, tmp_path, INLINE, ["groups.crowd.count=3"])
    assert stored(tmp_path).filter(status="failed")["run"].to_list() == [2, 1, 2, 5, 6]
    progress = run_study(study, tmp_path, INLINE).progress
    assert [case.statuses for case in progress.values()] == [{"complete": 9, "failed": 1}] * 2
    for table in ("runs", "people"):
        one, other = (stored(each, table).filter(pl.col("run") != 2) for each in (tmp_path, undisturbed))
        assert one.equals(other)


def test_a_study_whose_first_runs_all_fail_stops_and_stores_none(study, undisturbed, tmp_path):
    with pytest.raises(CrowdsweepError, match="run 0: ZeroDivisionError: on purpose"):
        run_study(Misbehaving.of(study, raises=range(8), interrupts=(8,)), tmp_path, INLINE)
    assert stored(tmp_path).is_empty()
    run_study(study, tmp_path, INLINE)
    assert_same(tmp_path, undisturbed)


def test_warnings_stay_with_the_results(tmp_path):
    more = "[design]\nreplicates = 2"
    for runs in (1, 4):
        run_study(load(tmp_path, RING, more=more, runs=runs), tmp_path, INLINE)
    assert "runs = 1 is raised to 2, to fill blocks of 2 runs." in read_manifest(tmp_path).warnings


def test_people_can_be_switched_off(tmp_path):
    run_study(load(tmp_path, ROOM, "runs = 2\noutput.people = false"), tmp_path, INLINE)
    assert stored(tmp_path).height == 2
    assert not (tmp_path / "people").exists()


def test_stop_ends_each_case_at_a_fixed_count_however_it_is_interrupted(tmp_path, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_RUNS", 25)
    more = """
    [stop]
    metric = "mean_speed"
    statistic = "mean"
    width = 0.04
    min_runs = 16
    [cases.steady]
    "groups.file.free_speed.high" = 0.51
    [cases.scattered]
    "groups.file.count" = 1
    "groups.file.free_speed.high" = 0.8
    [cases.hopeless]
    "groups.file.count" = 1
    "groups.file.free_speed.high" = 3
    """
    study = load(tmp_path, RING, "runs = 300", more)
    progress = run_study(study, tmp_path / "a", INLINE).progress
    assert (progress["steady"].runs, progress["hopeless"].runs) == (16, 300)
    assert progress["scattered"].runs in (128, 256)
    with pytest.raises(KeyboardInterrupt):
        run_study(Misbehaving.of(study, interrupts=(50,)), tmp_path / "b", INLINE)
    assert run_study(study, tmp_path / "b", INLINE).progress == progress
    assert_same(tmp_path / "a", tmp_path / "b")
