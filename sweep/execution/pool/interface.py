"""What every pool offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, Protocol

from sim.assets import Asset
from sim.errors import InputError
from sweep.study.study import Study

Loss = Literal["died", "hung", "machine"]
"""A job may be the cause of the first two. The last is for want of memory, a disk or a node."""


@dataclass(frozen=True, eq=False)
class Task:
    """A picklable job."""

    job: Callable[..., Any]
    timeout: float | None = None
    """After this many seconds its worker is taken to hang, and is replaced."""


@dataclass(frozen=True)
class Done:
    """The job returned."""

    task: Task
    result: Any


@dataclass(frozen=True)
class Lost:
    """The job gave no result."""

    task: Task
    cause: str
    kind: Loss


class Source(Protocol):
    """Work that is cut into tasks only when a worker is free."""

    def take(self, workers: int) -> Task | None:
        """The next task, sized for a pool of that many workers; None if there is none for now."""

    def give_back(self, task: Task) -> None:
        """Take back a task that was not computed."""

    def demand(self) -> int:
        """How many more workers the waiting work could keep busy."""

    def seconds(self) -> float:
        """About how long it would take one worker."""


class Pool(ABC):
    """Workers that stay alive from one batch of jobs to the next."""

    def __init__(self) -> None:
        self.samples: dict[tuple[object, ...], tuple[Study, str]] = {}
        """A case for each set of kernels that the jobs need."""

    @property
    @abstractmethod
    def size(self) -> int:
        """How many jobs can be computed at once."""

    @abstractmethod
    def stream(self, source: Source, *shared: Any) -> Generator[Done | Lost, None, None]:
        """Call each task's job with `shared`, until the source is empty and no task is out.

        The caller may add to the source between events. A job's exception is raised here.
        """

    def share(self, assets: Iterable[Asset]) -> None:  # noqa: B027
        """From now on, send these to each node once, however many jobs and workers use them."""

    def warm_up(self, study: Study, case: str) -> None:
        """Have each worker load what such a case needs before its next job. One on each node compiles."""
        # Values that make no scenario are for their runs to report.
        with suppress(InputError):
            scenario, model = study.typical_scenario(case), study.model_of(case)
            choice, plugins = scenario.model, [plugin.digest for plugin in study.plugins]
            has_parts = (model.uses_plan(scenario), bool(scenario.possible_fires))
            key = (choice.kind, choice.speed, choice.body, *has_parts, *plugins)
            self.samples.setdefault(key, (study, case))
