"""The pool of one machine: this process computes until Ray is worth its start, and while it starts."""

import ctypes
import logging
import threading
import time
from collections.abc import Generator, Iterable
from concurrent.futures import Future, wait
from contextlib import ExitStack, closing, suppress
from typing import TYPE_CHECKING, Any

from sim.assets import Asset
from sim.errors import CrowdsweepError
from sweep.execution.cores import usable_cores
from sweep.execution.failures import MachineError
from sweep.execution.pool.inline import InlinePool
from sweep.execution.pool.interface import Done, Lost, Source, Task
from sweep.execution.pool.local import local_ray, signals_deferred
from sweep.study.study import Study

if TYPE_CHECKING:
    from sweep.execution.pool.actors import ActorPool

log = logging.getLogger("crowdsweep")

RAY_START_SECONDS = 5.0
# A case's first run also builds its route fields, so it says little about the others.
_TRIAL_SECONDS = 1.0
_REVIEW_SECONDS = 0.1
_OUR_PACKAGES = ("sim", "calibration", "crowdsweep")


class LocalPool(InlinePool):
    """A job runs in a thread, so that this one can start Ray and hand over in the middle of a long run."""

    def __init__(self, workers: int | None, *, actors_only: bool) -> None:
        super().__init__()
        self._cores = workers or usable_cores()
        self._actors_only = actors_only
        self._assets: dict[str, Asset] = {}
        self._ray: _RayThread | None = None
        self._has_warned = False
        self._actors: ActorPool | None = None

    @property
    def size(self) -> int:
        return self._actors.size if self._actors else 1

    def close(self) -> None:
        if self._ray:
            self._ray.stop()

    def share(self, assets: Iterable[Asset]) -> None:
        self._assets |= {asset.digest: asset for asset in assets}

    def warm_up(self, study: Study, case: str) -> None:
        super().warm_up(study, case)
        # A user's code may crash, and this process must outlive that.
        modules = (type(plugin.instance()).__module__ for plugin in study.plugins)
        self._actors_only |= any(module.partition(".")[0] not in _OUR_PACKAGES for module in modules)

    def stream(self, source: Source, *shared: Any) -> Generator[Done | Lost, None, None]:
        while not (self._actors or self._actors_only or self._is_ray_ready()):
            self._load_kernels()
            if (task := source.take(1)) is None:
                return
            event = self._compute_unless_overtaken(task, source, shared)
            if event is None:
                source.give_back(task)
                break
            yield event
        if self._actors is None:
            self._actors = self._started(source).pool.result()
        self._actors.samples = self.samples
        self._actors.share(self._assets.values())
        yield from self._actors.stream(source, *shared)

    def _compute_unless_overtaken(
        self, task: Task, source: Source, shared: tuple[Any, ...]
    ) -> Done | Lost | None:
        start, spent = time.monotonic(), self.busy_seconds
        with closing(_JobThread(self, task, shared)) as job:
            while True:
                wait([job.event], _REVIEW_SECONDS)
                elapsed = time.monotonic() - start
                if source.demand() and self._is_worth_ray(spent + elapsed, source.seconds()):
                    self._started(source)
                if job.event.done():
                    return job.event.result()
                # Only an actor can be ended for certain, so the verdict on a hang is theirs.
                if (task.timeout and elapsed > task.timeout) or (source.demand() and self._is_ray_ready()):
                    return None

    def _is_worth_ray(self, spent: float, ahead: float) -> bool:
        """Time spent counts, as `size` and `calibrate` show their work one batch at a time."""
        share_saved = 1 - 1 / max(self._cores, 2)
        return spent > _TRIAL_SECONDS and (spent + ahead) * share_saved > RAY_START_SECONDS

    def _started(self, source: Source) -> "_RayThread":
        self._ray = self._ray or _RayThread(self._cores, source.demand())
        return self._ray

    def _is_ray_ready(self) -> bool:
        if not (self._ray and self._ray.pool.done()):
            return False
        if (error := self._ray.pool.exception()) and not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s The runs go on in this process, on one core. To try Ray again, interrupt and resume.",
                error,
            )
        return error is None


class _Abandoned(BaseException):
    """Raised in a job's thread."""


class _JobThread:
    def __init__(self, pool: InlinePool, task: Task, shared: tuple[Any, ...]) -> None:
        self.event: Future[Done | Lost] = Future()
        self._thread = threading.Thread(target=self._run, args=(pool, task, shared), daemon=True)
        self._thread.start()

    def _run(self, pool: InlinePool, task: Task, shared: tuple[Any, ...]) -> None:
        with suppress(_Abandoned):
            try:
                self.event.set_result(pool.compute(task, shared))
            except _Abandoned:
                raise
            except BaseException as error:
                self.event.set_exception(error)

    def close(self) -> None:
        """Like Ctrl-C, this takes effect when a kernel returns, which is a few times a second."""
        if not self.event.done() and self._thread.ident:
            identity, exception = ctypes.c_ulong(self._thread.ident), ctypes.py_object(_Abandoned)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(identity, exception)
            self._thread.join(timeout=5)


class _RayThread:
    """Ray's processes die with the thread that started them, so it stays until they are to end."""

    def __init__(self, cores: int, demand: int) -> None:
        self.pool: Future[ActorPool] = Future()
        """Done once an actor has answered."""
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(cores, demand), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        with signals_deferred():
            self._stop.set()
            self._thread.join()

    def _run(self, cores: int, demand: int) -> None:
        with ExitStack() as stack:
            try:
                stack.enter_context(local_ray(cores))
                from sweep.execution.pool.actors import ActorPool

                pool = stack.enter_context(closing(ActorPool(cores, shared_cluster=False)))
                pool.start(demand, unless=self._stop)
            except CrowdsweepError as error:
                return self.pool.set_exception(error)
            except Exception as error:
                cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
                return self.pool.set_exception(MachineError(f"Ray did not start ({cause})."))
            self.pool.set_result(pool)
            self._stop.wait()
        return None
