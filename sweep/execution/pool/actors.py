"""A pool of long-lived Ray actors that follows the size of the cluster and outlives any of them.

Import this only once Ray is running: see `sweep.execution.pool.local`.
"""

import logging
import re
import threading
import time
from collections import deque
from collections.abc import Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any

import ray
from ray.exceptions import ActorDiedError, ActorUnavailableError, RayError, RayTaskError

from sim.assets import Asset
from sim.errors import CrowdsweepError
from sweep.execution.failures import MachineError
from sweep.execution.pool.growth import Growth
from sweep.execution.pool.interface import Done, Loss, Lost, Pool, Source, Task
from sweep.execution.pool.probe import libraries
from sweep.execution.pool.shared_assets import SharedAssets
from sweep.execution.pool.warming import warm_up
from sweep.execution.pool.worker import Installation, driver_folders, objection, worker_class
from sweep.provenance import ROOT

log = logging.getLogger("crowdsweep")

_REVIEW_SECONDS = 0.5
_IDLE_SECONDS = 10.0
_SILENCE_SECONDS = 60.0
_DIAGNOSIS_SECONDS = 15.0
# Jobs this short are queued two deep, since the round trip to the driver would show.
_SHORT_JOB_SECONDS = 0.05
_NODE_FAILED = re.compile("node has died|low on memory|NODE_OUT_OF_MEMORY")


@dataclass
class _Call:
    answer: "Future[Any]"
    reference: Any
    task: Task | None


@dataclass(eq=False)
class _Worker:
    actor: Any
    calls: deque[_Call] = field(default_factory=deque)
    """An actor answers in order, so the first is the one it is working on."""
    since: float = field(default_factory=time.monotonic)
    """When it last answered, or was given work while idle."""
    host: str | None = None
    """Known once it has answered. An actor that cannot be placed never does, and gets no work."""
    node: str = ""
    memory_kills: int = 0
    """Of its node, when it last gave a result, or else when it first answered."""
    depth: int = 1
    warmed: int = 0
    shared: Any = None

    def tasks(self) -> list[Task]:
        return [call.task for call in self.calls if call.task]


class ActorPool(Pool):
    """On a shared cluster it asks for more cores than there are while work waits, and returns idle ones."""

    def __init__(self, limit: int | None, *, shared_cluster: bool) -> None:
        super().__init__()
        self._limit = limit
        self._shared_cluster = shared_cluster
        self._class: Any = ray.remote(num_cpus=1)(worker_class())
        self._own_node = ray.get_runtime_context().get_node_id()
        self._known = {self._own_node: libraries()}
        self._growth = Growth()
        self._workers: set[_Worker] = set()
        self._free: deque[_Worker] = deque()
        self._answered: SimpleQueue[_Worker] = SimpleQueue()
        self._refused: dict[str, str] = {}
        self._failed_starts = 0
        self._admitted = False
        self._compiled_on: set[str] = set()
        self._cores = self._count_cores()
        self._shared: Any = None
        self._assets = SharedAssets()
        self._returned: deque[Task] = deque()
        self._out = 0
        self._heard = time.monotonic()

    @property
    def size(self) -> int:
        return max(1, min(self._cores, self._limit or self._cores))

    def close(self) -> None:
        """End every actor."""
        for worker in list(self._workers):
            self._dismiss(worker)
        self._assets.close()

    def start(self, demand: int, unless: threading.Event) -> None:
        """Start actors ahead of their work, and wait until one has answered."""
        if not unless.is_set():
            self._resize(max(demand, 1), 0.0)
        answers = [worker.calls[0].answer for worker in self._workers]
        while not (unless.is_set() or wait(answers, 0.05, FIRST_COMPLETED).done):
            if time.monotonic() - self._heard > _SILENCE_SECONDS:
                return

    def share(self, assets: Iterable[Asset]) -> None:
        self._assets.add(assets)

    def stream(self, source: Source, *shared: Any) -> Generator[Done | Lost, None, None]:
        if not ray.is_initialized():
            # Any further call would make Ray start itself, with its defaults.
            raise CrowdsweepError("the pool's Ray has been shut down. Open a new pool.")
        self._shared = ray.put(shared) if shared else None
        self._heard = time.monotonic()
        next_review = 0.0
        try:
            self._hand_out(source)
            while self._out or self._returned or source.demand():
                events: list[Done | Lost] = []
                if time.monotonic() >= next_review:
                    events += self._end_hung()
                    self._resize(source.demand() + len(self._returned), source.seconds())
                    next_review = time.monotonic() + _REVIEW_SECONDS
                with suppress(Empty):
                    events += self._collect(self._answered.get(timeout=0 if events else _REVIEW_SECONDS))
                # First, so that actors work while the caller deals with the events.
                self._hand_out(source)
                yield from events
                self._hand_out(source)
        except RayError as error:
            raise MachineError(f"Ray has failed ({_cause_and_kind(error, None)[0]}).") from error
        finally:
            for worker in [worker for worker in self._workers if worker.tasks()]:
                self._dismiss(worker)
            self._returned.clear()
            self._out = 0

    def _hand_out(self, source: Source) -> None:
        while self._free:
            worker = self._free[0]
            if worker not in self._workers or len(worker.tasks()) >= worker.depth:
                self._free.popleft()
                continue
            task = self._returned.popleft() if self._returned else source.take(self.size)
            if task is None:
                return
            if cold := list(self.samples.values())[worker.warmed :]:
                self._call(worker, worker.actor.prepare.remote(partial(warm_up, cold, self._limit)))
                worker.warmed += len(cold)
            if worker.shared is not self._shared:
                self._call(worker, worker.actor.share.remote(self._shared or ()))
                worker.shared = self._shared
            self._call(worker, worker.actor.compute.remote(task.job), task)
            self._out += 1
            self._free.rotate(-1)

    def _call(self, worker: _Worker, reference: Any, task: Task | None = None) -> None:
        if not worker.calls:
            worker.since = time.monotonic()
        answer = reference.future()
        worker.calls.append(_Call(answer, reference, task))
        # Unlike `ray.wait`, this costs the same however many actors there are.
        answer.add_done_callback(lambda _: self._answered.put(worker))

    def _collect(self, worker: _Worker) -> list[Done | Lost]:
        events: list[Done | Lost] = []
        while worker in self._workers and worker.calls and worker.calls[0].answer.done():
            try:
                value = worker.calls[0].answer.result()
            except RayTaskError as error:
                if not isinstance(error.cause, MachineError | MemoryError):
                    raise error.cause from error
                cause = str(error.cause) or f"{worker.host} ran out of memory"
                return [*events, *self._lose(worker, cause, "machine")]
            except RayError as error:
                return [*events, *self._lose(worker, *self._diagnose(worker, error))]
            task = worker.calls.popleft().task
            worker.since = time.monotonic()
            if worker.host is None:
                self._admit(worker, *value)
            elif task:
                result, seconds, worker.memory_kills = value
                self._out -= 1
                worker.depth = 2 if seconds < _SHORT_JOB_SECONDS else 1
                if worker.depth == 1 or worker not in self._free:
                    self._free.append(worker)
                events.append(Done(task, result))
            elif value and worker.host not in self._compiled_on:
                # The compiler keeps hundreds of megabytes. A fresh actor loads from the cache instead.
                self._compiled_on.add(worker.host)
                self._dismiss(worker)
                self._out -= len(worker.tasks())
                self._returned += worker.tasks()
        return events

    def _admit(self, worker: _Worker, node: str, host: str, found: tuple[Any, ...], kills: int) -> None:
        if not (reason := objection(Installation(*found))):
            worker.host, worker.node, worker.memory_kills = host, node, kills
            self._admitted = True
            self._failed_starts = 0
            self._free.append(worker)
            return
        self._dismiss(worker)
        if node not in self._refused:
            self._refused[node] = f"{host} {reason}"
            log.warning("A node is not used: %s.", self._refused[node])

    def _diagnose(self, worker: _Worker, error: RayError) -> tuple[str, Loss]:
        """To Ray, a process that the system kills for want of memory has crashed like any other."""
        cause, kind = _cause_and_kind(error, worker.host)
        if kind != "died" or not worker.host:
            return cause, kind
        try:
            is_short = self._memory_kills(worker.node) > worker.memory_kills
        except RayError:
            return f"{worker.host} does not answer", "machine"
        return (f"{worker.host} ran out of memory", "machine") if is_short else (cause, kind)

    def _memory_kills(self, node: str) -> int:
        if node == self._own_node:
            return int(worker_class()().memory_kills())
        reader = self._class.options(num_cpus=0, label_selector={"ray.io/node-id": node}).remote()
        try:
            return int(ray.get(reader.memory_kills.remote(), timeout=_DIAGNOSIS_SECONDS))
        finally:
            ray.kill(reader)

    def _lose(self, worker: _Worker, cause: str, kind: Loss) -> list[Lost]:
        """Only the task that the worker had begun can be to blame; one queued behind it goes back."""
        self._dismiss(worker)
        if worker.host is None:
            self._failed_starts += 1
            if self._failed_starts > 2 * self.size + 2 and not any(other.host for other in self._workers):
                raise MachineError(
                    f"Ray's actors do not start ({cause}). Check the nodes' memory and Python."
                )
        tasks = worker.tasks()
        self._out -= len(tasks)
        self._returned += tasks[1:]
        return [Lost(task, cause, kind) for task in tasks[:1]]

    def _dismiss(self, worker: _Worker) -> None:
        self._workers.discard(worker)
        ray.kill(worker.actor)

    def _end_hung(self) -> list[Lost]:
        events = []
        for worker in [worker for worker in self._workers if worker.calls]:
            call = worker.calls[0]
            timeout = call.task.timeout if call.task else None
            if timeout and time.monotonic() - worker.since > timeout and not call.answer.done():
                events += self._lose(worker, "no answer in time", "hung")
        return events

    def _resize(self, demand: int, seconds: float) -> None:
        self._cores = self._count_cores()
        now = time.monotonic()
        room = self._growth.room(now, self._cores, seconds) if self._shared_cluster else self._cores
        wanted = min(room, self._limit or room, self._out + demand)
        for _ in range(wanted - len(self._workers)):
            self._start()
        if self._shared_cluster:
            asks = self._growth.is_asking(now)
            spare = (w for w in self._workers if not w.tasks() and (w.host or not asks))
            idle = (worker for worker in spare if now - worker.since > _IDLE_SECONDS)
            surplus = max(len(self._workers) - wanted, 0)
            for worker in sorted(idle, key=lambda worker: worker.host is not None)[:surplus]:
                self._dismiss(worker)
        if any(worker.host for worker in self._workers):
            self._heard = now
        elif now - self._heard > _SILENCE_SECONDS:
            self._heard = now
            log.warning("Waiting for a free core: the cluster has %d, and none has come to us.", self._cores)

    def _start(self) -> None:
        elsewhere = {"ray.io/node-id": f"!in({','.join(self._refused)})"} if self._refused else None
        worker = _Worker(self._class.options(label_selector=elsewhere).remote())
        self._workers.add(worker)
        self._call(worker, worker.actor.greet.remote(str(ROOT), driver_folders(), self._known))

    def _count_cores(self) -> int:
        alive = {node["NodeID"]: node for node in ray.nodes() if node["Alive"]}
        if self._own_node not in alive:
            raise MachineError("Ray's node on this machine has died.")
        nodes = [node for name, node in alive.items() if name not in self._refused]
        cores = sum(int(node["Resources"].get("CPU", 0)) for node in nodes)
        if self._refused and not (cores or self._admitted):
            raise CrowdsweepError(
                f"no node can be used: {next(iter(self._refused.values()))}. Install the same on all."
            )
        return cores


def _cause_and_kind(error: RayError, host: str | None) -> tuple[str, Loss]:
    """A run can only be to blame for a process that died by itself, on a node that lives."""
    text = str(error).strip()
    if isinstance(error, ActorDiedError) and (error.preempted or _NODE_FAILED.search(text)):
        return f"{host or 'a node'} went away or ran out of memory", "machine"
    if isinstance(error, ActorUnavailableError):
        return f"{host or 'a node'} does not answer", "machine"
    return text.partition("\n")[0].rstrip("."), "died" if isinstance(error, ActorDiedError) else "machine"
