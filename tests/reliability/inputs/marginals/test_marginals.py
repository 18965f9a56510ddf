"""The ways to state one variable, against scipy and closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import log_ndtr, ndtr, ndtri

from reliability import StudyError
from reliability.inputs import InputModel

GUMBEL = {"distribution": "gumbel", "loc": 100, "scale": 10}
BOLTS = {"distribution": "discrete", "values": [8, 7, 6], "probabilities": [0.9, 0.08, "2%"]}


def one(variable, **others):
    return InputModel.from_mapping({"variables": {"X": variable, **others}})


def physical(inputs, u):
    return inputs.to_physical(np.reshape(u, (-1, 1)))[:, 0]


def standard(inputs, x):
    return inputs.to_standard(np.reshape(x, (-1, 1)))[:, 0]


SAME = [
    (
        {"distribution": "gev", "loc": 140, "scale": 15, "shape": 0.1},
        stats.genextreme(-0.1, 140, 15),
    ),
    ({"distribution": "gev", "loc": 1, "scale": 2, "shape": -0.2}, stats.genextreme(0.2, 1, 2)),
    ({"distribution": "gev", "loc": 1, "scale": 2, "shape": 0}, stats.gumbel_r(1, 2)),
    ({"distribution": "frechet", "shape": 6, "scale": 3}, stats.invweibull(6, scale=3)),
    ({"distribution": "rayleigh", "mean": math.sqrt(2 * math.pi)}, stats.rayleigh(scale=2)),
    ({"distribution": "triangular", "lower": 0, "mode": 1, "upper": 4}, stats.triang(0.25, 0, 4)),
    ({"distribution": "triangular", "lower": 0, "mode": 0, "upper": 4}, stats.triang(0, 0, 4)),
    ({"distribution": "lognormal", "median": 3, "log_std": 0.4}, stats.lognorm(0.4, scale=3)),
    (GUMBEL | {"max_of": 50}, stats.gumbel_r(100 + 10 * math.log(50), 10)),
    *((frozen, frozen) for frozen in (stats.uniform(), stats.gamma(2, scale=3), stats.t(df=6))),
]


@pytest.mark.parametrize(("variable", "reference"), SAME)
def test_is_the_distribution_of_scipy(variable, reference):
    inputs, u = one(variable), np.linspace(0, 5, 11)
    assert physical(inputs, u) == pytest.approx(reference.isf(ndtr(-u)), rel=1e-8)
    assert physical(inputs, -u) == pytest.approx(reference.ppf(ndtr(-u)), rel=1e-8)
    assert standard(inputs, physical(inputs, [*u, *-u])) == pytest.approx([*u, *-u], abs=1e-7)
    assert (inputs.means[0], inputs.stds[0]) == pytest.approx((reference.mean(), reference.std()))
    assert InputModel.from_mapping(json.loads(json.dumps(inputs.to_mapping()))) == inputs


@pytest.mark.parametrize("keys", [{"max_of": 50}, {"occurs": 0.01}, {"occurs": 0.01, "max_of": 50}])
def test_the_far_tail_keeps_its_probability(keys):
    inputs, u = one(GUMBEL | keys), np.array([8.0, 15.0, 30.0])
    x, factor = physical(inputs, u), keys.get("max_of", 1) * keys.get("occurs", 1)
    assert math.log(factor) - (x - 100) / 10 == pytest.approx(log_ndtr(-u))
    assert standard(inputs, x) == pytest.approx(u)


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull", "gamma", "frechet"])
@pytest.mark.parametrize("seed", range(2))
def test_any_two_figures_give_the_distribution_back(family, seed):
    random = np.random.default_rng(seed)
    mean, cov = 10 ** random.uniform(-3, 9), random.uniform(0.05, 0.4)
    low, median, high = physical(
        one({"distribution": family, "mean": mean, "cov": cov}), ndtri([0.05, 0.5, 0.98])
    )
    for keys in (
        {"quantiles": {0.05: low}, "cov": cov},
        {"quantiles": {"5%": low, "0.98": high}},
        {"quantiles": {0.05: low}, "mean": mean},
        {"median": median, "std": mean * cov},
    ):
        inputs = one({"distribution": family, **keys})
        assert (inputs.means[0], inputs.stds[0]) == pytest.approx((mean, mean * cov), rel=1e-5)


def test_quantiles_of_families_with_one_parameter_or_a_given_shape():
    for keys in (
        {"distribution": "exponential"},
        {"distribution": "rayleigh"},
        {"distribution": "uniform", "lower": 2},
        {"distribution": "weibull", "shape": 2, "loc": 1},
        {"distribution": "weibull", "cov": 0.2, "loc": 1},
        {"distribution": "gev", "shape": 0.1, "cov": 0.2},
        {"distribution": "logistic", "std": 1},
    ):
        inputs = one(keys | {"quantiles": {0.98: 30}})
        assert physical(inputs, ndtri(0.98)) == pytest.approx(30)
        assert (
            inputs.stds[0] / inputs.means[0] == pytest.approx(keys.get("cov")) or "cov" not in keys
        )


LEVELS = [
    (BOLTS, {8: 0.9, 7: 0.08, 6: 0.02}),
    (BOLTS | {"occurs": 0.5}, {8: 0.45, 7: 0.04, 6: 0.01, 0: 0.5}),
    (BOLTS | {"max_of": 2}, {8: 0.99, 7: 0.0096, 6: 0.0004}),
    (BOLTS | {"upper": 7}, {7: 0.8, 6: 0.2}),
    (BOLTS | {"probabilities": [0.5, 0.01, 0.49]}, {8: 0.5, 7: 0.01, 6: 0.49}),
    ({"distribution": "poisson", "mean": 3}, dict(enumerate(stats.poisson.pmf(range(20), 3)))),
    (stats.binom(2, 0.1), {0: 0.81, 1: 0.18, 2: 0.01}),
]


@pytest.mark.parametrize(("variable", "chances"), LEVELS)
def test_levels_have_their_probabilities_and_map_back(variable, chances):
    inputs, values = one(variable), np.array(list(chances), dtype=float)
    x = physical(inputs, ndtri((np.arange(100_000) + 0.5) / 100_000))
    assert np.mean(x[:, None] == values, 0) == pytest.approx(list(chances.values()), abs=2e-5)
    assert physical(inputs, standard(inputs, values)).tolist() == values.tolist()
    assert inputs.means[0] == pytest.approx(values @ list(chances.values()))
    assert np.isnan(standard(inputs, 6.5))
    assert type(inputs.medians()["X"]) is int


def test_a_rare_level_between_common_ones_lies_in_a_tail():
    inputs = one(BOLTS | {"probabilities": [0.6, 1e-6, 0.399999]})
    assert physical(inputs, [-5, -4, 1]).tolist() == [7, 6, 8]
    assert inputs.describe()[0]["quantiles"] == (6, 8)


def test_a_count_far_in_its_tail():
    inputs = one({"distribution": "poisson", "mean": 3})
    (count,) = physical(inputs, 20)
    assert stats.poisson.sf(count, 3) <= ndtr(-20) < stats.poisson.sf(count - 1, 3)


@pytest.mark.parametrize("parent", [stats.gumbel_r(100, 10), stats.norm(1, 2), stats.norm(-9, 1)])
def test_an_occasional_value_is_zero_or_its_parent(parent):
    inputs = one({"distribution": parent, "occurs": 0.1})
    u = np.random.default_rng(0).standard_normal(100_000)
    x = physical(inputs, u)
    assert np.mean(x != 0) == pytest.approx(0.1, abs=0.004)
    assert stats.kstest(x[x != 0], parent.cdf).pvalue > 0.001
    assert standard(inputs, x[x != 0]) == pytest.approx(u[x != 0], abs=1e-7)
    assert physical(inputs, standard(inputs, 0.0)) == 0
    assert (inputs.means[0], inputs.stds[0]) == pytest.approx((x.mean(), x.std()), rel=0.1)


def test_a_parameter_may_be_a_formula_of_constants():
    inputs = one(GUMBEL | {"max_of": "2 * years"}, years={"value": 25, "unit": "a"})
    assert physical(inputs, 1.0) == physical(one(GUMBEL | {"max_of": 50}), 1.0)
    assert inputs.is_nataf and inputs.constants == {"years": 25}


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (GUMBEL | {"colour": "red"}, r"X\.colour: unknown key 'colour'"),
        (GUMBEL | {"colour": [1]}, "unknown key"),
        ({"value": 1, "colour": "red"}, "unknown key"),
        (GUMBEL | {"loc": "10-12"}, "expected a number"),
        (GUMBEL | {"occurs": 0}, "above 0 and at most 1"),
        (GUMBEL | {"max_of": 0.5}, "at least 1"),
        (GUMBEL | {"values": [1, 2]}, "belong to the distribution 'discrete'"),
        (GUMBEL | {"quantiles": {0.5: 3}}, "two quantiles, or one with"),
        ({"distribution": "gumbel", "quantiles": {5: 3, 95: 4}}, "between 0 and 1"),
        ({"distribution": "gumbel", "quantiles": {0.5: 30, 0.98: 22}}, "no gumbel distribution"),
        ({"distribution": "weibull", "quantiles": {0.5: 30, 0.98: 22}}, "no weibull distribution"),
        ({"distribution": "lognormal", "median": -1, "cov": 0.1}, "above 0"),
        ({"distribution": "beta", "median": 0.3, "std": 0.1}, "cannot be stated by quantiles"),
        ({"distribution": "triangular", "lower": 0, "mode": 5, "upper": 4}, "between lower"),
        (BOLTS | {"probabilities": [0.9, 0.08, 0.019]}, "sum to 0.999"),
        (BOLTS | {"probabilities": [0.9, 0.1]}, "2 for 3 values"),
        (BOLTS | {"values": [8, 8, 6]}, "twice"),
        (BOLTS | {"lower": 8}, "fewer than two values"),
        (BOLTS | {"mean": 7}, "discrete takes values"),
        (stats.rv_histogram(([1, 2], [0, 1, 2]))(), "of your own"),
        (stats.zipf(2), "limit of 1,000,000 values"),
        ({"distribution": stats.norm(1, 2), "loc": 3}, "frozen distribution sets this"),
    ],
)
def test_refusals(variable, message):
    with pytest.raises(StudyError, match=message):
        one(variable)
