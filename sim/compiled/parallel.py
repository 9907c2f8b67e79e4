"""Compiles on several cores: while this process goes its way, helpers fill the cache ahead of it.

Nobody waits for anybody, so a helper that fails or guesses wrong costs only its own time.
"""

import inspect
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

Job = Callable[[], object]

# Each takes 0.4 GB, and there are seldom more large kernels to compile at once.
_MOST_HELPERS = 7
_IDLE_SECONDS = 30.0
_SERVE = "import sys; sys.path.insert(0, sys.argv[1]); from sim.compiled.parallel import serve; serve()"
_helpers: "_Helpers | None" = None


@contextmanager
def compiling_on(cores: int, announce: Callable[[int], None] | None = None) -> Iterator[None]:
    """Nothing happens until a kernel is not in the cache. `announce` then gets the number of cores."""
    global _helpers
    if _helpers:
        yield
        return
    _helpers = helpers = _Helpers(min(cores - 1, _MOST_HELPERS), announce)
    try:
        yield
    finally:
        _helpers = None
        helpers.close()


def offer(key: Hashable, job: Job) -> None:
    """A picklable job that compiles what this process will need later. It runs only if others are missing."""
    if _helpers:
        _helpers.offered.setdefault(key, job)


def note_missing(function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
    """This process is about to compile a kernel."""
    if _helpers:
        _helpers.work_ahead_of(function, signature)


class _Helpers:
    def __init__(self, count: int, announce: Callable[[int], None] | None) -> None:
        self.offered: dict[Hashable, Job] = {}
        self._count, self._announce = count, announce
        self._jobs: SimpleQueue[tuple[Hashable, bytes] | None] = SimpleQueue()
        self._queued: set[Hashable] = set()
        self._begun_here: set[Hashable] = set()
        self._types: dict[Any, Any] = {}
        """Numba's type for each annotation that stands for just one."""
        self._workers: list[tuple[subprocess.Popen[bytes], threading.Thread]] = []

    def work_ahead_of(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        if self._announce and not self._begun_here:
            self._announce(self._count + 1)
        self._begun_here.add(function)
        if not self._count:
            return
        self._learn(function, signature)
        for key, job in self.offered.items():
            self._queue(key, job)
        # The neighbours in its module tend to be needed next. Last first, as this process starts at the top.
        for kernel in _kernels_within([*function.__globals__.values()], set()):
            own = kernel.py_func
            kinds = tuple(self._types.get(annotation) for annotation in _annotations(own))
            if all(kind is not None for kind in kinds) and own.__closure__ is None:
                self._queue(own, partial(_compile, own.__module__, own.__name__, kinds))

    def close(self) -> None:
        for process, _ in self._workers:
            process.kill()
            self._jobs.put(None)
        for _, thread in self._workers:
            thread.join()

    def _learn(self, function: Callable[..., Any], signature: tuple[Any, ...]) -> None:
        for annotation, kind in zip(_annotations(function), signature, strict=False):
            # A number or an array may be of several types, but not a run's state.
            if hasattr(getattr(kind, "content", kind), "types"):
                self._types[annotation] = kind
                for member in getattr(kind, "types", ()):
                    if named := getattr(getattr(member, "content", member), "instance_class", None):
                        self._types[named] = member

    def _queue(self, key: Hashable, job: Job) -> None:
        if key in self._queued or key in self._begun_here:
            return
        self._queued.add(key)
        with suppress(OSError, pickle.PicklingError, AttributeError):
            self._jobs.put((key, pickle.dumps(job)))
            if sum(thread.is_alive() for _, thread in self._workers) < self._count:
                self._start()

    def _start(self) -> None:
        from sim.compiled.cache import cache_folder

        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE, str(Path(__file__).parents[2])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"CROWDSWEEP_CACHE": str(cache_folder()), "OPENBLAS_NUM_THREADS": "1"},
        )
        thread = threading.Thread(target=self._feed, args=(process,), daemon=True)
        self._workers.append((process, thread))
        thread.start()

    def _feed(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin and process.stdout
        with suppress(OSError, Empty), process:
            while entry := self._jobs.get(timeout=_IDLE_SECONDS):
                if entry[0] not in self._begun_here:
                    pickle.dump(entry[1], process.stdin)
                    process.stdin.flush()
                    if not process.stdout.read(1):
                        return


def _annotations(function: Callable[..., Any]) -> list[Any]:
    return [parameter.annotation for parameter in inspect.signature(function).parameters.values()]


def _kernels_within(values: list[Any], seen: set[int]) -> Iterator[Any]:
    """Those among the values and all that they call, that are cached: last first, callees before."""
    for value in reversed(values):
        if inspect.isfunction(function := getattr(value, "py_func", None)) and id(value) not in seen:
            seen.add(id(value))
            named = [function.__globals__.get(name) for name in function.__code__.co_names]
            enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
            yield from _kernels_within([*named, *enclosed], seen)
            if hasattr(value, "compile"):
                yield value


def _compile(module: str, name: str, signature: tuple[Any, ...]) -> None:
    getattr(import_module(module), name).compile(signature)


def serve() -> None:
    """A helper. It ends when its input does."""
    while True:
        try:
            job = pickle.load(sys.stdin.buffer)
        except EOFError:
            return
        # The process that needs the kernel meets the same fault, and reports it.
        with suppress(Exception):
            pickle.loads(job)()
        os.write(sys.stdout.fileno(), b".")
