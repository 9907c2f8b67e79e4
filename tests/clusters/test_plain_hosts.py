"""`hosts.sh` with real Ray on two hosts."""

import shutil
import signal
import subprocess

import pytest
from polars.testing import assert_frame_equal

from tests.clusters.hosts import address_of, assert_kept_to_themselves, interrupt, two_hosts
from tests.clusters.paced import PacedStudy
from tests.sweep.studies import ROOT, stored, wait_until

SCRIPT = ROOT / "clusters" / "hosts.sh"


@pytest.fixture
def hosts(tmp_path):
    with two_hosts(tmp_path) as both:
        yield both


def announced(node):
    wait_until(lambda: node.printed() or node.poll() is not None)
    return node.printed().strip()


def refusal(host, *words):
    process = host.start("refused", SCRIPT, *words)
    assert process.wait(180) == 2
    return process.logged()


@pytest.mark.slow
def test_a_study_spans_two_hosts_that_talk_to_nobody_else_and_leave_nothing(hosts, tmp_path):
    alpha, beta = hosts
    study = PacedStudy(tmp_path)
    assert "Set CROWDSWEEP_INTERFACE" in refusal(alpha, "head")
    head = alpha.start("head", SCRIPT, "head", "--num-cpus=1", CROWDSWEEP_INTERFACE="ib0")
    cluster = announced(head)
    assert cluster == f"{address_of('alpha', 'ib0')}:6379"
    token = alpha.folder / ".ray" / "auth_token"
    assert (len(token.read_text()), token.stat().st_mode & 0o777) == (64, 0o600)
    assert "Set CROWDSWEEP_PORT" in refusal(alpha, "head")

    shutil.copytree(token.parent, beta.folder / ".ray")
    other = beta.start("join", SCRIPT, "join", cluster, "--num-cpus=1")
    driver = alpha.start("drive", SCRIPT, "drive", "alpha", *study.command)
    assert announced(other) == cluster
    assert f"beta ({address_of('beta', 'ib0')}) is a node" in other.logged()
    wait_until(
        lambda: study.runs_by_host().keys() == {"alpha", "beta"} or driver.poll() is not None, pause=0.5
    )
    study.hurry()
    assert driver.wait(300) == 0
    assert study.runs_by_host().keys() == {"alpha", "beta"}
    assert_frame_equal(stored(study.out), stored(study.inline()), check_exact=True)

    assert interrupt(other, signal.SIGINT) == interrupt(head, signal.SIGHUP) == 0
    for host in hosts:
        assert host.processes() == list(host.temporary.iterdir()) == []
    assert_kept_to_themselves(hosts)


@pytest.mark.parametrize("words", [["join", "first"], ["drive", "first", "run", "hall"]])
def test_a_machine_without_the_token_is_told_to_copy_it(tmp_path, words):
    environment = {"HOME": str(tmp_path), "PATH": "/usr/bin:/bin"}
    done = subprocess.run([SCRIPT, *words], env=environment, capture_output=True, text=True)
    assert (done.returncode, "Copy it from the head" in done.stderr) == (2, True)
