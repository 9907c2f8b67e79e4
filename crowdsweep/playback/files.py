"""Output files that appear whole or not at all."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sim.errors import InputError


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """An empty file to write, which takes the place of `path` if all goes well."""
    unfinished = path.parent / f".{os.getpid()}.crowdsweep.tmp"
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"--out {path}: this is a folder or a device. Name a file.")
        path.parent.mkdir(parents=True, exist_ok=True)
        unfinished.unlink(missing_ok=True)
        unfinished.touch(exist_ok=False)
        yield unfinished
        unfinished.replace(path)
    except (OSError, sqlite3.OperationalError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"--out {path}: cannot be written ({cause}). Choose another place.") from None
    finally:
        with suppress(OSError):
            unfinished.unlink()
