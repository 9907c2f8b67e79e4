import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from sim.scenario.distribution import bounds, mean, parse_distribution, quantile, whole_quantile

U = (np.arange(2000) + 0.5) / 2000
FAMILIES = [
    ({"dist": "uniform", "low": 1, "high": 4}, stats.uniform(1, 3)),
    ({"dist": "normal", "mean": 2, "sd": 0.7}, stats.norm(2, 0.7)),
    ({"dist": "lognormal", "mu": 0.6, "sigma": 0.9}, stats.lognorm(0.9, scale=np.exp(0.6))),
    ({"dist": "triangular", "low": 1, "mode": 2, "high": 5}, stats.triang(0.25, 1, 4)),
    ({"dist": "gamma", "shape": 2.5, "scale": 0.8}, stats.gamma(2.5, scale=0.8)),
    ({"dist": "weibull", "shape": 1.5, "scale": 2}, stats.weibull_min(1.5, scale=2)),
]


@pytest.mark.parametrize(("table", "reference"), FAMILIES)
def test_quantiles_and_means_agree_with_scipy(table, reference):
    family = parse_distribution(table)
    assert quantile(family, U) == pytest.approx(reference.ppf(U), abs=1e-6)
    assert mean(family) == pytest.approx(reference.mean(), rel=1e-5)
    assert np.isfinite(quantile(family, np.array([0.0, 1.0]))).all()


@pytest.mark.parametrize(("table", "reference"), FAMILIES)
def test_limits_truncate_the_shifted_draws_and_pile_none_up(table, reference):
    family = parse_distribution(table | {"shift": 10, "min": 11.5, "max": 13})
    first, last = reference.cdf([1.5, 3])
    draws = quantile(family, U)
    assert draws == pytest.approx(10 + reference.ppf(first + U * (last - first)), abs=1e-5)
    assert len(set(draws)) == len(U)
    assert bounds(family) == (11.5, 13)


def test_a_last_bit_of_difference_is_rounded_away():
    family = parse_distribution({"dist": "lognormal", "mu": 3.44, "sigma": 0.94})
    assert (quantile(family, U) == quantile(family, np.nextafter(U, 1))).all()


def test_tiny_values_keep_their_digits():
    family = parse_distribution({"dist": "uniform", "low": 1e-8, "high": 2e-8})
    assert quantile(family, U) == pytest.approx(1e-8 * (1 + U), rel=1e-6, abs=0)


def test_empirical_draws_follow_the_weights_of_the_values_kept():
    family = parse_distribution(
        {"dist": "empirical", "values": [9, 1, 5, 7], "weights": [4, 1, 3, 0], "max": 8}
    )
    values, counts = np.unique(quantile(family, U), return_counts=True)
    assert (values.tolist(), counts.tolist()) == ([1, 5], [500, 1500])
    assert (bounds(family), mean(family)) == ((1, 5), 4)


def test_whole_draws_include_both_ends():
    uniform = parse_distribution({"dist": "uniform", "low": 3, "high": 6})
    assert np.bincount(whole_quantile(uniform, U)).tolist() == [0, 0, 0, 500, 500, 500, 500]
    normal = parse_distribution({"dist": "normal", "mean": 5, "sd": 1000, "min": 3, "max": 6})
    assert np.bincount(whole_quantile(normal, U))[3:] == pytest.approx([500] * 4, abs=1)


@pytest.mark.parametrize(
    "table",
    [
        {"dist": "uniform", "low": 2, "high": 2},
        {"dist": "normal", "mean": 2, "sd": 0},
        {"dist": "triangular", "low": 2, "mode": 2, "high": 2},
    ],
)
def test_a_distribution_without_spread_is_its_one_value(table):
    assert set(quantile(parse_distribution(table), U)) == {2}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"dist": "uniform", "low": 3, "high": 1}, "above high"),
        ({"dist": "normal", "mean": 0, "sd": 1, "min": 9}, "next to nothing"),
        ({"dist": "normal", "mean": 0, "sd": 0, "min": 9}, "next to nothing"),
        ({"dist": "normal", "mean": 0, "sd": 1, "min": 1, "max": 0}, "not below max"),
        ({"dist": "triangular", "low": 0, "mode": 3, "high": 2}, "rising order"),
        ({"dist": "empirical", "values": [1, 2], "weights": [1]}, "2 values and 1 weights"),
        ({"dist": "empirical", "values": [1, 2], "weights": [0, 0]}, "no value with a weight"),
    ],
)
def test_impossible_distributions_are_refused(table, cause):
    with pytest.raises(ValidationError, match=cause):
        parse_distribution(table)
