"""A results folder as analysis sees it: the runs committed at one moment, scanned lazily."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from sim.errors import InputError, suggest
from sim.metric import Metric, by_name
from sweep.analysis.estimators import Sample, Sampling
from sweep.analysis.fire_notes import coverage, fire_caveat, fire_notes
from sweep.analysis.rows import OrderedRows, QueriedRows, StoredRows, collect, scan
from sweep.analysis.samples import STATUSES, sampling_of, split_into_samples
from sweep.files import require_utf8
from sweep.store.encoding import Stretch
from sweep.store.manifest import CaseProgress
from sweep.store.verifying import people_file, verified
from sweep.study.case_names import has_parts
from sweep.study.checks import limit_warnings, outputs_of, unchosen_default
from sweep.study.messages import validated
from sweep.study.python_values import plain
from sweep.study.questions import Questions, check_names

_MOST_LEADING_ROWS = 24
_TYPES = {"integer": pl.Int64, "number": pl.Float64, "text": pl.String, "switch": pl.Boolean}


class ResultsFolder:
    """Parts that a running study commits later are not seen, so that all answers agree with each other.

    Opening it raises `InputError` if a part is damaged, of another study, or repeats runs.
    """

    def __init__(self, path: PathLike[str] | str, limit: float | Mapping[str, Any] | None = None) -> None:
        """`limit` is laid over the study's own: a value, or keys of the table `[limit]`.

        Without one, a `path` that has a `limit` of its own, as `crowdsweep.Results` may, brings that along.
        """
        limit = getattr(path, "limit", None) if limit is None else limit
        self.path = Path(path)
        require_utf8(self.path.absolute())
        self._verified = verified(self.path)
        self._inventory = self._verified.inventory()
        self.manifest, self.stray_files = self._verified.manifest, self._verified.stray_files
        self.metrics = by_name(*self.manifest.declarations)
        self.study = self.manifest.study
        self.has_own_limits = limit is None
        if limit is not None:
            self.study = replace(self.study, questions=self._with_limit(limit))
        self.questions = self.study.questions
        self.is_saltelli = self.study.design.kind == "saltelli"
        self._run_parts = list(self._inventory.heights)
        self._people_parts = [part for part in map(people_file, self._run_parts) if part.exists()]
        self.lacks_some_people = bool(self.manifest.people_columns) and len(self._people_parts) < len(
            self._run_parts
        )

    def _with_limit(self, limit: float | Mapping[str, Any]) -> Questions:
        questions, given = self.study.questions, plain(limit, "limit")
        own = questions.limit.model_dump(mode="json", exclude_defaults=True) if questions.limit else {}
        try:
            asked = validated(
                Questions, {"limit": own | (given if isinstance(given, dict) else {"value": given})}
            )
            check_names(asked, self.metrics, self.study.case_names)
        except InputError as error:
            is_about_value = isinstance(given, dict) or str(error).startswith(("limit =", "limit.value"))
            spelling = f""" Write it as --limit '{{ value = {given}, metric = "NAME" }}'."""
            raise InputError(f"--{error}{'' if is_about_value else spelling}") from None
        return questions.model_copy(update={"limit": asked.limit})

    @property
    def is_outdated(self) -> bool:
        """Whether a later command has rewritten or set aside parts that this one would read."""
        return not all(part.exists() for part in self._run_parts)

    def runs(self) -> pl.LazyFrame:
        """A row for each run."""
        return scan(self._run_parts) if self._run_parts else _empty(self.manifest.columns)

    def people(self) -> pl.LazyFrame | None:
        """A row for each person in each run, if the study kept them and none is lost."""
        return self._people

    @cached_property
    def _people(self) -> pl.LazyFrame | None:
        """They can be a thousand times the size of the runs, so only an answer from them checks them."""
        if not self.manifest.people_columns or self.lacks_some_people:
            return None
        self._verified.verify_people()
        return scan(self._people_parts) if self._people_parts else _empty(self.manifest.people_columns)

    def first_run(self, case: str) -> int:
        """The lowest number among the case's runs, which is not 0 in a shard."""
        return self._inventory.pieces[case][0].start

    def drawn_runs(self) -> pl.LazyFrame:
        """The runs that are a fair sample of the study: of a Saltelli design, only the A points."""
        return self.runs().filter(pl.col("design.role") == "A") if self.is_saltelli else self.runs()

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Carry out a query on this folder's parts."""
        return collect(query)

    @cached_property
    def has_fires(self) -> bool:
        return any(metric.includes_casualties for metric in self.metrics.values())

    @cached_property
    def _fire_coverage(self) -> pl.DataFrame:
        return self.collect(coverage(self.runs()))

    @cached_property
    def fire_notes(self) -> list[str]:
        """The height, the dose form and the people whom the data missed. Empty without a fire."""
        return fire_notes(self.study, self._fire_coverage, self.cases) if self.has_fires else []

    def fire_caveat(self, cases: Sequence[str]) -> str:
        """The same for some cases, with what their fires lack."""
        return fire_caveat(self.study, self._fire_coverage, cases) if self.has_fires else ""

    @cached_property
    def statuses(self) -> pl.DataFrame:
        """For each case that has runs, how many there are and how many ended in each way."""
        possible = [status for status in STATUSES if status != "casualties" or self.has_fires]
        counts = {case: self._inventory.statuses[case] for case in self.cases}
        rows = [(case, own.total(), *(own[status] for status in possible)) for case, own in counts.items()]
        schema: dict[str, Any] = {"case": pl.String} | dict.fromkeys(("runs", *possible), pl.Int64)
        return pl.DataFrame(rows, schema, orient="row")

    @cached_property
    def lost_runs(self) -> dict[str, int]:
        """By case, how many runs the manifest has counted that are no longer in the folder."""
        found = self._inventory.statuses
        lost = {
            case: progress.runs - found[case].total() for case, progress in self.manifest.progress.items()
        }
        return {case: count for case, count in lost.items() if count > 0}

    @cached_property
    def gaps(self) -> dict[str, list[Stretch]]:
        """By case, the runs that were asked for and are not here, as in a shard or a merge of some shards."""
        inventory, gaps = self._inventory, {}
        for case in self.cases:
            wanted = self.manifest.progress.get(case, CaseProgress()).wanted
            if own := inventory.missing(case, range(max(wanted, inventory.pieces[case][-1].stop))):
                gaps[case] = own
        return gaps

    def gap_caveat(self, case: str) -> str:
        """A sentence, if the case lacks runs."""
        lacking = sum(gap.stop - gap.start for gap in self.gaps.get(case, ()))
        return f"The folder lacks {lacking:,} of the runs that were asked for." if lacking else ""

    @cached_property
    def cases(self) -> list[str]:
        """The cases that have runs, in the study's order."""
        return [case for case in self.study.cases if self._inventory.statuses[case]]

    @cached_property
    def alarms(self) -> list[tuple[Metric, dict[str, int]]]:
        """Each metric with a `warning` that is above zero somewhere, and in how many runs of each case.

        The warning is the one for this study, which may not ask about the metric's topic.
        """
        topics = {self.metrics[name].topic for name in self._asked_metrics} - {""}
        watched = [
            metric
            if metric.topic in topics
            else replace(metric, warning=metric.warning_off_topic or metric.warning)
            for metric in self.metrics.values()
            if metric.warning
        ]
        counts = ((pl.col(metric.name) > 0).sum() for metric in watched)
        found = (
            self.collect(self.runs().group_by("case").agg(counts)).sort(self.case_order())
            if watched
            else None
        )
        return [
            (metric, runs)
            for metric in watched
            if found is not None
            and (runs := {case: n for case, n in found.select("case", metric.name).rows() if n})
        ]

    @property
    def _asked_metrics(self) -> list[str]:
        """Those that the study shows, judges, stops on or sets beside a reference."""
        reference = self.questions.reference
        compared = {name for case in self.cases for name in reference.values_for(case)} if reference else ()
        return [*self.leading_metrics, *(name for name in compared if name in self.metrics)]

    def runs_without(self, metric: str) -> dict[str, int]:
        """By case, how many runs finished without a value for it. No statistic and no verdict counts them."""
        finished = ["complete", *["casualties"] * self.metrics[metric].includes_casualties]
        lacking = self.drawn_runs().filter(pl.col(metric).is_null(), pl.col("status").is_in(finished))
        counts = self.collect(lacking.group_by("case").len().sort(self.case_order()))
        return {case: count for case, count in counts.rows() if self.has_metric(case, metric)}

    @cached_property
    def study_warnings(self) -> list[str]:
        """Those from loading and checking the study, and those about its limits."""
        return [*self.manifest.warnings, *limit_warnings(self.study, self.cases, self.metrics)]

    def unchosen_default(self, case: str) -> str | None:
        """A study's own limit is refused for this. One that is asked of stored runs can only be qualified."""
        return None if self.has_own_limits else unchosen_default(self.study, case)

    def case_order(self) -> pl.Expr:
        """Sorts rows as the study lists its cases."""
        return pl.col("case").cast(pl.Enum(self.study.case_names))

    def preset_of(self, case: str) -> str | None:
        return self.manifest.presets.get(case)

    def choose_case(self, name: str, option: str) -> str:
        """The case of this name, or the only one that has it as a part of its name."""
        found = [name] if name in self.cases else [case for case in self.cases if has_parts(case, name)]
        if len(found) != 1:
            cause = "several cases have this in their name" if found else "no case of this name has runs"
            raise InputError(f"{option} {name}: {cause}. {suggest(name, found or self.cases)}")
        return found[0]

    def choose_metrics(self, patterns: Sequence[str] | None) -> list[str]:
        """The metrics that these names or patterns pick; all by default."""
        known = list(self.metrics)
        if not patterns:
            return known
        chosen = []
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            found = [pattern] if pattern in known else [name for name in known if fnmatchcase(name, pattern)]
            if not found:
                raise InputError(
                    f"--metric {pattern}: the runs have no such metric. {suggest(pattern, known)}"
                )
            chosen += found
        return list(dict.fromkeys(chosen))

    @cached_property
    def main_metric(self) -> str:
        """What the study is about: its first limit's metric, its first main one, or the first headline."""
        if limits := self.questions.all_limits:
            return next(iter(limits.values())).metric
        if self.questions.main_metrics:
            return self.choose_metrics(self.questions.main_metrics)[0]
        return next(
            (name for name, metric in self.metrics.items() if metric.headline), next(iter(self.metrics))
        )

    @property
    def lower_is_worse(self) -> bool:
        """Of the main metric: as its limit has it, or else as it is declared."""
        metric = self.metrics[self.main_metric]
        limits = self.questions.limit_on(metric.name)
        return limits[0].bound_on(metric) == "at_least" if limits else metric.worse == "lower"

    @cached_property
    def leading_metrics(self) -> list[str]:
        """The main metric, and the study's other `main_metrics` or else the headlines, if they are few."""
        watched = [self.questions.stop.metric] if self.questions.stop else []
        watched += [limit.metric for limit in self.questions.all_limits.values()]
        own = [name for name, metric in self.metrics.items() if metric.headline]
        others = self.questions.main_metrics or (
            own if len(own) * len(self.cases) <= _MOST_LEADING_ROWS else ()
        )
        return self.choose_metrics([self.main_metric, *watched, *others])

    def sampling(self, runs: int) -> Sampling:
        """How the intervals of a case with so many runs must be computed."""
        return sampling_of(self.study, runs)

    def samples(
        self, metrics: Sequence[str | Metric], runs: pl.LazyFrame | None = None, *, for_verdict: bool = False
    ) -> Iterator[tuple[str, str, Sample]]:
        """`(case, metric, sample)` wherever the metric applies, by metric and then by case.

        `runs` replaces the drawn runs; it needs `case`, `run`, `status`, `end_time` and the metrics.
        """
        if runs is None and not self.cases:
            return
        declared = [self.metrics[metric] if isinstance(metric, str) else metric for metric in metrics]
        rows: OrderedRows
        if runs is None and not self.is_saltelli:
            rows = StoredRows(self._inventory, self.cases)
        else:
            rows = QueriedRows(self.drawn_runs() if runs is None else runs, self.case_order())
        for case, metric, sample in split_into_samples(self.study, rows, declared, for_verdict=for_verdict):
            if not sample.censored_count or self.has_metric(case, metric):
                yield case, metric, sample

    def samples_of(self, metric: str, *, for_verdict: bool = False) -> dict[str, Sample]:
        """One metric's sample in each case where it applies."""
        return {case: sample for case, _, sample in self.samples([metric], for_verdict=for_verdict)}

    def has_metric(self, case: str, metric: str) -> bool:
        """Whether the case's model or measures fill the column at all."""
        return metric not in self._absent_metrics.get(case, ())

    @cached_property
    def _absent_metrics(self) -> dict[str, list[str]]:
        absent = self.manifest.absent_metrics
        return outputs_of(self.study).absent if absent is None else absent


def _empty(columns: Mapping[str, str]) -> pl.LazyFrame:
    return pl.LazyFrame(schema={name: _TYPES[kind] for name, kind in columns.items()})
