"""Intervals against SciPy's own, and by how often they hold a known truth."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

from sweep.analysis import estimators
from sweep.analysis.estimators import Sample, Sampling
from sweep.analysis.ranks import Ranks
from sweep.analysis.samples import error_rate_at
from sweep.analysis.stopping import is_narrow_enough
from sweep.analysis.verdicts import verdict_on
from sweep.study.questions import Stop

REPEATS = 1000
BLOCK = 32
DESIGNS = [(100, 1), (500, 1), (128, BLOCK), (1024, BLOCK)]
DISTRIBUTIONS = {
    "normal": stats.norm(100, 10),
    "uniform": stats.uniform(40, 60),
    "exponential": stats.expon(0, 30),
    "lognormal": stats.lognorm(0.94, scale=np.exp(3.44)),
}


def censored_at(values, time):
    return Sample(np.minimum(values, time), np.where(values > time, np.inf, values), np.arange(len(values)))


def holds(estimate, truth):
    return (estimate.low is None or estimate.low <= truth) and (
        estimate.high is None or truth <= estimate.high
    )


def coverage(samples, distribution):
    """How often the intervals of the mean, of p95 and of the probability of exceeding p90 hold the truth."""
    mean, p95, p90 = distribution.mean(), distribution.ppf(0.95), distribution.ppf(0.9)
    hits = [
        (
            holds(estimators.mean(each), mean),
            holds(estimators.percentile(each, 0.95), p95),
            holds(estimators.exceedance(each, p90), 0.1),
        )
        for each in samples
    ]
    return np.mean(hits, axis=0)


def stratified(generator, runs):
    """Blocks with a point in each stratum: a Latin hypercube, or scrambled Sobol points, in one dimension."""
    strata = generator.permuted(np.tile(np.arange(BLOCK), (REPEATS, runs // BLOCK, 1)), axis=2)
    return ((strata + generator.random(strata.shape)) / BLOCK).reshape(REPEATS, runs)


@pytest.mark.parametrize("runs", [10, 71, 72, 100, 500, 4321])
@pytest.mark.parametrize("share", [0.05, 0.5, 0.95])
def test_percentiles_agree_with_scipy(runs, share):
    values = np.random.default_rng(runs).normal(size=runs)
    expected = stats.quantile_test(values, p=share).confidence_interval()
    value, low, high = estimators.percentile(Sample.of(values), share)
    assert value == np.quantile(values, share, method="inverted_cdf")
    assert [low, high] == [None if np.isnan(end) else end for end in expected]


def test_an_upper_bound_on_p95_takes_72_runs():
    assert estimators.runs_to_bound(0.95) == 72
    assert estimators.percentile(Sample.of(np.arange(71.0)), 0.95).high is None
    assert estimators.percentile(Sample.of(np.arange(72.0)), 0.95).high == 71


def test_the_mean_of_a_symmetric_sample_has_students_interval():
    values = np.array([1.0, 2, 4, 6, 8, 10, 11])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert estimators.mean(Sample.of(values)) == pytest.approx((6, *expected))


def test_exceedance_is_clopper_and_pearsons():
    expected = stats.binomtest(7, 200).proportion_ci()
    assert estimators.exceedance(Sample.of(np.arange(200.0)), 192) == pytest.approx((0.035, *expected))


def test_one_run_has_no_interval_and_equal_runs_a_point():
    assert estimators.mean(Sample.of(np.array([3.0]))) == (3, None, None)
    assert estimators.mean(Sample.of(np.full(200, 0.1))) == pytest.approx((0.1, 0.1, 0.1))


def test_a_censored_run_leaves_only_the_lower_end_of_the_mean():
    values = np.arange(1.0, 101)
    sample = censored_at(values, 99.5)
    assert estimators.mean(sample) == (None, estimators.mean(Sample.of(sample.lower_bound)).low, None)
    assert estimators.standard_deviation(sample) is None
    assert estimators.percentile(sample, 0.95) == (95, 90, None)


def test_runs_that_stall_early_can_neither_pass_nor_fail_a_case():
    sample = Sample(np.full(200, 10.0), np.where(np.arange(200) < 60, np.inf, 10.0), np.arange(200))
    assert verdict_on(estimators.percentile(sample, 0.95), 100) == "undecided"
    assert estimators.exceedance(sample, 100)[:2] == (0.3, 0)
    assert verdict_on(estimators.percentile(sample, 0.95), 9) == "fail"


def coverage_of_design(name, runs, block):
    generator = np.random.default_rng(1)
    uniforms = stratified(generator, runs) if block > 1 else generator.random((REPEATS, runs))
    samples = (Sample.of(row, Sampling(block)) for row in DISTRIBUTIONS[name].ppf(uniforms))
    return coverage(samples, DISTRIBUTIONS[name])


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize(("runs", "block"), DESIGNS)
def test_intervals_cover_the_truth(name, runs, block):
    assert min(coverage_of_design(name, runs, block)) >= 0.935


def test_intervals_cover_the_truth_with_sobol_points_in_five_dimensions():
    generator = np.random.default_rng(2)
    blocks = np.array([qmc.Sobol(5, rng=generator).random(BLOCK) for _ in range(2000)])
    sums = stats.norm.ppf(blocks).sum(axis=2)
    samples = (Sample.of(generator.choice(sums, 8).ravel(), Sampling(BLOCK)) for _ in range(REPEATS))
    assert min(coverage(samples, stats.norm(0, np.sqrt(5)))) >= 0.935


@pytest.mark.parametrize("block", [4, 4 * BLOCK])
def test_replicates_are_not_taken_for_independent_runs(block):
    generator = np.random.default_rng(3)
    values = generator.normal(0, 0.96, (REPEATS, 96)).repeat(4, axis=1) + generator.normal(
        0, 0.28, (REPEATS, 384)
    )
    assert min(coverage((Sample.of(row, Sampling(block, 4)) for row in values), stats.norm())) >= 0.935
    assert max(coverage((Sample.of(row) for row in values), stats.norm())) < 0.9


def test_enough_blocks_show_what_stratifying_gains():
    values = stats.norm.ppf(stratified(np.random.default_rng(4), 1024)[0])
    by_block, by_run = (estimators.mean(Sample.of(values, Sampling(size))) for size in (BLOCK, 1))
    assert by_block.high - by_block.low < (by_run.high - by_run.low) / 4


def test_intervals_cover_the_truth_when_runs_are_cut_off():
    distribution = DISTRIBUTIONS["exponential"]
    values = distribution.rvs((REPEATS, 300), random_state=5)
    assert min(coverage((censored_at(row, distribution.ppf(0.97)) for row in values), distribution)) >= 0.935


def coverage_at_the_stop(name, statistic):
    distribution = DISTRIBUTIONS[name]
    values = distribution.rvs((REPEATS, 2000), random_state=6)
    typical = [
        estimators.statistic(Sample.of(row[:256], Sampling(1, 1, 0.01)), statistic) for row in values[:50]
    ]
    stop = Stop(statistic=statistic, width=float(np.median([each.high - each.low for each in typical])))

    def at_the_stop(row):
        for passed, look in enumerate(stop.looks(len(row))):
            if is_narrow_enough(sample := Sample.of(row[:look], Sampling(1, 1, error_rate_at(passed))), stop):
                break
        return sample

    samples = [at_the_stop(row) for row in values]
    assert len({len(sample) for sample in samples}) > 1
    return coverage(samples, distribution)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
@pytest.mark.parametrize("statistic", ["mean", "p95"])
def test_intervals_cover_the_truth_wherever_a_case_stops(name, statistic):
    assert min(coverage_at_the_stop(name, statistic)) >= 0.935


def test_the_looks_together_spend_the_error_rate_and_no_more():
    assert sum(map(error_rate_at, range(200))) == pytest.approx(0.05)
    assert Stop(width=1).looks(600) == [128, 256, 512, 600]
    assert Stop(width=1).looks(128) == [128]


@pytest.mark.parametrize("sampling", [Sampling(), Sampling(6, 3)])
def test_summing_in_portions_changes_no_interval(sampling, monkeypatch):
    sample = Sample.of(np.random.default_rng(1).lognormal(size=400), sampling)
    whole = estimators.mean(sample)
    monkeypatch.setattr(estimators, "_PORTION", 7)
    assert estimators.mean(sample) == pytest.approx(whole, rel=1e-12)


def test_the_ranks_of_many_runs_are_those_of_sorting():
    random = np.random.default_rng(1)
    values = np.append(random.normal(size=30_000).round(3), [np.inf, -np.inf, np.inf])
    places = [*random.integers(len(values), size=40), 0, len(values) - 1, 7, 8, 7]
    ranks = Ranks(values)
    assert [ranks[place] for place in places] == np.sort(values)[places].tolist()
