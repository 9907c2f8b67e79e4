"""`slurm.sbatch` on a real Slurm, with real Ray."""

import re

import pytest
from polars.testing import assert_frame_equal

from tests.clusters.hosts import assert_kept_to_themselves, require, two_hosts
from tests.clusters.paced import RUNS, PacedStudy
from tests.clusters.slurm import MEMORY, PROGRAMS, Slurm
from tests.sweep.studies import stored

pytestmark = pytest.mark.slow


@pytest.fixture
def hosts(tmp_path):
    require(*PROGRAMS)
    with two_hosts(tmp_path) as both:
        yield both


def assert_nothing_is_left(host):
    assert [process.cmdline() for process in host.processes() if "slurm" not in process.name()] == []
    assert list(host.temporary.iterdir()) == []


def assert_refused(job, cause):
    job.wait_until(job.has_ended)
    assert (job["JobState"], job["ExitCode"], job["Restarts"]) == ("FAILED", "2:0", "0")
    assert cause in job.output()


def test_a_study_outlives_the_time_limit_and_a_node(hosts, tmp_path):
    alpha, beta = hosts
    slurm, study = Slurm(hosts), PacedStudy(tmp_path)
    job = slurm.submit(*study.command, nodes=2)
    job.wait_until(lambda: study.runs_by_host().keys() == {"alpha", "beta"})
    assert f"mem={2 * MEMORY}M" in job["TRES"]

    slurm.let_jobs_start(False)
    job.limit(seconds_left=90)
    job.wait_until(lambda: (job["JobState"], job["Restarts"]) == ("PENDING", "1"))
    assert "queues itself again" in job.output()
    earlier = study.runs_by_host()
    assert sum(earlier.values()) < RUNS
    for host in hosts:
        assert_nothing_is_left(host)

    # Without an accounting database, Slurm changes no limit of a job that has lost a node: so this order.
    job.limit(seconds_left=3600)
    slurm.let_jobs_start(True)
    job.wait_until(lambda: study.runs_by_host()["beta"] > earlier["beta"])
    slurm.lose(beta)
    job.wait_until(lambda: job["NodeList"] == "node1")
    study.hurry()
    job.wait_until(job.has_ended)
    assert (job["JobState"], job["ExitCode"], job["Restarts"]) == ("COMPLETED", "0:0", "1")
    assert_frame_equal(stored(study.out), stored(study.inline()), check_exact=True)
    assert_nothing_is_left(alpha)
    ray_port = re.search(r"cluster at \S+:(\d+)", job.output())[1]
    assert all(f"htons({ray_port})" in host.trace() for host in hosts), "the traces must cover Ray"
    assert_kept_to_themselves(hosts)


def test_a_job_that_loses_its_first_node_is_queued_again(hosts, tmp_path):
    alpha, beta = hosts
    slurm, study = Slurm([beta, alpha]), PacedStudy(tmp_path)  # The controller must outlive the loss.
    job = slurm.submit(*study.command, nodes=2, RAY_gcs_rpc_server_reconnect_timeout_s="10")
    job.wait_until(lambda: "beta" in study.runs_by_host())
    assert job["BatchHost"] == "node1"
    slurm.lose(alpha)
    job.wait_until(lambda: job["Restarts"] == "1")
    assert_kept_to_themselves(hosts)


def test_jobs_that_can_get_nowhere_are_not_queued_again(hosts, tmp_path):
    slurm, study = Slurm(hosts), PacedStudy(tmp_path, seconds=3600)
    endless = slurm.submit(*study.command, nodes=1)
    misplaced = slurm.submit("run", "hall", nodes=1, CROWDSWEEP_INTERFACE="eth7")
    assert_refused(misplaced, "It has: eth0")

    endless.wait_until(study.has_begun)
    endless.cancel("--batch", "--signal=USR1")  # What Slurm sends near the time limit.
    endless.wait_until(lambda: "longer --time" in endless.output())
    assert endless["JobState"] == "RUNNING"
    endless.cancel()
    endless.wait_until(endless.has_ended)
    assert (endless["JobState"], endless["Restarts"]) == ("CANCELLED", "0")
    assert "Traceback" not in endless.output()

    # This one ends while its second node is still starting.
    assert_refused(slurm.submit("run", "no-such-study.toml", nodes=2), "no-such-study.toml")
    for host in hosts:
        assert_nothing_is_left(host)
    assert_kept_to_themselves(hosts)
