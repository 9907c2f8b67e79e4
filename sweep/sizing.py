"""The smallest door, or the largest crowd, whose verdict is pass."""

import logging
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from sim.errors import CrowdsweepError, InputError
from sim.metric import Metric
from sim.run import NUMERICS_VERSION
from sim.text import plural
from sweep.analysis.folder import ResultsFolder
from sweep.analysis.remedies import more_runs
from sweep.analysis.samples import runs_needed
from sweep.analysis.search import SEVERITY, find_boundary, ladder
from sweep.analysis.verdicts import (
    CAVEAT,
    JUDGEMENT,
    Verdict,
    left_out_note,
    limit_columns,
    pooling_caveat,
    verdicts,
)
from sweep.execution.executor import Executor
from sweep.files import default_folder
from sweep.runner import run_study
from sweep.store.locating import SIZING_PREFIX, related_folders
from sweep.store.manifest import MANIFEST_NAME, read_manifest
from sweep.study.case_names import joined, part_for, without
from sweep.study.cases import refuse_sampled, refuse_varied
from sweep.study.checks import check_cases, check_questions, outputs_of
from sweep.study.design import Design
from sweep.study.identity import digest_of, identities_of
from sweep.study.paths import is_harder_if_higher, is_within, merged
from sweep.study.questions import Limit, Questions
from sweep.study.study import Study

_ANSWER = pl.Schema(
    dict.fromkeys(("case", "path", "sought"), pl.String)
    | dict.fromkeys(("passes", "undecided_low", "undecided_high", "fails"), pl.Float64)
    | {"orderly": pl.Boolean, "preset": pl.String, "caveat": pl.String}
)


logger = logging.getLogger("crowdsweep")


@dataclass(frozen=True)
class Sizing:
    """What `size` found."""

    answers: pl.DataFrame
    """For each case: the `smallest` or `largest` value that `passes`, what is undecided, what `fails`."""
    trials: pl.DataFrame
    """Each value `tried`, with its verdict."""
    folder: Path
    """The results folder, with a case for each value tried."""
    metrics: Mapping[str, Metric] = field(repr=False)


def size(
    study: Study,
    cases: list[str],
    path: str,
    between: tuple[float, float],
    step: float | None,
    folder: Path | None,
    executor: Executor,
    command: str = "",
) -> Sizing:
    """Bisect the range in each case. Every value gets the verdict that `run` would give it."""
    if not study.questions.all_limits:
        raise InputError(
            f"{study.source}: the study has no limit to size against. "
            "Add `limit = SECONDS` at its top, or give --set limit=SECONDS."
        )
    if (kind := study.kind_of(path)) == "other":
        raise InputError(f"--vary {path}: this key takes no number. Choose one such as exits.NAME.width.")
    refuse_varied(study.overrides, [path], "--set")
    refuse_sampled({path: between[0]}, study.samples, "--vary")
    values = ladder(*between, step, whole=kind == "integer")
    metrics = outputs_of(study).columns.run
    executor.warn([*study.notes, *check_questions(study, cases, metrics)])
    trials = _Trials(study, path, values[0], folder, executor, command)
    names = list(dict.fromkeys(without(case, [path]) for case in cases))
    for name in names:
        trials.check(name, (values[0], values[-1]))
    answers = []
    for name in names:
        is_crowd = is_harder_if_higher(path, study.scenario_type)
        found = find_boundary(values, partial(trials.judge, name), smaller_is_harder=not is_crowd)
        sought, undecided = (
            "smallest" if found.smaller_is_harder else "largest",
            found.undecided or (None, None),
        )
        preset = study.preset_of(trials.originals[name][0])
        caveat = f"{CAVEAT}{pooling_caveat(_freed(study, path))} {trials.fire_caveat(name)}".strip()
        answers.append(
            (name, path, sought, found.passes, *undecided, found.fails, found.is_orderly, preset, caveat)
        )
    schema: dict[str, Any] = {"case": pl.String, "tried": pl.Float64, **JUDGEMENT} | limit_columns(
        study.questions, metrics
    )
    tried = pl.DataFrame(trials.rows, schema).sort(
        pl.col("case").cast(pl.Enum(names)), "tried", maintain_order=True
    )
    return Sizing(pl.DataFrame(answers, _ANSWER, orient="row"), tried, trials.folder, metrics)


class _Trials:
    """One study that gains a case with each value tried, so that its folder resumes like any other."""

    def __init__(
        self, study: Study, path: str, lowest: float, folder: Path | None, executor: Executor, command: str
    ) -> None:
        self._study, self._path, self._executor, self._command = _freed(study, path), path, executor, command
        self._runs_per_kept = study.runs // self._study.runs
        """Above 1 if the design has runs that no verdict needs."""
        self.rows: list[dict[str, Any]] = []
        self.originals: dict[str, list[str]] = {}
        """The study's cases, by the name that they have without the path."""
        for case in study.cases:
            self.originals.setdefault(without(case, [path]), []).append(case)
        self._sources = [] if folder else related_folders(study.name)
        self.folder = folder or self._default_folder(lowest)
        self._tried = dict.fromkeys(self._tried_before())

    def check(self, name: str, values: Iterable[float]) -> None:
        study = self._study_of([(name, value) for value in values])
        if not (limits := study.questions.all_limits):
            raise InputError(
                f"case {name}: no limit is for this case. Add it to a limit's cases, or use --case."
            )
        percentile = max(limit.percentile for limit in limits.values())
        if study.runs < (needed := runs_needed(study, percentile)):
            raise InputError(
                f"runs = {study.runs * self._runs_per_kept}: nothing can pass, since p{percentile:g} has "
                f"no upper end with fewer than {needed * self._runs_per_kept:,} runs. {more_runs(study)}"
            )
        self._executor.warn(check_cases(study, study.cases))

    def judge(self, name: str, value: float) -> tuple[Verdict, float]:
        """The worst of the limits' verdicts, and how far the worst estimate lies beyond its limit."""
        self._tried[name, value] = None
        study, case = self._study_of(self._tried), self._case(name, value)
        run_study(study, self.folder, self._executor, [case], self._command, self._sources)
        results = ResultsFolder(self.folder)
        failed = results.collect(results.runs().filter(case=case, status="failed").select("error"))["error"]
        if errors := Counter(failed):
            raise CrowdsweepError(
                f"{case}: {plural(errors.total(), 'run')} failed, most with: {errors.most_common(1)[0][0]}"
            )
        rows = verdicts(results, case).to_dicts()
        for key, limit in study.questions.all_limits.items():
            if limit.is_for(case) and limit.metric not in [row["metric"] for row in rows]:
                raise InputError(
                    f"{key}.metric = {limit.metric!r}: no run of {case} has a value for it. Choose another."
                )
        for metric in dict.fromkeys(row["metric"] for row in rows):
            if runs := results.runs_without(metric).get(case):
                self._executor.warn([f"{case}: {left_out_note(metric, runs)}."])
        self.rows += [row | {"case": name, "tried": value} for row in rows]
        verdict: Verdict = max((row["verdict"] for row in rows), key=SEVERITY.__getitem__)
        logger.info(f"{name}: {self._path} = {value}: {verdict}")
        return verdict, max(map(_excess, rows))

    def fire_caveat(self, name: str) -> str:
        """Over all the values that were tried."""
        cases = [self._case(name, row["tried"]) for row in self.rows if row["case"] == name]
        return ResultsFolder(self.folder).fire_caveat(list(dict.fromkeys(cases)))

    def _case(self, name: str, value: float) -> str:
        return joined([name, part_for(self._path, value)])

    def _study_of(self, tried: Iterable[tuple[str, float]]) -> Study:
        study, order = self._study, list(self.originals)
        names = {
            self._case(*pair): pair
            for pair in sorted(tried, key=lambda pair: (order.index(pair[0]), pair[1]))
        }
        cases = {}
        for case, (name, value) in names.items():
            original = study.cases[self.originals[name][-1]]
            cases[case] = replace(original, values=merged(original.values, {self._path: value}))

        def narrowed(limit: Limit) -> Limit | None:
            own = tuple(
                case for case, (name, _) in names.items() if any(map(limit.is_for, self.originals[name]))
            )
            return limit.model_copy(update={"cases": own if limit.cases else ()}) if own else None

        asked = study.questions
        limits = {name: own for name, limit in asked.limits.items() if (own := narrowed(limit))}
        questions = Questions(limit=asked.limit and narrowed(asked.limit), limits=limits, stop=asked.stop)
        return replace(study, cases=cases, questions=questions, notes=())

    def _default_folder(self, value: float) -> Path:
        """Named after all that the runs depend on, apart from the path's value."""
        identities = identities_of(self._study_of((name, value) for name in self.originals))
        values = [
            sorted((path, text) for path, text in identity.values.items() if not is_within(path, self._path))
            for identity in identities.values()
        ]
        digest = digest_of([NUMERICS_VERSION, self._path, list(self.originals), values])
        return default_folder(SIZING_PREFIX + self._study.name, digest)

    def _tried_before(self) -> Iterator[tuple[str, float]]:
        """Whatever else the folder holds makes `run_study` refuse it."""
        stored = read_manifest(self.folder) if (self.folder / MANIFEST_NAME).is_file() else None
        for case, own in stored.study.cases.items() if stored else ():
            name, value = without(case, [self._path]), own.values.get(self._path)
            if name in self.originals and isinstance(value, int | float):
                yield name, value


def _freed(study: Study, path: str) -> Study:
    """Without whatever distribution `[vary]` has for the path."""
    draws = {drawn: distribution for drawn, distribution in study.draws.items() if drawn != path}
    freed = replace(study, draws=draws, listed_paths=tuple(dict.fromkeys([*study.listed_paths, path])))
    unknown = tuple(one for one in study.unknown if one != path)
    freed = replace(freed, unknown=unknown, design=study.design.among(draws))
    if study.design.kind == "saltelli":
        return replace(freed, design=freed.design.plain(), runs=study.runs // study.block_runs)
    return freed if draws or study.samples else replace(freed, design=Design())


def _excess(row: Mapping[str, Any]) -> float:
    if row["value"] is None:
        return math.inf
    excess: float = (row["value"] - row["limit"]) / (abs(row["limit"]) or 1)
    return -excess if row.get("bound") == "at_least" else excess
