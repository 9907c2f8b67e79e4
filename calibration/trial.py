"""One parameter set and how it did on the search's seeds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from calibration.loss import Estimates
from calibration.problem import Problem, Values

Origin = Literal["search", "edge", "optimum", "draw"]
"""Proposed by the sampler; the best trial with one parameter at an end of its range; the lowest point of
the response surface; or drawn evenly from where that surface fits well."""

LEAST_DRAWS = 8
"""Fewer good draws than this do not show how far the good fits reach."""


@dataclass(frozen=True)
class Trial:
    """A pruned trial holds what its first runs gave."""

    values: Values
    origin: Origin
    estimates: Estimates
    loss: float
    pruned: bool = False


def ranked(trials: Sequence[Trial]) -> list[Trial]:
    """The trials that had all their runs, the best first; the earlier of two equals comes first."""
    return sorted((trial for trial in trials if not trial.pruned), key=lambda trial: trial.loss)


def loss_limit(problem: Problem, trials: Sequence[Trial], least_noise: float = 0.0) -> float:
    """The greatest loss that still fits about as well as the best trial.

    Near a least-squares optimum, moving the predictions by some distance adds its square to the squared loss.
    The best trial was also lucky with its seeds, so the noise of the runs is added in the same way.
    """
    best = ranked(trials)[0]
    return math.hypot(best.loss, problem.margin, max(problem.loss.noise(best.estimates), least_noise))


def fits_well(trial: Trial, limit: float) -> bool:
    """Whether the trial is among the equally good fits."""
    return not trial.pruned and trial.loss <= limit


def good_draws(trials: Sequence[Trial], limit: float) -> list[Trial]:
    """An even sample of the equally good fits."""
    return [trial for trial in trials if trial.origin == "draw" and fits_well(trial, limit)]
