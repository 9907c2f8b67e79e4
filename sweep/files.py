"""Files that survive a kill, and folders that have one writer."""

import errno
import io
import mmap
import os
import re
import sqlite3
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

from sim.errors import CrowdsweepError, InputError

LOCK_NAME = ".lock"
UNFINISHED_SUFFIX = ".tmp"
_LARGE_BYTES = 2**21
_BLOCK_BYTES = 2**12
_of_thread = threading.local()


def results_root() -> Path:
    """Where the default folders are."""
    return Path("results")


def default_folder(name: str, digest: str) -> Path:
    """`results/NAME-HASH`, whatever the name holds."""
    return results_root() / f"{_safe(name)}-{digest[:10]}"


def default_folders(name: str) -> list[Path]:
    """Those of this name that exist, whatever their hash."""
    return sorted(path for path in results_root().glob(f"{_safe(name)}-{'[0-9a-f]' * 10}") if path.is_dir())


def _safe(name: str) -> str:
    return re.sub(r"[^\w-]+", "-", name).strip("-")[:48] or "study"


def require_utf8(name: str | Path) -> None:
    """A name from an old archive or drive may be in another encoding, which JSON and Polars cannot hold."""
    text = str(name)
    if (shown := text.encode(errors="backslashreplace").decode()) != text:
        raise InputError(f"{shown}: this name is not valid UTF-8. Rename it, or choose another.")


@contextmanager
def _replacing(path: Path, unfinished: Path) -> Iterator[None]:
    """Whenever the process dies or the power fails, the file is either whole or as it was."""
    try:
        yield
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        unfinished.replace(path)
    finally:
        with suppress(OSError):
            unfinished.unlink()


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    """Write a file of a folder whose lock this process holds."""
    with written_atomically(path) as unfinished:
        if len(content) < _LARGE_BYTES or not _write_directly(unfinished, memoryview(content)):
            unfinished.write_bytes(content)


def _write_directly(path: Path, content: memoryview) -> bool:
    """Past the page cache, which is most of what a chunk would cost the driver. False if it cannot be."""
    if sys.platform != "linux":
        return False
    if not hasattr(_of_thread, "buffer"):
        # Such writes must start and end at a block, in memory as in the file.
        _of_thread.buffer = mmap.mmap(-1, 8 * _LARGE_BYTES, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
        with suppress(OSError):
            _of_thread.buffer.madvise(mmap.MADV_HUGEPAGE)
    buffer = memoryview(_of_thread.buffer)
    try:
        with io.FileIO(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_DIRECT, 0o666), "w") as file:
            for start in range(0, len(content), len(buffer)):
                piece = content[start : start + len(buffer)]
                buffer[: len(piece)] = piece
                padded = len(piece) + -len(piece) % _BLOCK_BYTES
                if file.write(buffer[:padded]) != padded:
                    return False
            file.truncate(len(content))
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
            raise
        return False
    return True


@contextmanager
def written_atomically(path: Path) -> Iterator[Path]:
    """The same for content that is too large to hold twice: the name under which to write it."""
    unfinished = path.with_name(path.name + UNFINISHED_SUFFIX)
    try:
        with _replacing(path, unfinished):
            yield unfinished
    except OSError as error:
        raise CrowdsweepError(
            f"{path}: cannot be written ({error.strerror}). What was finished is kept. "
            "Make room or mend the folder, then give the same command again."
        ) from None


@contextmanager
def whole_file(path: Path, option: str = "--out") -> Iterator[Path]:
    """An empty file to write, which takes the place of the one that the user named if all goes well."""
    unfinished = path.parent / f".{os.getpid()}.crowdsweep{UNFINISHED_SUFFIX}"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{option} {path}: this is a folder or a device. Name a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.unlink(missing_ok=True)
        unfinished.touch(exist_ok=False)
        with _replacing(path, unfinished):
            yield unfinished
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{option} {path}: cannot be written ({cause}). Choose another place.") from None


def has_locks(folder: Path) -> bool:
    """Whether its file system has locks that end with their process. Lustre and NFS may not."""
    if sys.platform == "win32":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextmanager
def lock_folder(folder: Path) -> Iterator[None]:
    """Create the folder and be its only writer."""
    require_utf8(folder.absolute())
    path = folder / LOCK_NAME
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock: BaseFileLock = FileLock(path) if has_locks(folder) else SoftFileLock(path)
        lock.acquire(timeout=0.2)
    except Timeout:
        if isinstance(lock, SoftFileLock):
            raise InputError(
                f"{folder}: another crowdsweep is writing here, or was killed: this file system cannot tell. "
                f"If none is running on any host, delete {path} and give the same command again."
            ) from None
        raise InputError(
            f"{folder}: another crowdsweep is writing here. Wait until it ends, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written ({error.strerror}). Choose another --out.") from None
    try:
        yield
    finally:
        lock.release()
