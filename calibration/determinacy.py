"""What the targets determine: each parameter's range among the equally good fits, and who trades off."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from scipy.stats import pearsonr

from calibration.problem import Problem
from calibration.trial import LEAST_DRAWS, Trial, fits_well, good_draws, ranked

Verdict = Literal["determined", "undetermined", "no effect", "unknown"]

_WIDEST_DETERMINED = 1 / 3
_NEAR_A_BOUND = 0.02
_STRONG_CORRELATION = 0.7
_FALSE_ALARMS = 0.05


@dataclass(frozen=True)
class Finding:
    """What the targets say about one parameter."""

    path: str
    value: float
    plausible_low: float
    plausible_high: float
    verdict: Verdict
    at_bound: bool
    trades_with: tuple[str, ...]


def findings(
    problem: Problem, trials: Sequence[Trial], winner: Trial, limit: float, *, is_one_sample: bool
) -> list[Finding]:
    """A finding for each parameter, from the trials whose loss is within the limit."""
    good = [winner, *(trial for trial in trials if fits_well(trial, limit))]
    draws = good_draws(trials, limit)
    partners = _trade_offs(problem, draws)
    # One run of a random study may just not have met the situation in which a parameter acts.
    inert = set() if is_one_sample else _without_effect(problem, trials)
    result = []
    for index, (path, span) in enumerate(problem.file.parameters.items()):
        value, seen = winner.values[index], [trial.values[index] for trial in good]
        low, high = min(seen), max(seen)
        verdict: Verdict
        if path in inert:
            verdict = "no effect"
        elif span.position_of(high) - span.position_of(low) > _WIDEST_DETERMINED:
            verdict = "undetermined"
        else:
            verdict = "determined" if len(draws) >= LEAST_DRAWS else "unknown"
        to_bound = min(abs(span.position_of(value) - span.position_of(end)) for end in (span.low, span.high))
        at_bound = to_bound <= _NEAR_A_BOUND and path not in inert
        result.append(Finding(path, value, low, high, verdict, at_bound, tuple(partners[path])))
    return result


def plausible_trials(trials: Sequence[Trial], winner: Trial, limit: float) -> list[Trial]:
    """The winner and the even draws that fit well; if those are few, the search's good trials too."""
    good = [trial for trial in trials if fits_well(trial, limit) and trial.origin != "edge"]
    draws = good_draws(trials, limit)
    chosen = [winner, *(draws if len(draws) >= LEAST_DRAWS else good)]
    return list({trial.values: trial for trial in chosen}.values())


def _without_effect(problem: Problem, trials: Sequence[Trial]) -> set[str]:
    """The parameters that give the very same estimates at both ends of their range and in between."""
    anchor = ranked([trial for trial in trials if trial.origin == "search"])[0].estimates.value
    same = [np.array_equal(trial.estimates.value, anchor) for trial in trials if trial.origin == "edge"]
    ends = zip(problem.file.parameters, same[::2], same[1::2], strict=True)
    return {path for path, at_low, at_high in ends if at_low and at_high}


def _trade_offs(problem: Problem, draws: Sequence[Trial]) -> dict[str, list[str]]:
    paths = list(problem.file.parameters)
    partners: dict[str, list[str]] = {path: [] for path in paths}
    if len(draws) < LEAST_DRAWS:
        return partners
    columns = np.array([problem.position_of(trial.values) for trial in draws]).T
    pairs = list(combinations(np.flatnonzero(np.ptp(columns, axis=1)), 2))
    for one, other in pairs:
        test = pearsonr(columns[one], columns[other])
        if abs(test.statistic) >= _STRONG_CORRELATION and test.pvalue * len(pairs) <= _FALSE_ALARMS:
            partners[paths[one]].append(paths[other])
            partners[paths[other]].append(paths[one])
    return partners
