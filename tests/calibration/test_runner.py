"""The result depends on the calibration file alone: not on workers, kills or earlier commands."""

import errno
import json
import subprocess
import sys
import time
from unittest.mock import Mock

import pytest

import crowdsweep
from calibration.journal import Journal
from calibration.result import read_calibration
from crowdsweep.cli import invoke
from sweep.execution.failures import HUNG
from sweep.study.study import Study
from tests.calibration.ring import write_calibration

RESULT_FILES = ("parameters.toml", "plausible.toml", "trials.parquet", "targets.parquet", "draws.parquet")


def contents(folder):
    return {name: (folder / name).read_bytes() for name in RESULT_FILES}


def journalled_runs(folder):
    lines = (folder / "journal.jsonl").read_text().splitlines()
    return sum(len(json.loads(line)["runs"]) for line in lines)


@pytest.fixture(scope="module", params=[pytest.param("tpe", marks=pytest.mark.slow), "cma-es"])
def undisturbed(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    file = write_calibration(folder, trials=40, runs=4, search={"sampler": request.param, "finalists": 2})
    return file, crowdsweep.calibrate(file, out=folder / "out", inline=True).folder


def test_actors_give_the_same_files_as_one_process(undisturbed, tmp_path, local_ray):
    file, expected = undisturbed
    result = crowdsweep.calibrate(file, out=tmp_path, workers=2)
    assert contents(tmp_path) == contents(expected)
    assert 0 < result.fit.busy_share <= 1


def test_a_killed_calibration_resumes_to_the_same_files(undisturbed, tmp_path):
    file, expected = undisturbed
    journal = tmp_path / "journal.jsonl"
    a_third = (expected / "journal.jsonl").stat().st_size // 3
    command = [sys.executable, "-m", "crowdsweep", "calibrate", file, "--out", tmp_path, "--inline"]
    with subprocess.Popen(command) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > a_third):
            time.sleep(0.002)
        process.kill()
    with pytest.raises(crowdsweep.InputError, match="has not finished"):
        read_calibration(tmp_path)
    with journal.open("ab") as torn:
        torn.write(b'{"values":[1.2')

    crowdsweep.calibrate(file, out=tmp_path, inline=True)
    assert contents(tmp_path) == contents(expected)
    assert journalled_runs(tmp_path) == journalled_runs(expected)


def test_an_interrupted_calibration_says_how_to_resume_and_tries_a_hung_run_again(
    undisturbed, tmp_path, monkeypatch, caplog
):
    file, expected = undisturbed
    first = json.loads((expected / "journal.jsonl").read_text().splitlines()[0])
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Study, "measured", Mock(side_effect=KeyboardInterrupt))
        crowdsweep.calibrate(file, out=tmp_path, inline=True)
    assert "To resume, give the same command:\n    crowdsweep calibrate" in caplog.text
    with monkeypatch.context() as patch, pytest.raises(crowdsweep.CrowdsweepError, match=r"full.*To resume"):
        patch.setattr(Journal, "add", Mock(side_effect=OSError(errno.ENOSPC, "The disk is full")))
        crowdsweep.calibrate(file, out=tmp_path, inline=True)
    first["runs"] = [[*first["runs"][0][:2], "failed", [None] * len(first["runs"][0][3]), HUNG]]
    (tmp_path / "journal.jsonl").write_text(
        (expected / "journal.jsonl").read_text() + json.dumps(first) + "\n"
    )
    crowdsweep.calibrate(file, out=tmp_path, inline=True)
    assert journalled_runs(tmp_path) == journalled_runs(expected) + 2
    assert contents(tmp_path) == contents(expected)


def test_a_finished_calibration_runs_nothing_again(undisturbed):
    file, folder = undisturbed
    before = contents(folder)
    assert crowdsweep.calibrate(file, out=folder, inline=True).fit.busy_share is None
    assert contents(folder) == before


def test_more_trials_extend_and_another_seed_differs(tmp_path):
    file = write_calibration(tmp_path, runs=1)

    def trials(out, **options):
        return crowdsweep.calibrate(file, out=tmp_path / out, inline=True, **options).trials

    trials("extended", trials=8)
    at_once = trials("at-once", trials=16)
    assert trials("extended", trials=16).equals(at_once)
    with pytest.raises(crowdsweep.InputError, match="result of 16 trials"):
        trials("extended", trials=8)
    assert not trials("other", trials=16, seed=2).equals(at_once)


def test_a_folder_with_other_contents_is_left_alone(tmp_path):
    file = write_calibration(tmp_path, trials=2, runs=1)
    crowdsweep.calibrate(file, out=tmp_path / "taken", inline=True)
    before = contents(tmp_path / "taken")
    with pytest.raises(crowdsweep.InputError, match="holds another calibration"):
        crowdsweep.calibrate(file, out=tmp_path / "taken", seed=2, inline=True)
    assert contents(tmp_path / "taken") == before

    (tmp_path / "parameters.toml").write_text("mine")
    with pytest.raises(crowdsweep.InputError, match=r"has a parameters\.toml"):
        crowdsweep.calibrate(file, out=tmp_path, inline=True)
    assert (tmp_path / "parameters.toml").read_text() == "mine"


def test_the_command_prints_the_result_and_no_name_steers_its_folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    file = write_calibration(tmp_path, name="../[red]x\n= 1", trials=4, runs=1, held_out=["n17"])
    assert invoke(["calibrate", file, "--inline"]) == 0
    output = capsys.readouterr()
    assert "[red]x = 1: held-out targets" in output.out and "95 % interval" in output.out
    (folder,) = (tmp_path / "results").iterdir()
    assert f"--parameters results/{folder.name}/parameters.toml" in output.err
    assert (
        invoke(["run", "ring.toml", "--runs", "1", "--inline", "--parameters", folder / "parameters.toml"])
        == 0
    )
