"""Runs a study into a results folder: new, resumed, extended or only asked anew, it is the same loop."""

import logging
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from functools import partial
from pathlib import Path

from sim.errors import CrowdsweepError, InputError
from sim.text import plural
from sweep.execution.chunk import Span, Work
from sweep.execution.executor import Executor
from sweep.files import lock_folder
from sweep.progress import show_progress
from sweep.provenance import Code, this_code
from sweep.reproduction import confirm_reproduced
from sweep.store.assets import store_assets
from sweep.store.encoding import Part, encode_part
from sweep.store.locating import copy_runs, related_folders, results_folder, shard_folder
from sweep.store.manifest import MANIFEST_NAME, CaseProgress, Manifest, new_manifest
from sweep.store.matching import Match
from sweep.store.parts import Parts, Retried
from sweep.store.retrying import runs_to_retry
from sweep.study.checks import check_cases, check_questions
from sweep.study.study import Study

log = logging.getLogger("crowdsweep")

_MANIFEST_SECONDS = 15.0


def run_study(
    study: Study,
    folder: Path | None,
    executor: Executor,
    cases: Iterable[str] | None = None,
    command: str = "",
    sources: Sequence[Path] = (),
    shard: range | None = None,
) -> Path:
    """Check the study, compute those of its runs that the folder lacks, and return the folder.

    Without one, that is the default folder. `cases` is as for `--case`. Runs that one of the `sources` has,
    or by default another default folder of the study's name, are copied and not computed. With a `shard`,
    only those runs of each case are computed.
    """
    chosen, wanted = study.select(cases), new_manifest(study, command)
    if folder is None:
        folder = shard_folder(wanted, shard) if shard else results_folder(wanted)
        sources = related_folders(study.name)
    runs = shard or range(study.runs)
    warnings = _check(Match.of(folder, wanted), chosen, executor)
    with lock_folder(folder):
        match = Match.of(folder, wanted)
        match.require_own()
        retried = runs_to_retry(match, set(chosen), runs)
        if retried or match.lacks_any(chosen, runs):
            confirm_reproduced(match, executor)
        if count := sum(map(len, retried.values())):
            log.info("%s runs that hung or lost their worker are tried again.", f"{count:,}")
        manifest = match.merged()
        manifest.warnings = list(dict.fromkeys([*manifest.warnings, *warnings]))
        try:
            sweep = _Sweep(
                manifest, folder, chosen, runs, executor, [one for one in sources if one != folder], retried
            )
        except OSError as error:
            raise InputError(
                f"{error.filename}: cannot be used ({error.strerror}). Choose another --out."
            ) from None
        executor.keeps_runs_in(folder, command, sweep.stored)
        try:
            sweep.drive()
        except BaseException:
            with suppress(CrowdsweepError):
                sweep.save_manifest()
            raise
        manifest.finished = True
        sweep.save_manifest()
    return folder


def _check(match: Match, cases: list[str], executor: Executor) -> list[str]:
    """Refuse before anything is written, and return the warnings that stay with the results."""
    study, stored = match.wanted.study, match.stored_runs
    match.require_own()
    # A case that has runs passed its checks then, and the manifest has their warnings.
    checked = (
        {case for case in stored if stored[case] >= study.runs or not study.samples}
        if match.earlier
        else set()
    )
    # How the files were read may be the cause of a refusal.
    executor.warn(study.notes)
    warnings = [*study.notes, *check_cases(study, (case for case in cases if case not in checked))]
    earlier = match.earlier.warnings if match.earlier and checked else []
    asked = check_questions(study, cases, {metric.name: metric for metric in match.wanted.declarations})
    executor.warn([*earlier, *warnings, *asked])
    return warnings


class _Sweep:
    """Moves runs from the backlog through the pool into the folder."""

    def __init__(
        self,
        manifest: Manifest,
        folder: Path,
        cases: list[str],
        runs: range,
        executor: Executor,
        sources: list[Path],
        retried: Retried,
    ) -> None:
        self._manifest, self._folder, self._executor = manifest, folder, executor
        self._study = study = manifest.study
        store_assets(folder, study)
        # Before the parts, so that readers know of parts that are being rewritten.
        manifest.write(folder / MANIFEST_NAME)
        self._parts = Parts(folder, manifest, retried)
        manifest.is_being_rewritten = False
        copy_runs(sources, self._parts, manifest, cases, runs)
        executor.has_worked |= any(set(statuses) - {"failed"} for statuses in self._parts.statuses.values())
        pack = partial(encode_part, manifest.schemas)
        self._work = Work([(study, case) for case in cases], pack, bool(manifest.people_columns))
        self._backlog = executor.backlog(self._work)
        self._numbers = {case: number for number, case in enumerate(cases)}
        self._save_due = 0.0
        stop = study.questions.stop
        looks = (
            sorted({study.whole_blocks(runs) for runs in stop.looks(study.runs)}) if stop else [study.runs]
        )
        self._looks = {case: deque(looks) for case in cases}
        """By case, the run count that it is working towards, and those that may follow."""
        self._outstanding = dict.fromkeys(cases, 0)
        self._done = self._wanted = 0
        self._runs = runs
        for case in cases:
            self._aim(case, reached=runs.start)

    def stored(self) -> int:
        return sum(statuses.total() for statuses in self._parts.statuses.values())

    def drive(self) -> None:
        manifest, is_needed = self._manifest, bool(self._backlog.demand())
        if is_needed and (manifest.code is None or manifest.code.digest != this_code().digest):
            # Format 1 did not say which code it was.
            manifest.earlier_code = [*manifest.earlier_code, manifest.code or Code(digest="unknown")]
            manifest.code = this_code()
        self.save_manifest()
        log.info("%s: %s", self._folder, self._describe())
        if not is_needed:
            return
        with show_progress() as show, closing(self._executor.stream(self._work, self._backlog)) as results:
            show(self._study.name, self._done, self._wanted)
            for result in results:
                self._commit(result.packed)
                show(self._study.name, self._done, self._wanted)
                if time.monotonic() > self._save_due:
                    self.save_manifest()

    def save_manifest(self) -> None:
        start = time.monotonic()
        progress = self._manifest.progress
        for case in self._study.cases:
            statuses = self._parts.statuses[case]
            wanted = (
                self._looks[case][0] if case in self._looks else progress.get(case, CaseProgress()).wanted
            )
            runs = statuses.total()
            progress[case] = CaseProgress(runs=runs, wanted=max(wanted, runs), statuses=dict(statuses))
        self._manifest.write(self._folder / MANIFEST_NAME)
        # A study with very many cases has a large manifest; writing it must stay a small part of the work.
        self._save_due = start + max(_MANIFEST_SECONDS, 50 * (time.monotonic() - start))

    def _describe(self) -> str:
        to_go, code = self._wanted - self._done, self._manifest.code
        if not to_go:
            is_other = code is not None and code.digest != this_code().digest
            origin = ", from other code with the same version of the numerics" * is_other
            runs = "its one run is" if self._done == 1 else f"all {self._done:,} runs are"
            return f"{runs} there already{origin}."
        there = plural(self._done, "run is", "runs are")
        start = f"{there} there, {to_go:,} to go" if self._done else f"{plural(to_go, 'run')} to go"
        return f"{start}, and more until [stop] is met." if self._study.questions.stop else f"{start}."

    def _aim(self, case: str, reached: int) -> None:
        """Queue what the case lacks for its next look, passing over looks that are complete and undecided."""
        looks = self._looks[case]
        while True:
            goal = min(looks[0], self._runs.stop)
            gaps = self._parts.missing(case, range(self._runs.start, goal))
            self._outstanding[case] = sum(gap.stop - gap.start for gap in gaps)
            self._wanted += goal - reached
            self._done += goal - reached - self._outstanding[case]
            self._backlog.add(Span(self._numbers[case], gap.start, gap.stop) for gap in gaps)
            if gaps or self._ends(case):
                return
            reached = looks.popleft()

    def _ends(self, case: str) -> bool:
        if len(self._looks[case]) == 1:
            return True
        # Imported late, as only the driver of a study with [stop] needs Polars here.
        from sweep.analysis.stopping import is_settled

        return is_settled(self._manifest, self._parts, case, self._looks[case][0])

    def _commit(self, part: Part) -> None:
        self._parts.commit(part)
        for case, statuses in part.contents.statuses.items():
            self._done += sum(statuses.values())
            self._outstanding[case] -= sum(statuses.values())
            if not self._outstanding[case] and not self._ends(case):
                self._aim(case, reached=self._looks[case].popleft())
