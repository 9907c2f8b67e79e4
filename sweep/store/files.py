"""Files that survive a kill, and folders that have one writer."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from sim.errors import CrowdsweepError, InputError

LOCK_NAME = ".lock"
UNFINISHED_SUFFIX = ".tmp"


def default_folder(name: str, digest: str) -> Path:
    """`results/NAME-HASH`, whatever the name holds."""
    safe = re.sub(r"[^\w-]+", "-", name).strip("-")[:48] or "study"
    return Path("results") / f"{safe}-{digest[:10]}"


def write_atomically(path: Path, content: bytes) -> None:
    """Whenever the process dies or the power fails, the file is either whole or as it was."""
    unfinished = path.with_name(path.name + UNFINISHED_SUFFIX)
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        with suppress(OSError):
            unfinished.unlink()
        raise CrowdsweepError(
            f"{path}: cannot be written ({error.strerror}). What was finished is kept. "
            "Make room or mend the folder, then give the same command again."
        ) from None


@contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Create the folder and be its only writer. The system frees the lock when this process dies."""
    lock = FileLock(folder / LOCK_NAME)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: another crowdsweep is writing here. Wait until it ends, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()
