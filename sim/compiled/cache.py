"""Compiled code on disk.

An entry is named by all that it was made from, and not by where that lies, so installations share it.
It is one file with a checksum: writers cannot mix entries up, and a damaged one is compiled again.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

from sim.compiled.internals import NullCache, dumps, host_cpu_features, rebuild_result, reduce_result
from sim.compiled.parallel import note_missing

_ROOT = Path(__file__).parents[2]
_IMPORT = re.compile(r"^from (sim[\w.]*) import (\([^)]*\)|.*)$", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


@cache
def cache_folder() -> Path:
    """A folder for compiled code that only this user can write: `CROWDSWEEP_CACHE`, or one on this node."""
    chosen = os.environ.get("CROWDSWEEP_CACHE")
    user = os.getuid() if hasattr(os, "getuid") else 0
    folder = Path(chosen) if chosen else Path(tempfile.gettempdir()) / f"crowdsweep-kernels-{user}"
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Cache entries are pickles, so a folder that another user prepared must not be read.
        if (chosen or folder.lstat().st_uid == user) and os.access(folder, os.W_OK):
            return folder
    except OSError:
        pass
    return Path(tempfile.mkdtemp(prefix="crowdsweep-kernels-"))


class KernelCache(NullCache):  # type: ignore[misc]
    """Takes the place of a Numba function's own cache."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (result := self._loaded(signature, context)) is None:
            note_missing(self._function, signature)
        return result

    def _loaded(self, signature: Any, context: Any) -> Any:
        try:
            content = self._path(signature).read_bytes()
        except OSError:
            return None
        checksum, entry = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if hashlib.sha256(entry).digest() != checksum:
            return None
        context.refresh()
        stored_signature, parts = pickle.loads(entry)
        return rebuild_result(context, *parts) if stored_signature == signature else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        entry = dumps((signature, reduce_result(result)))
        # A full disk costs time, but no run.
        with suppress(OSError):
            path = self._path(signature)
            path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=path.parent) as place:
                written = Path(place, "entry")
                written.write_bytes(hashlib.sha256(entry).digest() + entry)
                written.replace(path)

    def _path(self, signature: Any) -> Path:
        function = self._function
        key = (_file_digest(function.__code__.co_filename), function.__code__.co_firstlineno, str(signature))
        name = f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"
        return cache_folder() / _fingerprint(function.__module__) / name


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


@cache
def _fingerprint(module: str) -> str:
    """A hash of the compiler's settings and of every source that the module's kernels can draw on.

    Numba's own check misses changes to functions and constants that come from other files.
    """
    settings = (
        sys.implementation.cache_tag,
        numba.__version__,
        numba.config.CPU_NAME or binding.get_host_cpu_name(),
        numba.config.CPU_FEATURES or host_cpu_features(),
        numba.config.BOUNDSCHECK,
    )
    sources: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in sources:
            sources[name] = _source(name)
            for parent, members in _IMPORT.findall(sources[name]):
                waiting += [parent, *(f"{parent}.{member}" for member in re.findall(r"\w+", members))]
    return hashlib.sha256(repr((settings, sorted(sources.items()))).encode()).hexdigest()[:16]


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""
