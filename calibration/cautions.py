"""The warnings that come with a result: every reason that we know not to trust it."""

from collections.abc import Iterator, Sequence

import numpy as np

from calibration.determinacy import Finding
from calibration.evaluator import Evaluator
from calibration.fitting import Fitted
from calibration.loss import Loss
from calibration.problem import Problem
from calibration.trial import LEAST_DRAWS

_NOISY = 0.5
_WORSE_WHEN_HELD_OUT = 2.0


def about_runs(evaluator: Evaluator) -> Iterator[str]:
    """Runs that could not be computed."""
    statuses = evaluator.statuses()
    for status, what in (("refused", "had values that do not go together"), ("failed", "failed")):
        if statuses[status]:
            first = evaluator.first_error(status)
            yield f"{statuses[status]:,} runs {what} and were penalised. The first: {first}"


def about_the_fit(problem: Problem, fitted: Fitted) -> Iterator[str]:
    """How the winner did on the seeds of the check."""
    targets, after = problem.file.targets, fitted.after
    loss = Loss(targets, problem.file.search.loss)
    held_out = np.array([target.held_out for target in targets])
    stalls = {
        targets[i].place: (after.unfinished[i], after.runs[i]) for i in np.flatnonzero(after.unfinished)
    }
    for (study, case), (count, runs) in stalls.items():
        yield (
            f"With the fitted values, {count} of {runs} runs of {study}, case {case}, did not finish or "
            "lack a target's metric. Its figures come from the other runs, so they flatter the fit."
        )
    fit_loss = loss(after, ~held_out)
    if fit_loss > loss(fitted.before, ~held_out):
        yield "The fitted values do worse than those before. Raise trials and runs, or check the ranges."
    if fit_loss > 1:
        yield f"The fitted targets are missed by {fit_loss:.2f} tolerances on average."
    if held_out.any() and loss(after, held_out) > max(1, _WORSE_WHEN_HELD_OUT * fit_loss):
        yield "The held-out targets are missed by far more than the fitted ones: the fit may not carry over."
    if fitted.is_one_sample or fitted.noise > max(_NOISY, fit_loss):
        yield f"Chance moves a trial by {fitted.noise:.2f} tolerances, which hides better fits. Raise runs."


def about_parameters(problem: Problem, findings: Sequence[Finding], plausible_sets: int) -> Iterator[str]:
    """What the targets leave open."""
    count = len(problem.fitted)
    if count < len(findings):
        yield (
            f"{count} fitted target{'s' * (count > 1)} cannot determine {len(findings)} parameters. "
            "The fitted values are one choice among many; plausible.toml holds others."
        )
    if inert := [finding.path for finding in findings if finding.verdict == "no effect"]:
        yield f"Undetermined, since they change no fitted target at all: {', '.join(inert)}."
    if loose := [finding.path for finding in findings if finding.verdict == "undetermined"]:
        yield f"Undetermined, since good fits span over a third of their range: {', '.join(loose)}."
    for finding in findings:
        if finding.at_bound:
            yield (
                f"{finding.path} = {finding.value:g} lies at an end of its range. "
                "Widen the range if that is physically sensible."
            )
        for partner in finding.trades_with:
            if partner > finding.path:
                yield f"{finding.path} and {partner} trade off: use them only together."
    if plausible_sets < LEAST_DRAWS or any(finding.verdict == "unknown" for finding in findings):
        yield (
            "Few probes fitted as well as the best trial, so the ranges and plausible.toml may understate "
            "the uncertainty. Raise search.probes."
        )
