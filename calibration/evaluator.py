"""Runs parameter sets through the executor, or finds their runs in the journal."""

import math
import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from calibration.curves import CurveMeasure, columns_of, is_reached, speeds_at
from calibration.journal import Journal, Observation, RunKey
from calibration.loss import Estimates, Floats, estimate
from calibration.problem import Place, Problem, Purpose, Values
from calibration.tables import Target
from sweep.analysis.estimators import Sample, Sampling
from sweep.execution.executor import Executor, Request
from sweep.execution.failures import is_worth_another_try
from sweep.execution.records import RunRecord
from sweep.study.plugins.plugin import Plugin

_RUNS_OF_A_CASE = 1_000_000
"""Cases share their random numbers run by run, so those that must not are this far apart."""


class Batch(NamedTuple):
    """The runs of one parameter set. No values stand for the studies as they were before the fit."""

    values: Values
    seed: int
    runs: Mapping[Place, int]
    is_independent: bool = False
    """Whether no two runs share a draw, like real recordings, whatever their cases and the study's design."""


class Evaluator:
    """Turns parameter sets into estimates. How it splits the work changes no result."""

    def __init__(self, problem: Problem, journal: Journal, executor: Executor) -> None:
        self._problem = problem
        self._journal = journal
        self._executor = executor
        for stale in [key for key, seen in journal.known.items() if is_worth_another_try(seen.error)]:
            del journal.known[stale]
        executor.has_worked |= any(
            seen.status not in ("refused", "failed") for seen in journal.known.values()
        )
        of_case: dict[tuple[str, str], list[Target]] = {}
        for target in problem.file.targets:
            for case in problem.cases[target.place]:
                of_case.setdefault((target.place[0], case), []).append(target)
        self._columns = {
            key: {name: n for n, name in enumerate(dict.fromkeys(c for t in own for c in columns_of(t)))}
            for key, own in of_case.items()
        }
        self._curves = {
            (study, case): Plugin.of(CurveMeasure(curves, problem.studies[study].typical_scenario(case)))
            for (study, case), own in of_case.items()
            if (curves := [target for target in own if target.axis])
        }
        self._first_runs = {key: number * _RUNS_OF_A_CASE for number, key in enumerate(of_case)}
        self._busy_seconds = self._actor_seconds = self._counted_until = 0.0
        self._used: set[RunKey] = set()

    def batch(self, values: Values, purpose: Purpose, share: float = 1.0) -> Batch:
        """A share of the purpose's runs, for the fitted targets or, in the check, for all."""
        problem = self._problem
        targets = problem.file.targets if purpose == "check" else problem.fitted
        places = sorted({target.place for target in targets})
        runs = {place: math.ceil(share * problem.runs(place[0], purpose)) for place in places}
        return Batch(values, problem.seed(purpose), runs)

    def evaluate(self, sets: Sequence[Values], purpose: Purpose, *, share: float = 1.0) -> list[Estimates]:
        """Estimates of the targets from each set's `batch`. Every set gets the same seeds."""
        targets = self._problem.file.targets if purpose == "check" else self._problem.fitted
        observed = self.observe([self.batch(values, purpose, share) for values in sets], targets)
        return [self.estimates(targets, runs, with_intervals=purpose == "check") for runs in observed]

    def observe(self, batches: Sequence[Batch], targets: Sequence[Target]) -> list[list[Floats]]:
        """For each batch and target, its value in each run; NaN if the run did not finish with one."""
        wanted = dict.fromkeys(
            key
            for batch in batches
            for place in batch.runs
            for case in self._problem.cases[place]
            for key in self._keys(batch, place, case)
        )
        self._used.update(wanted)
        independent = {batch.seed for batch in batches if batch.is_independent}
        self._run([key for key in wanted if not self._is_known(key)], independent)
        return [self._values(batch, targets) for batch in batches]

    def estimates(
        self, targets: Sequence[Target], runs: Sequence[Floats], *, with_intervals: bool = False
    ) -> Estimates:
        """From what `observe` gave for one batch. Nothing is known of a run without a value."""
        samples = []
        for target, found in zip(targets, runs, strict=True):
            study = self._problem.studies[target.place[0]]
            lower, upper = (np.where(np.isnan(found), end, found) for end in (-np.inf, np.inf))
            sampling = Sampling(study.block_runs, study.design.replicates)
            samples.append(Sample(lower, upper, np.arange(len(found)), sampling))
        return estimate(targets, samples, with_intervals=with_intervals)

    def beyond_reach(self, batch: Batch) -> list[Target]:
        """The points of speed curves at densities or headways that a computed batch never had."""
        points = [target for target in self._problem.file.targets if target.axis not in (None, "time")]
        sums = {curve: self._summed(batch, t, {}) for curve, t in {t.curve: t for t in points}.items()}
        return [point for point in points if not is_reached(sums[point.curve], point.at)]

    def statuses(self) -> Counter[str]:
        """How many of the runs used so far ended in each way."""
        return Counter(self._journal.known[key].status for key in self._used)

    def first_error(self, status: str) -> str:
        """The message of the first run that was `refused` or `failed`."""
        known = self._journal.known
        return known[min(key for key in self._used if known[key].status == status)].error

    def busy_share(self) -> float | None:
        """The share of their time, from the first run to the last, that the actors spent in runs."""
        return self._busy_seconds / self._actor_seconds if self._actor_seconds else None

    def _keys(self, batch: Batch, place: Place, case: str) -> list[RunKey]:
        first = self._first_runs[place[0], case] if batch.is_independent else 0
        runs = range(first, first + batch.runs[place])
        return [RunKey(batch.values, place[0], batch.seed, case, run) for run in runs]

    def _is_known(self, key: RunKey) -> bool:
        # Format 1 stored a metric once for each of its targets, and such a row cannot be read by column.
        seen = self._journal.known.get(key)
        return seen is not None and len(seen.values) == len(self._columns[key.study, key.case])

    def _values(self, batch: Batch, targets: Sequence[Target]) -> list[Floats]:
        tables: dict[tuple[Place, str], Floats] = {}
        alike: dict[object, list[int]] = {}
        for number, target in enumerate(targets):
            alike.setdefault((target.curve, target.time), []).append(number)
        found: dict[int, Floats] = {}
        for numbers in alike.values():
            first = targets[numbers[0]]
            sums = self._summed(batch, first, tables)
            if first.axis in (None, "time"):
                found |= dict.fromkeys(numbers, sums[:, 0])
            else:
                speeds = speeds_at(sums, [targets[number].at for number in numbers])
                found |= dict(zip(numbers, speeds.T, strict=True))
        return [found[number] for number in range(len(targets))]

    def _summed(self, batch: Batch, target: Target, tables: dict[tuple[Place, str], Floats]) -> Floats:
        """The target's columns in each run, added up over its cases. `tables` keeps what was looked up."""
        place, names, parts = target.place, columns_of(target), []
        for case in self._problem.cases[place]:
            columns = self._columns[place[0], case]
            if (place, case) not in tables:
                seen = (self._journal.known[key] for key in self._keys(batch, place, case))
                rows = [one.values if one.status == "complete" else [None] * len(columns) for one in seen]
                tables[place, case] = np.array(rows, float)
            parts.append(tables[place, case][:, [columns[name] for name in names]])
        return parts[0] if len(parts) == 1 else np.sum(parts, axis=0)

    def _run(self, keys: list[RunKey], independent: set[int]) -> None:
        requests, firsts = [], []
        for (values, name, seed), alike in groupby(keys, key=lambda key: key[:3]):
            study = self._problem.study_at(name, values).with_seed(seed)
            study = replace(study, design=study.design.plain(), unknown=()) if seed in independent else study
            for (case, _), consecutive in groupby(
                enumerate(alike), key=lambda pair: (pair[1].case, pair[1].run - pair[0])
            ):
                own, curves = [key for _, key in consecutive], self._curves.get((name, case))
                measured = replace(study, plugins=(*study.plugins, curves)) if curves else study
                requests.append(Request(measured, case, range(own[0].run, own[-1].run + 1)))
                firsts.append(own[0])
        self._executor.evaluate(requests, on_runs=partial(self._record, firsts))

    def _record(self, firsts: list[RunKey], arrived: list[tuple[int, RunRecord]]) -> None:
        observations = {}
        for place, record in arrived:
            key, row = firsts[place]._replace(run=record.row["run"]), record.row
            found = (row.get(metric) for metric in self._columns[key.study, key.case])
            values = tuple(
                None if value is None or not math.isfinite(value) else float(value) for value in found
            )
            observations[key] = Observation(
                "refused" if record.is_refused else row["status"], values, row.get("error", "")
            )
            self._busy_seconds += row.get("meta.seconds", 0.0)
        self._journal.add(observations)
        now = time.perf_counter()
        elapsed = now - self._counted_until if self._counted_until else self._busy_seconds
        self._actor_seconds += elapsed * self._executor.pool.size
        self._counted_until = now
