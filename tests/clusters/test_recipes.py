"""What can be checked of the recipes without a cluster."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

import crowdsweep
from tests.sweep.studies import ROOT

CLUSTERS = ROOT / "clusters"
CLAIM, JOB = yaml.safe_load_all((CLUSTERS / "kuberay" / "rayjob.yaml").read_text())


def test_shellcheck_finds_nothing():
    shellcheck = shutil.which("shellcheck", path=Path(sys.executable).parent) or "shellcheck"
    subprocess.run([shellcheck, CLUSTERS / "hosts.sh", CLUSTERS / "slurm.sbatch"], check=True)


def test_the_ray_job_fails_once_on_bad_input_and_keeps_the_reason(tmp_path):
    assert (JOB["spec"]["backoffLimit"], JOB["spec"]["submissionMode"]) == (0, "HTTPMode")
    (tmp_path / "study.toml").write_text("runs = many")
    command = re.sub(r" /(study|results)/", " ./", JOB["spec"]["entrypoint"])
    path = os.pathsep.join([str(Path(sys.executable).parent), os.defpath])
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(ROOT)}
    assert subprocess.run(command, shell=True, cwd=tmp_path, env=environment).returncode == 2
    assert "study.toml" in (tmp_path / "study.log").read_text()


def test_the_ray_job_keeps_its_results_and_matches_the_image():
    assert (JOB["apiVersion"], JOB["kind"]) == ("ray.io/v1", "RayJob")
    cluster = JOB["spec"]["rayClusterSpec"]
    assert cluster["authOptions"] == {"mode": "token"}
    assert f"ray=={cluster['rayVersion']}" in (ROOT / "constraints.txt").read_text().split()
    head, workers = (
        cluster["headGroupSpec"]["template"]["spec"],
        cluster["workerGroupSpecs"][0]["template"]["spec"],
    )
    images = {container["image"] for pod in (head, workers) for container in pod["containers"]}
    assert images == {f"REGISTRY/crowdsweep:{crowdsweep.__version__}"}
    words = shlex.split(shlex.split(JOB["spec"]["entrypoint"])[-1])
    mounts = {mount["mountPath"]: mount["name"] for mount in head["containers"][0]["volumeMounts"]}
    volumes = {volume["name"]: volume for volume in head["volumes"]}
    results = volumes[mounts[str(Path(words[words.index("--out") + 1]).parent)]]
    assert results["persistentVolumeClaim"]["claimName"] == CLAIM["metadata"]["name"]
    assert "configMap" in volumes[mounts[str(Path(words[2]).parent)]]
    for line in re.findall(
        r"^COPY (.*) \S+$", (CLUSTERS / "kuberay" / "Dockerfile").read_text(), re.MULTILINE
    ):
        assert all((ROOT / source).exists() for source in line.split())
