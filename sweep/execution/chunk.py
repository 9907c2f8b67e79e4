"""A chunk of runs, as an actor computes and packs it."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from sweep.execution.failures import machine_failure
from sweep.execution.records import RunRecord, record_failure, record_run
from sweep.study.study import Study

# These keep an actor's memory small whatever the runs cost.
MAX_RUNS = 10_000
_MAX_PEOPLE = 100_000


class Span(NamedTuple):
    """The runs of one of `Work.cases` from `start` up to, but without, `stop`."""

    case: int
    start: int
    stop: int


@dataclass(frozen=True)
class Work:
    """What all chunks of an evaluation share. It is sent to each actor once."""

    cases: Sequence[tuple[Study, str]]
    pack: Callable[[list[RunRecord]], Any]
    """Turns a chunk's records into what is sent back."""
    keep_people: bool


@dataclass
class Cost:
    """Of runs that did not fail: a failure can be instant, and says nothing of how long a run takes."""

    runs: int = 0
    seconds: float = 0.0
    longest: float = 0.0

    def add(self, other: "Cost") -> None:
        self.runs += other.runs
        self.seconds += other.seconds
        self.longest = max(self.longest, other.longest)

    @property
    def mean(self) -> float:
        return max(self.seconds / self.runs, 1e-6)


@dataclass(frozen=True)
class ChunkResult:
    """What an actor sends back."""

    done: tuple[Span, ...]
    packed: Any
    rest: tuple[Span, ...]
    """The runs for which there was no time or room."""
    costs: dict[int, Cost]
    """Of the cases in which a run worked."""
    error: str | None
    """The first failure, with its case and run."""


@dataclass(frozen=True)
class Chunk:
    """Runs to compute in one call."""

    spans: tuple[Span, ...]
    seconds: float
    """No run starts later than this after the first."""
    losses: int = 0
    """How often exactly this chunk has lost its worker."""
    machine_failures: int = 0

    def __call__(self, work: Work) -> ChunkResult:
        # Outside any run, since a node that lacks a library is no failure of the run.
        for span in self.spans:
            for plugin in work.cases[span.case][0].plugins:
                plugin.instance()
        try:
            return self._computed(work)
        except Exception as error:
            if failure := machine_failure(error):
                raise failure from None
            raise

    def _computed(self, work: Work) -> ChunkResult:
        deadline = time.perf_counter() + self.seconds
        records, people = [], 0
        for case, run in runs_in(self.spans):
            records.append(record_run(*work.cases[case], run, keep_people=work.keep_people))
            people += records[-1].head_count
            if time.perf_counter() > deadline or people > _MAX_PEOPLE:
                break
        return self._result(records, work)

    def given_up(self, work: Work, error: str) -> ChunkResult:
        """The result of a chunk that no worker survives: each run is recorded as failed."""
        return self._result(
            [record_failure(*work.cases[case], run, error) for case, run in runs_in(self.spans)], work
        )

    def _result(self, records: list[RunRecord], work: Work) -> ChunkResult:
        done, rest = split(self.spans, len(records))
        costs: dict[int, Cost] = {}
        for (case, _), record in zip(runs_in(done), records, strict=True):
            if not record.has_failed:
                seconds = record.row["meta.seconds"]
                costs.setdefault(case, Cost()).add(Cost(1, seconds, seconds))
        failed = (record.row for record in records if record.has_failed)
        error = next((f"case {row['case']}, run {row['run']}: {row['error']}" for row in failed), None)
        return ChunkResult(done, work.pack(records), rest, costs, error)


def runs_in(spans: Iterable[Span]) -> Iterator[tuple[int, int]]:
    """The case and number of each run, in order."""
    return ((span.case, run) for span in spans for run in range(span.start, span.stop))


def count_of(spans: Iterable[Span]) -> int:
    return sum(span.stop - span.start for span in spans)


def split(spans: tuple[Span, ...], count: int) -> tuple[tuple[Span, ...], tuple[Span, ...]]:
    """The first `count` runs of the spans, and the others."""
    first, others = [], []
    for case, start, stop in spans:
        cut = min(start + count, stop)
        count -= cut - start
        if cut > start:
            first.append(Span(case, start, cut))
        if cut < stop:
            others.append(Span(case, cut, stop))
    return tuple(first), tuple(others)
