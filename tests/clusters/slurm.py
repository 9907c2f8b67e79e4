"""A real Slurm on two hosts. Its names for the nodes are not their host names."""

import math
import re

from tests.clusters.hosts import NAMES, address_of
from tests.sweep.studies import ROOT, wait_until

PROGRAMS = ("slurmctld", "slurmd", "sbatch", "srun", "scontrol", "scancel")
NODES = dict(zip(NAMES, ("node1", "node2"), strict=True))
MEMORY = 8000
_SETTINGS = """
ClusterName=trial
SlurmctldHost={controller}({address})
SlurmUser=root
AuthType=auth/none
CredType=cred/none
AuthInfo=cred_expire=5  # A requeued job waits this long.
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=100
MessageTimeout=60
StateSaveLocation=/run/slurmctld
SlurmctldPidFile=/run/slurmctld.pid
SlurmdSpoolDir=/run/slurmd
SlurmdPidFile=/run/slurmd.pid
PartitionName=all Nodes=ALL Default=YES
"""


class Slurm:
    def __init__(self, hosts):
        self._first = hosts[0]
        folder = self._first.shared
        nodes = [
            f"NodeName={node} NodeHostname={name} NodeAddr={address_of(name)} CPUs=1 RealMemory={MEMORY}\n"
            for name, node in NODES.items()
        ]
        settings = _SETTINGS.format(controller=self._first.name, address=address_of(self._first.name))
        (folder / "slurm.conf").write_text("".join([*nodes, settings]))
        (folder / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1\n")
        for host in hosts:
            host.variables["SLURM_CONF"] = str(folder / "slurm.conf")
        self._first.start("slurmctld", "slurmctld", "-D")
        wait_until(lambda: self._first.attempt("scontrol", "ping").returncode == 0)
        for host in hosts:
            (host.folder / "run" / "slurmd").mkdir()
            host.start("slurmd", "slurmd", "-D", "-N", NODES[host.name])

    def let_jobs_start(self, allowed):
        self._first.run("scontrol", "update", "PartitionName=all", f"State={'UP' if allowed else 'DOWN'}")

    def lose(self, host):
        """Slurm is told at once what it would notice after some minutes."""
        host.crash()
        self._first.run("scontrol", "update", f"NodeName={NODES[host.name]}", "State=DOWN", "Reason=lost")

    def submit(self, *words, nodes, **variables):
        script = ROOT / "clusters" / "slurm.sbatch"
        number = self._first.run("sbatch", "--parsable", f"--nodes={nodes}", script, *words, **variables)
        return Job(self._first, number.strip())


class Job:
    def __init__(self, host, number):
        self._host, self._number = host, number

    def __getitem__(self, field):
        shown = self._host.run("scontrol", "show", "job", self._number)
        return re.search(rf"\b{field}=(\S*)", shown)[1]

    def output(self):
        path = self._host.shared / f"slurm-{self._number}.out"
        return path.read_text() if path.exists() else ""

    def has_ended(self):
        """Slurm also shows passing states, such as SIGNALING and REQUEUED."""
        return self["JobState"] in ("COMPLETED", "FAILED", "CANCELLED", "TIMEOUT", "NODE_FAIL")

    def wait_until(self, condition):
        """Gives up at once if the job ends first."""
        wait_until(lambda: self.has_ended() or condition(), seconds=300, pause=0.5)
        assert condition(), f"the job is {self['JobState']}"

    def limit(self, *, seconds_left):
        """Slurm counts whole minutes, so up to one more is left."""
        hours, minutes, seconds = map(int, self["RunTime"].split(":"))
        limit = 60 * hours + minutes + math.ceil((seconds + seconds_left) / 60)
        self._host.run("scontrol", "update", f"JobId={self._number}", f"TimeLimit={limit}")

    def cancel(self, *options):
        self._host.run("scancel", *options, self._number)
