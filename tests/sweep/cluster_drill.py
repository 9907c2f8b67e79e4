"""Runs a study on a real cluster of several nodes on loopback, while things go wrong.

A script of its own, as a process can be the driver of only one Ray. Arguments: a study, a scratch folder,
and a plug-in's file, which is removed before any node could read it.
"""

import logging
import os
import shutil
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from unittest.mock import patch

from crowdsweep.catalogue import BUILT_IN
from sweep.execution.pool.engine import Engine
from sweep.execution.pool.local import LOOPBACK, OBJECT_STORE_BYTES, isolated, local_ray
from sweep.study.load import load_study
from tests.sweep.studies import ROOT, Misbehaving, run_study, wait_until


@dataclass(frozen=True)
class Watched(Misbehaving):
    """Says which process on which node computes, and dawdles until the drill is over."""

    scratch: Path = Path()

    def simulate(self, case, run, frame_rate=None):
        import ray

        (self.scratch / f"seen-{ray.get_runtime_context().get_node_id()}-{os.getpid()}").touch()
        if not (self.scratch / "over").exists():
            time.sleep(0.5)
        return super().simulate(case, run, frame_rate)


def main(source, scratch, plugin):
    def workers_on(node):
        return {int(path.name.split("-")[2]) for path in scratch.glob(f"seen-{node.node_id}-*")}

    def add_node(cpus, **options):
        return cluster.add_node(
            num_cpus=cpus,
            num_gpus=0,
            node_ip_address=LOOPBACK,
            resources={"TPU": 0},
            object_store_memory=OBJECT_STORE_BYTES,
            **options,
        )

    def disturb():
        try:
            (victim,) = wait_until(lambda: workers_on(first))
            counters.write_text("oom_kill 1")
            os.kill(victim, signal.SIGKILL)
            wait_until(lambda: workers_on(first) - {victim})
            print("the actor was replaced", flush=True)
            cluster.remove_node(first, allow_graceful=False)
            late = add_node(1)
            wait_until(lambda: workers_on(late))
            print("the new node was used", flush=True)
            if not (workers_on(outdated) or workers_on(drawing_otherwise)):
                print("the odd nodes were not used", flush=True)
        finally:
            (scratch / "over").touch()

    for package in ("sim", "sweep", "calibration", "crowdsweep"):
        shutil.copytree(ROOT / package, scratch / "old" / package)
    with (scratch / "old" / "sweep" / "__init__.py").open("a") as file:
        file.write('__version__ = "0.0.1"\n')
    (scratch / "odd").mkdir()
    (scratch / "odd" / "sitecustomize.py").write_text("import numpy.random as r; r.PCG64 = r.PCG64DXSM")
    (counters := scratch / "vmstat").write_text("oom_kill 0")
    logging.basicConfig()
    # A local Ray first, whose token must be forgotten.
    with local_ray(1):
        pass
    with isolated(), patch("sweep.execution.pool.worker._KERNEL_COUNTERS", str(counters)):
        from ray.cluster_utils import Cluster

        cluster = Cluster()
        try:
            health = {"health_check_period_ms": 500, "health_check_initial_delay_ms": 0}
            add_node(0, include_dashboard=False, no_monitor=True, _system_config=health)
            first = add_node(1)
            with patch.dict(os.environ, PYTHONPATH=str(scratch / "old")):
                outdated = add_node(1)
            with patch.dict(os.environ, PYTHONPATH=f"{scratch / 'odd'}:{ROOT}"):
                drawing_otherwise = add_node(1)
            study = Watched.of(load_study(source, BUILT_IN, plugins=[plugin]), scratch=scratch)
            plugin.unlink()
            # Ray adds nodes only from the main thread.
            with ThreadPoolExecutor() as background:
                sweep = background.submit(run_study, study, scratch / "out", Engine(address=cluster.address))
                disturb()
                sweep.result()
        finally:
            cluster.shutdown()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
