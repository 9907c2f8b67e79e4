"""Runs a calibration in its folder, and writes the result there."""

import io
import time
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from calibration import cautions
from calibration.determinacy import combinations, findings
from calibration.evaluator import Evaluator
from calibration.fitted_cases import what_is_fitted
from calibration.fitting import Fitted, fit
from calibration.frames import (
    combinations_frame,
    errors_frame,
    parameters_frame,
    targets_frame,
    trials_frame,
    values_frame,
)
from calibration.journal import open_journal
from calibration.problem import Problem, Values
from calibration.record import RECORD_NAME, Diagnostics, Fit, Record, differences, new_record, read_record
from calibration.result import (
    FRAMES,
    PARAMETERS_NAME,
    PLAUSIBLE_NAME,
    CalibrationResult,
    is_calibration,
    read_calibration,
)
from sim import run as single
from sim.errors import InputError
from sweep.execution.executor import Executor
from sweep.execution.pool.engine import Engine
from sweep.files import default_folder, default_folders, lock_folder, write_atomically
from sweep.progress import show_progress
from sweep.store.manifest import MANIFEST_NAME
from sweep.study.identity import in_words
from sweep.study.parameters import ParameterFile, Scoped, write_parameters
from sweep.study.paths import merged

JOURNAL_NAME = "journal.jsonl"


def run_calibration(problem: Problem, folder: Path | None, engine: Engine, command: str) -> CalibrationResult:
    """Fit, taking from the journal in the folder, or in the default one, whatever has already been run."""
    started = time.perf_counter()
    record = new_record(problem, command)
    folder = folder or _default_folder(problem, record)
    with lock_folder(folder):
        _require_own_folder(folder, problem, record)
        record.write(folder / RECORD_NAME)
        with Executor(engine) as executor, open_journal(folder / JOURNAL_NAME) as journal:
            executor.keeps_runs_in(folder, command, lambda: len(journal.known))
            executor.warn(problem.notes)
            evaluator = Evaluator(problem, journal, executor)
            with show_progress("trials") as show:
                fitted = fit(problem, evaluator, show)
            record.result = _write_result(folder, problem, record, fitted, evaluator, started)
            record.write(folder / RECORD_NAME)
        return read_calibration(folder)


def _default_folder(problem: Problem, record: Record) -> Path:
    """One that holds this calibration, under whatever hash an earlier release gave it, or else a new one."""
    for folder in filter(is_calibration, default_folders(record.name)):
        with suppress(InputError):
            earlier = read_record(folder)
            earlier.require_reproducible()
            if not differences(earlier, problem):
                return folder
    return default_folder(record.name, record.digest)


def _require_own_folder(folder: Path, problem: Problem, record: Record) -> None:
    if is_calibration(folder):
        earlier = read_record(folder)
        try:
            earlier.require_reproducible()
        except InputError as error:
            raise error.within(folder) from None
        if found := differences(earlier, problem):
            raise InputError(
                f"{folder}: this folder holds another calibration, or another version of this one: "
                f"{in_words(found)}. Choose another --out, or leave it out."
            )
        had, wanted = earlier.calibration.get("trials", 0), record.calibration["trials"]
        if earlier.result and had > wanted:
            raise InputError(
                f"{folder}: this folder holds the result of {had} trials, which {wanted} would replace. "
                f"Give --trials {had} or more, or choose another --out."
            )
        return
    ours = (JOURNAL_NAME, PARAMETERS_NAME, PLAUSIBLE_NAME, *(f"{name}.parquet" for name in FRAMES))
    if taken := [name for name in (MANIFEST_NAME, *ours) if (folder / name).exists()]:
        raise InputError(
            f"{folder}: this folder has a {taken[0]} but no {RECORD_NAME}. Choose another --out."
        )


def _write_result(
    folder: Path, problem: Problem, record: Record, fitted: Fitted, evaluator: Evaluator, started: float
) -> Fit:
    winner, posterior = fitted.trials[fitted.winner], fitted.posterior
    shares = posterior.chains.draws if posterior else None
    found, diagnostics = findings(problem, winner.values, fitted.inert, shares), _diagnostics(fitted)
    draws = [] if shares is None else problem.sets_at(shares)
    sets = [problem.by_path(values) for values in _runnable(problem, evaluator, draws) or [winner.values]]
    frames = {
        "targets": targets_frame(problem, fitted),
        "errors": errors_frame(problem, fitted),
        "parameters": parameters_frame(problem, found),
        "trials": trials_frame(problem, fitted),
        "draws": values_frame(problem, draws),
        "combinations": combinations_frame(problem, [] if shares is None else combinations(problem, shares)),
    }
    for name, frame in frames.items():
        content = io.BytesIO()
        frame.write_parquet(content)
        write_atomically(folder / f"{name}.parquet", content.getvalue())

    values = problem.by_path(winner.values)
    undetermined = [finding.path for finding in found if finding.verdict != "determined"]
    provenance = _provenance(record, frames["errors"], undetermined) | what_is_fitted(problem)
    story = {"command": record.command, "provenance": provenance}
    name = "".join(filter(str.isprintable, record.name))
    best = _parameter_file(problem, values).model_copy(update=story)
    write_parameters(folder / PARAMETERS_NAME, best, f"The values fitted by the calibration {name}")
    drawn: dict[str, Any] = {"sets": tuple(sets), "sets_when": problem.file.when or Scoped()}
    if cautious := _caution(fitted, diagnostics):
        drawn["provenance"] = best.provenance | {"caution": cautious}
    plausible = _parameter_file(problem, {}).model_copy(update=story | drawn)
    holds = (
        "Draws from the posterior of" if posterior else "For want of a posterior, just the values fitted by"
    )
    write_parameters(folder / PLAUSIBLE_NAME, plausible, f"{holds} the calibration {name}")
    losses = (
        posterior.surrogate.loss(problem.positions_at(posterior.chains.draws[:500]))
        if posterior
        else [winner.loss]
    )
    return Fit(
        winner=fitted.winner,
        values=values,
        loss_limit=float(np.quantile(losses, 0.95)),
        plausible_sets=len(sets),
        statuses=dict(sorted(evaluator.statuses().items())),
        warnings=[
            *cautions.about_runs(evaluator),
            *cautions.about_the_fit(problem, fitted),
            *cautions.about_the_posterior(problem, fitted, diagnostics),
            *cautions.about_curves(evaluator.beyond_reach(evaluator.batch(winner.values, "check"))),
            *cautions.about_parameters(problem, found),
        ],
        busy_share=evaluator.busy_share(),
        seconds=time.perf_counter() - started,
        no_posterior=fitted.no_posterior,
        diagnostics=diagnostics,
    )


def _diagnostics(fitted: Fitted) -> Diagnostics | None:
    if (attempt := fitted.attempt) is None:
        return None
    surrogate, misfit = attempt.surrogate, attempt.surrogate.misfit
    return Diagnostics(
        rounds=attempt.rounds,
        emulator_error=attempt.check.worst if len(attempt.check.misses) else None,
        own_error=float(np.sqrt((surrogate.own_variance / surrogate.data_variance).max())),
        steps=attempt.chains.steps,
        r_hat=attempt.chains.r_hat,
        effective_draws=attempt.chains.effective_draws,
        chi_square=misfit.chi_square,
        degrees_of_freedom=misfit.freedom,
        fit_probability=misfit.probability,
        discrepancy=misfit.discrepancy,
    )


def _caution(fitted: Fitted, diagnostics: Diagnostics | None) -> str | None:
    """What every study that uses the draws must say."""
    if fitted.posterior is None or diagnostics is None:
        return "its calibration gave no posterior, so it carries no uncertainty at all."
    if diagnostics.discrepancy:
        return (
            f"the model did not fit its calibration's data. Its own error, "
            f"{100 * diagnostics.discrepancy:.2g} % of the measured values, comes on top of any band."
        )
    return None


def _runnable(problem: Problem, evaluator: Evaluator, draws: list[Values]) -> list[Values]:
    """The draws for `plausible.toml`. One whose values do not go together would have a study refused."""
    is_doubtful = evaluator.statuses()["refused"] > 0

    def can_run(values: Values) -> bool:
        try:
            for name, case in problem.reaching:
                single.check(problem.study_at(name, values).typical_scenario(case))
        except InputError:
            return False
        return True

    return list(islice(filter(can_run, draws) if is_doubtful else draws, problem.file.posterior.sets))


def _parameter_file(problem: Problem, values: dict[str, float]) -> ParameterFile:
    base, when = problem.base, problem.file.when
    own = merged(problem.file.fixed, values)
    if when is None and not base.when:
        return ParameterFile(values=_folded(merged(base.values, own)))
    scoped = (when or Scoped()).model_copy(update={"values": _folded(own)})
    return ParameterFile(values=base.values, when=(*base.when, scoped))


def _folded(values: dict[str, Any]) -> dict[str, Any]:
    """A part of a distribution goes into it: TOML writes tables last, where they would undo the part."""
    folded: dict[str, Any] = {}
    for path, value in values.items():
        whole, _, key = path.rpartition(".")
        if isinstance(folded.get(whole), dict) and folded[whole]:
            folded[whole] = folded[whole] | {key: value}
        else:
            folded[path] = value
    return folded


def _provenance(record: Record, errors: pl.DataFrame, undetermined: list[str]) -> dict[str, Any]:
    rows = errors.select("role", "group", loss="after_loss", relative="after_relative", rmse="after_rmse")
    return {
        "crowdsweep": record.versions["crowdsweep"],
        "numerics_version": record.numerics_version,
        "presets": sorted({preset for presets in record.presets.values() for preset in presets}),
        "undetermined": undetermined,
        "errors": [
            {key: float(f"{v:.4g}") if isinstance(v, float) else v for key, v in row.items() if v is not None}
            for row in rows.iter_rows(named=True)
        ],
    }
