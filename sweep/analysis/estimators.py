"""Estimates with intervals from the runs of one case, some of which may be unfinished."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from sweep.analysis.ranks import Ranks

ERROR_RATE = 0.05
"""How often an interval may miss the truth."""
BLOCKS_TO_NARROW = 30
"""Block means are skewed, so with fewer blocks than this they may widen an interval but not narrow it."""
BLOCKS_TO_WIDEN = 4
_RESAMPLES = 200
_PORTION = 65_536

Floats = NDArray[np.float64]


class Estimate(NamedTuple):
    """A statistic and its interval. What the runs cannot support is None."""

    value: float | None
    low: float | None
    high: float | None


UNKNOWN = Estimate(None, None, None)


class Sampling(NamedTuple):
    """How the runs were drawn, and how sure their intervals must be."""

    block_size: int = 1
    """Runs whose numbers fall in one block of this size were drawn together; blocks are independent."""
    replicates: int = 1
    """So many runs in a row share their drawn inputs."""
    error_rate: float = ERROR_RATE
    groups: int = 0
    """So many drawn values of the unknown inputs take the points in turn. More runs draw no new ones."""


INDEPENDENT = Sampling()


@dataclass(frozen=True)
class Sample:
    """One metric over the runs of one case, in the order of their numbers."""

    lower_bound: Floats
    upper_bound: Floats
    """Equal where a run's value is known. A censored run lacks one or both, which are then infinite."""
    run: NDArray[np.int64]
    sampling: Sampling = INDEPENDENT
    exceeds_bound: bool = False
    """Whether a censored run lies strictly above its lower bound, as a time does that a run never reached."""
    is_capped: bool = False
    """Whether censored runs count as lower than all others, and not as higher."""

    @classmethod
    def of(
        cls, values: Floats, sampling: Sampling = INDEPENDENT, run: NDArray[np.int64] | None = None
    ) -> "Sample":
        """A sample of known values, by default of runs numbered from 0."""
        return cls(values, values, np.arange(len(values)) if run is None else run, sampling)

    def __len__(self) -> int:
        return len(self.run)

    def take(self, rows: Any) -> "Sample":
        """Some of the runs, by a slice, a mask or their places."""
        return replace(
            self, lower_bound=self.lower_bound[rows], upper_bound=self.upper_bound[rows], run=self.run[rows]
        )

    def mirrored(self) -> "Sample":
        """That of the metric's negative."""
        return Sample(-self.upper_bound, -self.lower_bound, self.run, self.sampling)

    @cached_property
    def censored(self) -> NDArray[np.bool_]:
        censored: NDArray[np.bool_] = self.lower_bound != self.upper_bound
        return censored

    @cached_property
    def censored_count(self) -> int:
        return int(np.count_nonzero(self.censored))

    @cached_property
    def reached(self) -> Floats:
        """Each run's value, or else the bound that it has; infinite if it has none."""
        return np.where(np.isfinite(self.upper_bound), self.upper_bound, self.lower_bound)

    @cached_property
    def sorted_lower(self) -> Ranks:
        return Ranks(self.lower_bound)

    @cached_property
    def sorted_upper(self) -> Ranks:
        return Ranks(self.upper_bound) if self.censored_count else self.sorted_lower

    @property
    def ranked(self) -> Floats:
        """Each run's value, and infinite where a censored one ranks."""
        if not self.censored_count:
            return self.lower_bound
        return np.where(self.censored, -np.inf if self.is_capped else np.inf, self.lower_bound)

    @cached_property
    def sorted_ranked(self) -> Ranks:
        return Ranks(self.ranked) if self.censored_count else self.sorted_lower

    @cached_property
    def blocks(self) -> "_Bundles":
        return _Bundles(self.run, self.sampling.block_size)

    @cached_property
    def points(self) -> "_Bundles":
        """The sets of replicates."""
        return _Bundles(self.run, self.sampling.replicates)


class _Bundles:
    """Runs whose numbers fall in one stretch of `size`. Millions of single runs need no index."""

    def __init__(self, run: NDArray[np.int64], size: int) -> None:
        self._starts = None if size == 1 else np.flatnonzero(np.diff(run // size, prepend=-1))
        self.count = len(run if self._starts is None else self._starts)

    @property
    def firsts(self) -> NDArray[np.intp] | slice:
        """Picks the first run of each."""
        return slice(None) if self._starts is None else self._starts

    def sums(self, values: Floats) -> Floats:
        return values if self._starts is None else np.add.reduceat(values, self._starts)

    def residuals(self, values: Floats, center: float) -> Iterator[Floats]:
        """Their sums around `center`, in portions that fit the processor's cache."""
        for start in range(0, self.count, _PORTION):
            if self._starts is None:
                yield values[start : start + _PORTION] - center
            else:
                starts, following = self._starts[start : start + _PORTION], start + _PORTION
                stop = self._starts[following] if following < self.count else len(values)
                yield np.add.reduceat(values[starts[0] : stop] - center, starts - starts[0])


def mean(sample: Sample) -> Estimate:
    """The mean. With a censored run at most one end of its interval is known."""
    if len(sample) == 0:
        return UNKNOWN
    if not sample.censored_count:
        return Estimate(float(sample.lower_bound.mean()), *_mean_interval(sample, sample.lower_bound))
    low, high = (_mean_interval(sample, bound) for bound in (sample.lower_bound, sample.upper_bound))
    return Estimate(None, low[0], high[1])


def _mean_interval(sample: Sample, values: Floats) -> tuple[float | None, float | None]:
    """Student's interval, stretched on the side of the long tail by Hall's cubic transformation."""
    if sample.points.count < 2 or not np.isfinite(values).all():
        return None, None
    center, by_block = float(values.mean()), sample.blocks.count >= BLOCKS_TO_NARROW
    bundles = sample.blocks if by_block else sample.points
    inflation = _group_inflation(sample, values) if by_block else _variance_inflation(sample, values)
    count, spread, cubes = bundles.count, 0.0, 0.0
    for residuals in bundles.residuals(values, center):
        squares = residuals * residuals
        spread, cubes = spread + float(squares.sum()), cubes + float((squares * residuals).sum())
    if spread**1.5 == 0:
        return center, center
    standard_error = math.sqrt(inflation * spread * count / (count - 1)) / len(sample)
    student = float(special.stdtrit(count - 1, 1 - sample.sampling.error_rate / 2))
    skew = cubes / spread**1.5 / 6
    stretched = student
    if abs(skew) > 1e-9:
        stretched = (1 - math.cbrt(1 - 6 * abs(skew) * (student + abs(skew)))) / (2 * abs(skew))
    below, above = (student, stretched) if skew > 0 else (stretched, student)
    return center - below * standard_error, center + above * standard_error


def _variance_inflation(sample: Sample, values: Floats | NDArray[np.bool_]) -> float:
    return _block_inflation(sample, values) * _group_inflation(sample, values)


def _group_inflation(sample: Sample, values: Floats | NDArray[np.bool_]) -> float:
    """By what factor the mean of `values` varies more for having only so many values of the unknowns."""
    groups = sample.sampling.groups
    if not 0 < groups < sample.points.count:
        return 1.0
    residuals = values - values.mean()
    if (independent := float(np.square(sample.points.sums(residuals)).sum())) == 0:
        return 1.0
    sums = np.bincount(sample.run // sample.sampling.replicates % groups, residuals)
    return max(1.0, float(np.square(sums).sum()) * groups / (groups - 1) / independent)


def _block_inflation(sample: Sample, values: Floats | NDArray[np.bool_]) -> float:
    """By what factor the blocks show the mean of `values` to vary more than that of independent points.

    Stratified designs nearly always vary less, and then this is 1.
    """
    blocks = sample.blocks.count
    if blocks < BLOCKS_TO_WIDEN or blocks == sample.points.count:
        return 1.0
    residuals = values - values.mean()
    if (independent := float(np.square(sample.points.sums(residuals)).sum())) == 0:
        return 1.0
    between = float(np.square(sample.blocks.sums(residuals)).sum())
    return max(1.0, between * blocks / (blocks - 1) / independent)


def _effective_count(sample: Sample, beyond: Floats | NDArray[np.bool_]) -> int:
    """How many independent runs would tell the share `beyond` as well. Replicates count as one run."""
    return max(1, round(sample.points.count / _variance_inflation(sample, beyond)))


def standard_deviation(sample: Sample) -> float | None:
    """The spread between runs, which is unknown if any is censored."""
    return None if sample.censored_count or len(sample) < 2 else float(sample.lower_bound.std(ddof=1))


def order_statistic(sample: Sample, share: float) -> float | None:
    """The smallest value that this share of the runs stays within."""
    return _at_rank(sample.sorted_ranked, rank_of(len(sample), share))


def percentile(sample: Sample, share: float) -> Estimate:
    """An order statistic, between the two that hold the true percentile whatever the distribution."""
    if len(sample) == 0:
        return UNKNOWN
    middle = rank_of(len(sample), share)
    count = _effective_count(sample, sample.ranked > sample.sorted_ranked[middle - 1])
    low, high = _bounding_ranks(count, share, sample.sampling.error_rate)
    low, high = (low - 1) * len(sample) // count + 1, math.ceil(high * len(sample) / count)
    return Estimate(
        _at_rank(sample.sorted_ranked, middle),
        _at_rank(sample.sorted_lower, low),
        _at_rank(sample.sorted_upper, high),
    )


def rank_of(count: int, share: float) -> int:
    # Without the rounding, 0.07 × 100 would be just above 7.
    return max(1, math.ceil(round(count * share, 9)))


def _at_rank(ordered: Ranks, rank: int) -> float | None:
    known = 1 <= rank <= len(ordered) and math.isfinite(ordered[rank - 1])
    return ordered[rank - 1] if known else None


@lru_cache(maxsize=4096)
def _bounding_ranks(count: int, share: float, error_rate: float) -> tuple[int, int]:
    """Ranks from 1. The number of runs below the true percentile is binomial."""

    def binomial_quantile(probability: float) -> int:
        return bisect_left(range(count), probability, key=lambda n: float(special.bdtr(n, count, share)))

    return binomial_quantile(error_rate / 2), binomial_quantile(1 - error_rate / 2) + 1


def runs_to_bound(share: float, error_rate: float = ERROR_RATE) -> int:
    """The fewest runs that give a percentile an upper bound."""
    return math.ceil(math.log(error_rate / 2) / math.log(share))


def exceedance(sample: Sample, limit: float) -> Estimate:
    """The probability that a run exceeds the limit, with Clopper and Pearson's interval.

    A censored run counts as exceeding it if it may, but towards the lower end only if it is known to.
    """
    if len(sample) == 0:
        return UNKNOWN
    possibly = sample.upper_bound > limit
    surely = (sample.lower_bound > limit) | (
        sample.exceeds_bound & sample.censored & (sample.lower_bound == limit)
    )
    return _share(sample, surely, possibly)


def mean_chance(sample: Sample) -> Estimate:
    """The mean of the runs' own chances of something. If a run leaves its own open, only the ends are known.

    No chance varies more than one that is 0 or 1, so Clopper and Pearson's interval serves. Student's would
    miss a rare run that outweighs all others.
    """
    share = _share(sample, sample.lower_bound, sample.upper_bound) if len(sample) else UNKNOWN
    return share._replace(value=None) if sample.censored_count else share


def _share(
    sample: Sample, surely: Floats | NDArray[np.bool_], possibly: Floats | NDArray[np.bool_]
) -> Estimate:
    count = _effective_count(sample, possibly)
    fewest, most, tail = (
        float(surely.mean()) * count,
        float(possibly.mean()) * count,
        sample.sampling.error_rate / 2,
    )
    return Estimate(
        float(possibly.mean()),
        float(special.betaincinv(fewest, count - fewest + 1, tail)) if fewest > 0 else 0.0,
        float(special.betaincinv(most + 1, count - most, 1 - tail)) if most < count else 1.0,
    )


def statistic(sample: Sample, name: str) -> Estimate:
    """The statistic named `mean` or `sd`, or a percentile named like `p95`."""
    if name == "mean":
        return mean(sample)
    if name != "sd":
        return percentile(sample, _share_of(name))
    value, error = value_and_error(sample, name)
    if math.isnan(value):
        return UNKNOWN
    _, low, high = _symmetric(value, error, len(sample), sample.sampling.error_rate)
    return Estimate(value, low and max(low, 0.0), high)


def value_and_error(sample: Sample, name: str) -> tuple[float, float]:
    """A statistic and its standard error, as if the runs were independent. NaN where they cannot tell."""
    values, count = sample.lower_bound, len(sample)
    if sample.censored_count or count < 1 + (name == "sd"):
        return math.nan, math.nan
    if count == 1:
        return float(values[0]), math.nan
    if name == "mean":
        center = values.sum() / count
        return float(center), math.sqrt(np.square(values - center).sum() / (count - 1) / count)
    # By the bootstrap. The first row is the sample itself.
    rows = np.vstack([values, values[np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))]])
    found = (
        rows.std(axis=1, ddof=1) if name == "sd" else np.sort(rows)[:, rank_of(count, _share_of(name)) - 1]
    )
    return float(found[0]), float(found[1:].std())


def jackknife(value: float, without_each: Sequence[float]) -> Estimate:
    """Any figure of the runs, given what it is without each run in turn. For a mean this is Student's."""
    count = len(without_each)
    if count < 2:
        return Estimate(value, None, None)
    return _symmetric(value, math.sqrt((count - 1) * np.var(without_each)), count, ERROR_RATE)


def _symmetric(value: float, standard_error: float, count: int, error_rate: float) -> Estimate:
    margin = float(special.stdtrit(count - 1, 1 - error_rate / 2)) * standard_error
    return Estimate(value, value - margin, value + margin)


def _share_of(name: str) -> float:
    return float(name.removeprefix("p")) / 100
