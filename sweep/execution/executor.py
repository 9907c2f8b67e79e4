"""Computes runs for every command, under one set of rules for failures, lost workers and timeouts."""

import logging
import sys
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, closing, nullcontext, redirect_stdout
from pathlib import Path
from typing import NamedTuple, Self, cast

from sim.errors import CrowdsweepError, InputError
from sweep.execution.backlog import Backlog
from sweep.execution.chunk import Chunk, ChunkResult, Cost, Span, Work, count_of, runs_in
from sweep.execution.failures import HUNG, KILLED, MachineError
from sweep.execution.pool.engine import Engine, open_pool
from sweep.execution.pool.interface import Done, Lost, Pool
from sweep.execution.records import RunRecord
from sweep.execution.resuming import ClosingMessage, Kept
from sweep.progress import show_progress
from sweep.study.load import in_case
from sweep.study.memory import check_memory
from sweep.study.study import Study

log = logging.getLogger("crowdsweep")

FAILURES_BEFORE_GIVING_UP = 8


class Request(NamedTuple):
    """Consecutive runs of one case, measured by the study's plug-ins."""

    study: Study
    case: str
    runs: range


class Executor(ExitStack):
    """Serves one command. Its pool starts only once there is a run to compute, and ends with the block."""

    def __init__(self, engine: Engine) -> None:
        super().__init__()
        self.engine = engine
        self.has_worked = False
        """Whether any run is known to work. Until then failures are held back, and may stop the command."""
        self._pool: Pool | None = None
        self._costs: defaultdict[tuple[str, str], Cost] = defaultdict(Cost)
        self._overall = Cost()
        self._warmed: set[tuple[str, str]] = set()
        self._warned: set[str] = set()
        self._error_shown = False
        self._closing = ClosingMessage()
        self.push(lambda _, end, __: self._closing.close(end))

    def __enter__(self) -> Self:
        return self

    @property
    def pool(self) -> Pool:
        if self._pool is None:
            if not self.engine.inline:
                self._closing.watch()
            # Ray prints news of dead workers to standard output, which is for results.
            self.enter_context(redirect_stdout(sys.stderr))
            self._pool = self.enter_context(open_pool(self.engine))
        return self._pool

    def keeps_runs_in(self, folder: Path, command: str, count: Callable[[], int]) -> None:
        """For the message with which the command ends if it is interrupted or the machine fails."""
        self._closing.keep(Kept(folder, command, count))

    def evaluate(
        self,
        requests: Sequence[Request],
        *,
        keep_people: bool = False,
        title: str | None = None,
        on_runs: Callable[[list[tuple[int, RunRecord]]], None] | None = None,
    ) -> list[list[RunRecord]]:
        """The records of each request, in order. With a `title`, progress is shown.

        `on_runs` gets the records as they come, each with its request's place.
        """
        work = Work([(request.study, request.case) for request in requests], list, keep_people)
        backlog = self.backlog(work)
        backlog.add(Span(place, runs.start, runs.stop) for place, (*_, runs) in enumerate(requests) if runs)
        found: list[dict[int, RunRecord]] = [{} for _ in requests]
        done, total = 0, sum(len(request.runs) for request in requests)
        with (
            show_progress() if title else nullcontext() as show,
            closing(self.stream(work, backlog)) as results,
        ):
            for result in results:
                arrived = [
                    (place, record)
                    for (place, _), record in zip(runs_in(result.done), result.packed, strict=True)
                ]
                for place, record in arrived:
                    found[place][record.row["run"]] = record
                done += len(arrived)
                if show and title:
                    show(title, done, total)
                if on_runs:
                    on_runs(arrived)
        return [
            [records[run] for run in request.runs] for request, records in zip(requests, found, strict=True)
        ]

    def warn(self, warnings: Iterable[str]) -> None:
        """Log those that this command has not logged yet."""
        for warning in warnings:
            if warning not in self._warned:
                self._warned.add(warning)
                log.warning("%s", warning)

    def backlog(self, work: Work) -> Backlog:
        """An empty one that knows what such runs have cost so far."""
        costs = [self._costs[study.name, case] for study, case in work.cases]
        return Backlog(costs, self._overall, self.engine.run_timeout, is_inline=self.engine.inline)

    def stream(self, work: Work, backlog: Backlog) -> Generator[ChunkResult, None, None]:
        """Each chunk as it finishes. The caller may add to the backlog in between."""
        if not (spans := backlog.spans()):
            return
        if self._pool is None:
            self._check_memory(work, spans)
        studies = {id(study): study for study, _ in work.cases}.values()
        self.pool.share(asset for study in studies for asset in study.assets.values())
        self._warm_up(work.cases[span.case] for span in spans)
        held: list[ChunkResult] = []
        left_out: list[str] = []
        with closing(self.pool.stream(backlog, work)) as events:
            for event in events:
                if isinstance(event, Done):
                    result = event.result
                elif (result := self._after_loss(event, work, backlog, left_out)) is None:
                    if len(left_out) >= FAILURES_BEFORE_GIVING_UP:
                        break
                    continue
                backlog.learn(result)
                held.append(result)
                self.has_worked = self.has_worked or bool(result.costs)
                if self.has_worked:
                    yield from map(self._announced, held)
                    held = []
                else:
                    _give_up_if_hopeless(held, spans)
        if left_out:
            raise MachineError(
                "The work is unfinished, as the machine kept failing, which is no result of a run. "
                f"The first: {left_out[0]}. If memory is short, lower --workers."
            )

    def _after_loss(
        self, loss: Lost, work: Work, backlog: Backlog, left_out: list[str]
    ) -> ChunkResult | None:
        chunk = cast(Chunk, loss.task.job)
        if backlog.retry(chunk, loss.kind):
            if loss.kind == "machine":
                self.warn([f"A machine failed ({loss.cause}). Its chunks will be computed again."])
            else:
                log.warning("A worker was lost (%s). Its chunk will be computed again.", loss.cause)
            return None
        if loss.kind != "machine":
            return chunk.given_up(work, HUNG if loss.kind == "hung" else KILLED)
        ((case, run),) = runs_in(chunk.spans)
        left_out.append(f"case {work.cases[case][1]}, run {run}: {loss.cause}")
        return None

    def _check_memory(self, work: Work, spans: Sequence[Span]) -> None:
        workers = min(self.engine.local_workers, count_of(spans))
        for study, case in (work.cases[number] for number in sorted({span.case for span in spans})):
            try:
                scenario = study.typical_scenario(case)
            except InputError:
                continue  # Values that make no scenario are for their runs to report.
            try:
                check_memory(scenario, workers)
            except InputError as error:
                raise in_case(error, study, case).within(study.source) from None

    def _warm_up(self, cases: Iterable[tuple[Study, str]]) -> None:
        for study, case in cases:
            if (study.name, case) not in self._warmed:
                self._warmed.add((study.name, case))
                self.pool.warm_up(study, case)

    def _announced(self, result: ChunkResult) -> ChunkResult:
        if result.error and not self._error_shown:
            self._error_shown = True
            log.warning("A run failed, and the others go on. %s", result.error)
        return result


def _give_up_if_hopeless(failed: list[ChunkResult], spans: Sequence[Span]) -> None:
    """Failures come back fastest, so the verdict waits for the very first run."""
    first = next((result for result in failed if result.done[0][:2] == spans[0][:2]), None)
    if first and sum(count_of(result.done) for result in failed) >= min(
        FAILURES_BEFORE_GIVING_UP, count_of(spans)
    ):
        raise CrowdsweepError(
            "The first runs all failed, so the work was stopped and they were not stored. "
            f"The first: {first.error}"
        )
