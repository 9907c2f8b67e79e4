"""The recipes, against stand-ins for Slurm and Ray that note how they were called."""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import yaml

import crowdsweep
from tests.sweep.studies import ROOT, wait_until

CLUSTERS = ROOT / "clusters"
STAND_INS = {
    "ray": """
        case "$1" in
        health-check) grep -q -- --head "$CALLS" && [ -z "$BROKEN" ] ;;
        start) [ -z "$BROKEN" ] && exec sleep "${NODE_SECONDS:-60}" ;;
        esac""",
    "srun": 'while [[ "$1" = --* ]]; do shift; done; SLURM_CPUS_ON_NODE=16 exec "$@"',
    "scontrol": "",
    "crowdsweep": """
        trap 'sleep 0.2; echo tidied >>"$CALLS"; exit 130' TERM
        echo driving >>"$CALLS"
        while [ -z "$STATUS" ]; do sleep 0.05; done
        until grep -q "^ray start --block --address" "$CALLS"; do sleep 0.05; done
        exit "$STATUS" """,
}


@pytest.fixture
def recipe(tmp_path):
    for name, body in STAND_INS.items():
        note = f'echo "{name} $* [$RAY_AUTH_MODE $RAY_AUTH_TOKEN$RAY_AUTH_TOKEN_PATH $$]" >>"$CALLS"'
        (tmp_path / name).write_text(f"#!/usr/bin/env bash\n{note}\n{body}\n")
        (tmp_path / name).chmod(0o755)
    calls = tmp_path / "calls"
    calls.touch()
    environment = {
        "PATH": f"{tmp_path}{os.pathsep}{os.defpath}",
        "HOME": str(tmp_path),
        "CALLS": str(calls),
        "SLURM_JOB_ID": "7",
        "SLURM_JOB_NUM_NODES": "3",
        "SLURM_CPUS_ON_NODE": "8",
        "SLURMD_NODENAME": "first",
    }

    def start(script, *arguments, **variables):
        return subprocess.Popen([CLUSTERS / script, *arguments], env=environment | variables)

    start.calls = calls.read_text
    return start


def test_shellcheck_finds_nothing():
    shellcheck = shutil.which("shellcheck", path=Path(sys.executable).parent) or "shellcheck"
    subprocess.run([shellcheck, CLUSTERS / "hosts.sh", CLUSTERS / "slurm.sbatch"], check=True)


@pytest.mark.parametrize("status", [0, 2])
def test_slurm_starts_every_node_with_one_token_and_ends_them(recipe, status):
    assert recipe("slurm.sbatch", "run", "my hall.toml", STATUS=str(status)).wait(30) == status
    calls = recipe.calls()
    assert "ray start --head --block --port=6379 --include-dashboard=false --num-cpus=7" in calls
    assert "srun --nodes=2 --ntasks=2 --exclude=first" in calls
    assert "ray start --block --address=first:6379 --num-cpus=16" in calls
    assert "crowdsweep run my hall.toml --address first:6379" in calls
    assert "scontrol" not in calls
    (authentication,) = set(re.findall(r"\[(\S* \S*) \d+\]", calls))
    assert re.fullmatch("token [0-9a-f]{64}", authentication)
    assert not any(psutil.pid_exists(int(pid)) for pid in re.findall(r"ray start .* (\d+)\]", calls))


@pytest.mark.parametrize(("number", "requeued"), [(signal.SIGUSR1, True), (signal.SIGTERM, False)])
def test_slurm_lets_the_driver_tidy_up_and_requeues_only_when_out_of_time(recipe, number, requeued):
    job = recipe("slurm.sbatch", "run", "hall", SLURM_JOB_NUM_NODES="1")
    wait_until(lambda: "driving" in recipe.calls())
    job.send_signal(number)
    assert job.wait(30) == 130
    assert ("scontrol requeue 7" in recipe.calls().split("tidied")[1]) == requeued
    assert "srun" not in recipe.calls()


def test_slurm_fails_when_ray_does_not_start(recipe):
    assert recipe("slurm.sbatch", "run", "hall", BROKEN="yes").wait(30) == 1
    assert "driving" not in recipe.calls()


def test_plain_hosts_need_the_head_s_private_token(recipe, tmp_path):
    token = tmp_path / ".ray" / "auth_token"
    assert recipe("hosts.sh", "join", "first").wait(30) == 2
    for words in (["head"], ["join", "first"], ["drive", "first", "run", "hall"]):
        assert recipe("hosts.sh", *words, NODE_SECONDS="0", STATUS="0").wait(30) == 0
    assert (len(token.read_text()), token.stat().st_mode & 0o777) == (64, 0o600)
    assert recipe.calls().count(f"[token {token} ") == 3
    assert "crowdsweep run hall --address first:6379" in recipe.calls()


def test_the_ray_job_keeps_its_results_and_matches_the_image():
    claim, job = yaml.safe_load_all((CLUSTERS / "kuberay" / "rayjob.yaml").read_text())
    assert (job["apiVersion"], job["kind"]) == ("ray.io/v1", "RayJob")
    cluster = job["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"ray=={cluster['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()
    head, workers = (
        cluster["headGroupSpec"]["template"]["spec"],
        cluster["workerGroupSpecs"][0]["template"]["spec"],
    )
    images = {container["image"] for pod in (head, workers) for container in pod["containers"]}
    assert images == {f"REGISTRY/crowdsweep:{crowdsweep.__version__}"}
    words = shlex.split(job["spec"]["entrypoint"])
    mounts = {mount["mountPath"]: mount["name"] for mount in head["containers"][0]["volumeMounts"]}
    volumes = {volume["name"]: volume for volume in head["volumes"]}
    results = volumes[mounts[str(Path(words[words.index("--out") + 1]).parent)]]
    assert results["persistentVolumeClaim"]["claimName"] == claim["metadata"]["name"]
    assert "configMap" in volumes[mounts[str(Path(words[2]).parent)]]
    for line in re.findall(
        r"^COPY (.*) \S+$", (CLUSTERS / "kuberay" / "Dockerfile").read_text(), re.MULTILINE
    ):
        assert all((ROOT / source).exists() for source in line.split())
