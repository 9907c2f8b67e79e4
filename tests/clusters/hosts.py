"""Two hosts on this machine, joined to each other and to nothing else.

Each is a set of namespaces (network, processes, mounts, host name) that has no name and lasts as long as
its first process. That one ends with the test's process, so not even a killed test leaves anything behind.
"""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil
import pytest

from sim.compiled.cache import cache_folder
from tests.sweep.studies import ROOT, wait_until

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.defpath, "/usr/sbin", "/sbin"])
NAMES = ("alpha", "beta")
# Both ranges are reserved for documentation.
NETWORKS = {"eth0": "192.0.2", "ib0": "198.51.100"}
_UNSHARE = ["unshare", "--net", "--uts", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"]
_BOOT = """
    set -e
    echo "$1" > /proc/sys/kernel/hostname
    for file in hosts nsswitch.conf resolv.conf; do
        [ ! -e "/etc/$file" ] || mount --bind "$file" "/etc/$file"
    done
    mount --bind run /run
    ip link set lo up
    echo up
    read -r || true
"""


def require(*programs):
    if missing := [program for program in programs if not shutil.which(program, path=PATH)]:
        pytest.skip(f"needs {', '.join(missing)}")


class Host:
    def __init__(self, name, folder):
        self.name, self.folder = name, folder / name
        self.shared = folder
        self.temporary = self.folder / "run" / "tmp"
        """What the host sees as /run/tmp, where Ray is told to keep its files."""
        self.temporary.mkdir(parents=True)
        self.variables = {
            "PATH": PATH,
            "PYTHONPATH": str(ROOT),
            "HOME": str(self.folder),
            "CROWDSWEEP_CACHE": str(cache_folder()),
            "RAY_TMPDIR": "/run/tmp",
            "RAY_worker_niceness": "0",  # Or another test would starve the actors.
        }
        self._started = []
        # As on Debian, a host's own name leads to loopback.
        lines = [f"{'127.0.1.1' if other == name else address_of(other)} {other}\n" for other in NAMES]
        (self.folder / "hosts").write_text("".join(["127.0.0.1 localhost\n", *lines]))
        (self.folder / "nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files\n")
        (self.folder / "resolv.conf").write_text("nameserver 127.0.0.1\n")

    @contextmanager
    def booted(self):
        with subprocess.Popen(
            [*_UNSHARE, "bash", "-c", _BOOT, "-", self.name],
            cwd=self.folder,
            env={"PATH": PATH},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        ) as holder:
            if (answer := holder.stdout.readline().strip()) != "up":
                pytest.skip(f"cannot make namespaces: {answer}")
            (self.first,) = psutil.Process(holder.pid).children()
            # Held open, or the other host would lose its interfaces too when this one crashes.
            with Path(f"/proc/{self.first.pid}/ns/net").open("rb"):
                try:
                    yield self
                finally:
                    self.crash()

    def crash(self):
        """With the first process, the kernel kills all the others."""
        with suppress(psutil.NoSuchProcess):
            self.first.kill()
        for process in self._started:
            process.wait()

    def _inside(self, words):
        spaces = ["--net", "--uts", "--mount", "--pid"]
        return ["nsenter", f"--target={self.first.pid}", *spaces, f"--wd={self.shared}", *map(str, words)]

    def attempt(self, *words, **variables):
        return subprocess.run(
            self._inside(words), env=self.variables | variables, capture_output=True, text=True, timeout=300
        )

    def run(self, *words, **variables):
        """What the command prints. It must succeed."""
        done = self.attempt(*words, **variables)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def start(self, label, *words, **variables):
        """Start a command, and note every address that it or a descendant connects or sends to."""
        stem = self.folder / f"{len(self._started)}-{label}"
        calls = "--trace=connect,sendto,sendmsg,sendmmsg"
        tracer = ["strace", "-f", "-qq", "--seccomp-bpf", calls, "--signal=none", "-s4", f"-o{stem}.trace"]
        with Path(f"{stem}.out").open("w") as out, Path(f"{stem}.log").open("w") as log:
            process = subprocess.Popen(
                # Under nohup the tests ignore hang-ups, and so would the command.
                self._inside(["env", "--default-signal", *tracer, *words]),
                env=self.variables | variables,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=log,
            )
        process.printed, process.logged = Path(f"{stem}.out").read_text, Path(f"{stem}.log").read_text
        self._started.append(process)
        return process

    def processes(self):
        """All but the first and those that trace."""
        space = Path(f"/proc/{self.first.pid}/ns/pid").readlink()
        found = []
        for process in psutil.process_iter():
            with suppress(psutil.Error, OSError):
                if Path(f"/proc/{process.pid}/ns/pid").readlink() != space or process == self.first:
                    continue
                if process.name() != "strace" and process.status() != psutil.STATUS_ZOMBIE:
                    found.append(process)
        return found

    def trace(self):
        return "".join(path.read_text() for path in self.folder.glob("*.trace"))

    def contacted(self):
        found = re.findall(r'(?:inet_addr\(|inet_pton\(AF_INET6, )"([^"]+)"', self.trace())
        return {address.removeprefix("::ffff:") for address in found}


def address_of(name, interface="eth0"):
    return f"{NETWORKS[interface]}.{NAMES.index(name) + 1}"


def interrupt(process, number):
    """Signal a command that `Host.start` started, and give its exit code when its descendants are gone."""
    (tracer,) = psutil.Process(process.pid).children()
    (command,) = tracer.children()
    command.send_signal(number)
    return process.wait(180)


def assert_kept_to_themselves(hosts):
    inside = {address_of(name, interface) for name in NAMES for interface in NETWORKS}
    for host, other in (hosts, reversed(hosts)):
        contacted = host.contacted()
        assert contacted & {address_of(other.name, interface) for interface in NETWORKS}
        assert contacted <= inside | {"127.0.0.1", "127.0.1.1", "::1"}


@contextmanager
def two_hosts(folder):
    if sys.platform != "linux" or os.geteuid() != 0:
        pytest.skip("making namespaces needs Linux and root")
    require("unshare", "nsenter", "ip", "strace")
    with ExitStack() as stack:
        alpha, beta = hosts = [stack.enter_context(Host(name, folder).booted()) for name in NAMES]
        for interface in NETWORKS:
            ends = [[interface, "netns", str(host.first.pid)] for host in hosts]
            link = ["ip", "link", "add", *ends[0], "type", "veth", "peer", "name", *ends[1]]
            # From inside, so that this machine's own network is never touched.
            done = subprocess.run(
                ["nsenter", f"--target={alpha.first.pid}", "--net", *link],
                env={"PATH": PATH},
                capture_output=True,
                text=True,
            )
            if done.returncode:
                pytest.skip(f"cannot join namespaces: {done.stderr.strip()}")
            for host in hosts:
                host.run("ip", "address", "add", f"{address_of(host.name, interface)}/24", "dev", interface)
                host.run("ip", "link", "set", interface, "up")
        for host in hosts:
            wait_until(lambda host=host: host.run("ip", "-brief", "link").count(" UP ") == len(NETWORKS))
            assert "default" not in host.run("ip", "route") + host.run("ip", "-6", "route")
        if (probe := beta.start("probe", "true")).wait() != 0:
            pytest.skip(f"cannot trace: {probe.logged().strip()}")
        try:
            yield hosts
        finally:
            # pytest shows these if the test fails.
            for path in sorted([*folder.glob("*/*.log"), *folder.glob("*.out")]):
                print(f"--- {path}\n{path.read_text(errors='replace')[-4000:]}")
