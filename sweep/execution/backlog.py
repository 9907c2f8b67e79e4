"""The runs that are waiting, cut into chunks by what runs have cost so far."""

import math
import time
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import cast

from sweep.execution.chunk import MAX_RUNS, Chunk, ChunkResult, Cost, Span, count_of, split
from sweep.execution.failures import MAX_LOSSES, MAX_MACHINE_FAILURES
from sweep.execution.pool.interface import Loss, Task

FIRST_CHUNK_SECONDS = 1.0
LONGEST_CHUNK_SECONDS = 30.0
_SHORTEST_CHUNK_SECONDS = 0.03
_WORKERS_FOR_LONGER_CHUNKS = 1000
_RUNS_OF_UNKNOWN_COST = 64
# A chunk may take this much longer than planned before its actor hands back the rest.
_OVERRUN = 1.5
_PIECES_AFTER_LOSS = 8
# Without --run-timeout a run hangs when it takes far longer than any other of its case. A run that
# goes on to its time limit may rightly take a hundred times as long as one that completes.
_HANG_FACTOR = 200
_LEAST_HANG_SECONDS = 600.0
_FIRST_RUN_SECONDS = 86_400.0


class Backlog:
    """Cases take turns, so that a summary of a running study has something to say about each."""

    def __init__(
        self,
        costs: Sequence[Cost],
        overall: Cost,
        run_timeout: float | None = None,
        *,
        is_inline: bool = False,
    ) -> None:
        """`costs` are by case. They and `overall` are added to, so that a later backlog starts informed."""
        self._is_inline = is_inline
        self._failed = 0
        self._first_taken: float | None = None
        self._spans: deque[Span] = deque()
        self._suspects: deque[Chunk] = deque()
        self._waiting = 0
        self._costs, self._overall = costs, overall
        self._run_timeout = run_timeout
        self._first_result: float | None = None

    def add(self, spans: Iterable[Span]) -> None:
        """Queue runs."""
        for span in spans:
            self._spans.append(span)
            self._waiting += span.stop - span.start

    def spans(self) -> list[Span]:
        """The runs that no worker has been given yet."""
        return list(self._spans)

    def demand(self) -> int:
        """How many workers the waiting runs could keep busy."""
        seconds = self._waiting * self._overall.mean if self._overall.runs else math.inf
        return len(self._suspects) + math.ceil(min(seconds / _SHORTEST_CHUNK_SECONDS, self._waiting))

    def seconds(self) -> float:
        """About how long the waiting runs would take one worker."""
        if self._overall.runs:
            return self._waiting * self._overall.mean
        # None has come back, so they take at least as long as the first has been out.
        return self._waiting * (time.monotonic() - self._first_taken if self._first_taken else 1e-3)

    def take(self, workers: int) -> Task | None:
        """The next chunk."""
        if not (self._suspects or self._spans):
            return None
        self._first_taken = self._first_taken or time.monotonic()
        chunk = self._suspects.popleft() if self._suspects else self._cut(workers)
        alone = count_of(chunk.spans) == 1
        return Task(chunk, timeout=self._hang_seconds(chunk) + (0 if alone else chunk.seconds))

    def give_back(self, task: Task) -> None:
        """Its runs are cut anew, perhaps for more workers."""
        self._put_first(cast(Chunk, task.job).spans)

    def learn(self, result: ChunkResult) -> None:
        """Note what a chunk's runs cost, and take back those that it did not get to."""
        self._first_result = self._first_result or time.monotonic()
        for case, cost in result.costs.items():
            self._costs[case].add(cost)
            self._overall.add(cost)
        self._failed += 0 if result.costs else count_of(result.done)
        self._put_first(result.rest)

    def retry(self, chunk: Chunk, kind: Loss) -> bool:
        """Queue a lost chunk again, in pieces, to close in on a guilty run. False once that is found."""
        runs = count_of(chunk.spans)
        if runs == 1:
            if kind == "machine":
                chunk = replace(chunk, machine_failures=chunk.machine_failures + 1)
            else:
                chunk = replace(chunk, losses=chunk.losses + 1)
            if kind == "hung" or chunk.losses >= MAX_LOSSES or chunk.machine_failures >= MAX_MACHINE_FAILURES:
                return False
            self._suspects.appendleft(chunk)
            return True
        pieces, rest = [], chunk.spans
        while rest:
            piece, rest = split(rest, math.ceil(runs / _PIECES_AFTER_LOSS))
            pieces.append(Chunk(piece, chunk.seconds))
        self._suspects.extendleft(reversed(pieces))
        return True

    def _put_first(self, spans: Sequence[Span]) -> None:
        self._spans.extendleft(reversed(spans))
        self._waiting += count_of(spans)

    def _cut(self, workers: int) -> Chunk:
        seconds = self._chunk_seconds(workers)
        room = MAX_RUNS
        if not self._overall.runs:
            # A run may take hours, and those behind it in its chunk would be hidden from other workers.
            room = min(_RUNS_OF_UNKNOWN_COST, self._waiting if self._is_inline else max(self._failed, 1))
        spans: list[Span] = []
        left = seconds
        while self._spans and room:
            cost = self._costs[self._spans[0].case]
            cost = cost if cost.runs else self._overall
            each = cost.mean if cost.runs else 0.0
            count = min(room, round(left / each)) if each else room
            if count < 1 and spans:
                break
            (taken,), rest = split((self._spans.popleft(),), max(count, 1))
            spans.append(taken)
            self._spans += rest
            room -= taken.stop - taken.start
            left -= (taken.stop - taken.start) * each
        self._waiting -= count_of(spans)
        return Chunk(tuple(spans), _OVERRUN * seconds)

    def _chunk_seconds(self, workers: int) -> float:
        """A quarter of the time spent so far, so a kill never costs much of it; shorter at the very end."""
        elapsed = time.monotonic() - self._first_result if self._first_result else 0.0
        # Many workers get longer chunks, or they would swamp the driver.
        longest = LONGEST_CHUNK_SECONDS * max(1, workers / _WORKERS_FOR_LONGER_CHUNKS)
        seconds = min(max(elapsed / 4, FIRST_CHUNK_SECONDS, workers / 100), longest)
        if workers == 1 or not self._overall.runs:
            return seconds
        fair_share = self._waiting * self._overall.mean / workers
        return min(seconds, max(fair_share / 2, _SHORTEST_CHUNK_SECONDS, workers / 100))

    def _hang_seconds(self, chunk: Chunk) -> float:
        if self._run_timeout:
            return self._run_timeout
        if any(not self._costs[span.case].runs for span in chunk.spans):
            return _FIRST_RUN_SECONDS
        return max(
            _LEAST_HANG_SECONDS, *(_HANG_FACTOR * self._costs[span.case].longest for span in chunk.spans)
        )
