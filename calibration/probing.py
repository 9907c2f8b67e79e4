"""Trials that map what else fits as well as the best one.

A sampler crowds its trials around its favourite, even along a parameter that has no effect, so the
spread of the search's best trials would make every parameter look determined.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calibration.evaluator import Evaluator
from calibration.loss import Floats
from calibration.problem import Problem, Values
from calibration.surface import draw_below, fit_surface, lowest_point
from calibration.trial import LEAST_DRAWS, Origin, Trial, good_draws, loss_limit, ranked

_ROUNDS = 4
_LEAST_CHAINS = 32


def probe_count(problem: Problem) -> int:
    """How many trials `probe` usually makes."""
    return 2 * len(problem.file.parameters) + problem.probes + min(_ROUNDS, problem.probes)


def probe(problem: Problem, evaluator: Evaluator, searched: Sequence[Trial]) -> Iterator[list[Trial]]:
    """Yield the edges, then rounds of draws, each of which corrects the surface for the next."""
    trials = list(searched)

    def run(proposals: list[tuple[Values, Origin]]) -> list[Trial]:
        results = evaluator.evaluate([values for values, _ in proposals], "search")
        batch = [
            Trial(values, origin, estimates, problem.loss(estimates))
            for (values, origin), estimates in zip(proposals, results, strict=True)
        ]
        trials.extend(batch)
        return batch

    yield run([(values, "edge") for values in _edges(problem, ranked(trials)[0].values)])
    random = np.random.default_rng(problem.seed("proposals"))
    rounds = [len(share) for share in np.array_split(np.arange(problem.probes), _ROUNDS) if len(share)]
    for count in rounds:
        yield run(_proposals(problem, trials, count, random))
    # A probe that beats the best trial by much leaves the earlier draws behind.
    for count in rounds:
        if len(good_draws(trials, loss_limit(problem, trials))) >= LEAST_DRAWS:
            break
        yield run(_proposals(problem, trials, count, random))


def _edges(problem: Problem, best: Values) -> list[Values]:
    """For each parameter in turn, the best values with that one at its low and at its high end."""
    return [
        (*best[:index], span.value_at(end), *best[index + 1 :])
        for index, span in enumerate(problem.file.parameters.values())
        for end in (0.0, 1.0)
    ]


def _proposals(
    problem: Problem, trials: list[Trial], count: int, random: np.random.Generator
) -> list[tuple[Values, Origin]]:
    usable = [trial for trial in trials if not np.isnan(trial.estimates.value).any()]
    if not usable:
        return []
    limit, loss = loss_limit(problem, trials), problem.loss
    best = problem.position_of(ranked(trials)[0].values)
    points = np.array([problem.position_of(trial.values) for trial in usable])
    in_tolerances = np.array([trial.estimates.value for trial in usable]) / loss.tolerance
    # The surface need only be right where the fit is good.
    weights = np.array([(limit / (limit + trial.loss)) ** 2 for trial in usable])
    surface = fit_surface(points, in_tolerances, weights, best)

    def expected_loss(points: Floats) -> Floats:
        return loss.of_values(surface(points) * loss.tolerance)

    optimum = lowest_point(expected_loss, best)
    limit = max(limit, math.hypot(expected_loss(optimum[None])[0], problem.margin))
    starts = np.vstack([optimum, points[expected_loss(points) <= limit]])
    chains = starts[random.integers(len(starts), size=max(count, _LEAST_CHAINS))]
    draws = draw_below(expected_loss, limit, chains, random)[:count]
    proposals: list[tuple[Values, Origin]] = [(problem.values_at(optimum), "optimum")]
    return proposals + [(problem.values_at(draw), "draw") for draw in draws]
