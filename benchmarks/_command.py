"""Times the real command from outside, and watches its memory."""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass
class Measurement:
    seconds: float = 0.0
    first_message_seconds: float = 0.0
    """When the command said what the folder holds and what is left to do."""
    driver_megabytes: float = 0.0
    actor_megabytes: float = 0.0
    """The greatest resident memory of any actor."""


def measure(*arguments: object, **variables: str) -> Measurement:
    found = Measurement()
    command = [sys.executable, "-m", "crowdsweep", *map(str, arguments)]
    with tempfile.NamedTemporaryFile() as messages:
        start = time.perf_counter()
        driver = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=messages, env=os.environ | variables)
        actors: list[psutil.Process] = []
        polls = 0
        while driver.poll() is None:
            with suppress(psutil.Error, OSError):
                if polls % 20 == 0:
                    actors = [child for child in driver.children(recursive=True) if _is_actor(child)]
                found.driver_megabytes = max(found.driver_megabytes, peak_megabytes(driver))
                found.actor_megabytes = max([found.actor_megabytes, *map(peak_megabytes, actors)])
            polls += 1
            time.sleep(0.05)
            found.seconds = time.perf_counter() - start
            if not found.first_message_seconds and b" runs " in Path(messages.name).read_bytes():
                found.first_message_seconds = found.seconds
        if driver.returncode:
            raise SystemExit(Path(messages.name).read_text())
    return found


def _is_actor(process: psutil.Process) -> bool:
    return "CrowdsweepWorker" in " ".join(process.cmdline())


def peak_megabytes(process: psutil.Process | None = None) -> float:
    """Of this process, unless another is given. `ru_maxrss` would start at the memory of its parent."""
    process = process or psutil.Process()
    if sys.platform != "linux":
        return process.memory_info().rss / 1e6
    status = Path(f"/proc/{process.pid}/status").read_text()
    return next((int(line.split()[1]) * 1024 / 1e6 for line in status.splitlines() if "VmHWM" in line), 0.0)
