import json
import math

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import ndtr

from reliability.errors import StudyError
from reliability.inputs import InputModel


def one(distribution, **parameters):
    return joint({"X": {"distribution": distribution, **parameters}})


def joint(variables, correlation=None):
    return InputModel.from_mapping({"variables": variables, "correlation": correlation})


def physical(inputs, *u):
    return inputs.to_physical(np.array(u, dtype=float)[:, None])[:, 0]


def standard(inputs, *x):
    return inputs.to_standard(np.array(x, dtype=float)[:, None])[:, 0]


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


AGAINST_SCIPY = [
    ("normal", {"loc": 3, "scale": 2}, stats.norm(3, 2)),
    ("lognormal", {"log_mean": 1, "log_std": 0.3}, stats.lognorm(0.3, scale=math.e)),
    ("gumbel", {"loc": 20, "scale": 4}, stats.gumbel_r(20, 4)),
    ("uniform", {"lower": 0, "upper": 3}, stats.uniform(0, 3)),
    ("exponential", {"mean": 2}, stats.expon(scale=2)),
    ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
    ("weibull", {"shape": 2.5, "scale": 7}, stats.weibull_min(2.5, scale=7)),
    ("gamma", {"shape": 3, "scale": 2}, stats.gamma(3, scale=2)),
    ("beta", {"a": 2, "b": 5, "upper": 4}, stats.beta(2, 5, scale=4)),
    ("t", {"df": 5, "loc": 1}, stats.t(5, 1)),
    ("normal", {"mean": 0, "std": 1, "truncate": [1, 2]}, stats.truncnorm(1, 2)),
    ("normal", {"mean": 0, "std": 1, "lower": 12}, stats.truncnorm(12, np.inf)),
    ("normal", {"mean": 0, "std": 1, "truncate": {"upper": -50}}, stats.truncnorm(-np.inf, -50)),
    ("exponential", {"mean": 1, "lower": 100}, stats.expon(100)),
    ("uniform", {"lower": 0, "upper": 4, "truncate": [1, None]}, stats.uniform(1, 3)),
    ("pareto", {"b": 5, "lower": 1000}, stats.pareto(5, scale=1000)),
]


@pytest.mark.parametrize(("name", "parameters", "reference"), AGAINST_SCIPY)
def test_quantiles_and_moments_match_scipy(name, parameters, reference):
    inputs = one(name, **parameters)
    u = np.linspace(-4, 4, 17)
    assert physical(inputs, *u) == pytest.approx(reference.ppf(ndtr(u)), rel=1e-8, abs=1e-12)
    assert standard(inputs, *physical(inputs, *u)) == pytest.approx(u, abs=1e-6)
    assert inputs.means[0] == pytest.approx(reference.mean(), rel=1e-7)
    assert inputs.stds[0] == pytest.approx(reference.std(), rel=1e-4)


@pytest.mark.parametrize(("name", "parameters", "reference"), AGAINST_SCIPY)
def test_far_tails_are_finite_and_monotone(name, parameters, reference):
    inputs = one(name, **parameters)
    x = physical(inputs, *np.linspace(-30, 30, 241))
    assert np.isfinite(x).all()
    assert (np.diff(x) >= -4 * np.spacing(np.abs(x[1:]))).all()
    assert np.isfinite(standard(inputs, *x)).all()


@pytest.mark.parametrize(("name", "parameters", "reference"), AGAINST_SCIPY[:10])
def test_nine_sigma_matches_scipy(name, parameters, reference):
    expected = [reference.ppf(ndtr(-9)), reference.isf(ndtr(-9))]
    assert physical(one(name, **parameters), -9, 9) == pytest.approx(expected, rel=1e-7, abs=0)


@pytest.mark.parametrize(
    ("name", "parameters"),
    [("rice", {"b": 1}), ("f", {"dfn": 5, "dfd": 9}), ("ncf", {"dfn": 27, "dfd": 27, "nc": 0.4})],
)
def test_tail_is_right_where_scipy_quantiles_break_down(name, parameters):
    (x,) = physical(one(name, **parameters), 9)
    density = getattr(stats, name)(**parameters).pdf
    tail, _ = integrate.quad(lambda t: x * math.exp(t) * density(x * math.exp(t)), 0, 9, epsabs=0)
    assert tail / ndtr(-9) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["normal", "lognormal", "gumbel", "uniform", "exponential", "weibull", "gamma", "beta"]
)
def test_mean_and_cov_describe_the_variable_itself(name):
    u, weights = np.polynomial.hermite_e.hermegauss(80)
    x = physical(one(name, mean=0.4, cov="25%"), *u)
    assert np.average(x, weights=weights) == pytest.approx(0.4)
    assert np.average((x - 0.4) ** 2, weights=weights) == pytest.approx(0.01)


def test_known_failure_probabilities():
    resistance = one("lognormal", mean=300, std=30)
    assert ndtr(standard(resistance, 220)) == pytest.approx(1.1089e-3, rel=1e-4)
    load = one("gumbel", loc=20, scale=4)
    assert (load.means[0], load.stds[0]) == pytest.approx((22.309, 5.130), abs=1e-3)
    assert ndtr(-standard(load, 50)) == pytest.approx(5.529e-4, rel=1e-3)
    assert physical(load, 9) == pytest.approx(194.513, abs=1e-3)
    suction = one("gumbel", mean=-20, cov=0.2)
    assert suction.stds[0] == pytest.approx(4)
    assert ndtr(-standard(suction, -5)) == pytest.approx(4.566e-3, rel=1e-3)


def test_variables_of_very_different_size():
    inputs = joint(
        {"E": lognormal(2.1e11, 0.1), "A": lognormal(2e-4, 0.1), "P": lognormal(1.9e7, 0.2)}
    )
    # log(E A / P) is linear in u, so four points give beta.
    margin = np.log(inputs.to_physical(np.eye(4, 3, -1))) @ [1, 1, -1]
    beta = margin[0] / np.linalg.norm(margin[1:] - margin[0])
    assert ndtr(-beta) == pytest.approx(4.799e-4, rel=1e-3)


@pytest.mark.parametrize("name", ["Lognormal", "log-normal", "LN", "Log Normal"])
def test_spellings_of_a_distribution(name):
    assert one(name, mean=1, cov="10%") == one("lognormal", mean=1, cov=0.1)


def test_bounds_are_finite_and_the_outside_is_not():
    u = standard(one("uniform", lower=0, upper=1), -0.1, 0, 1, 1.1, np.nan)
    assert u[[0, 3]].tolist() == [-np.inf, np.inf]
    assert u[1:3] == pytest.approx([-8.2, 8.2], abs=0.1)
    assert np.isnan(u[4])


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("normal", {"mean": 1, "std": -4}, r"X\.std: must be positive"),
        ("normal", {"mean": 1, "std": 0}, r"X\.std: .*plain number"),
        ("normal", {"mean": 0, "cov": 0.1}, r"X\.cov: .*Give std"),
        ("normal", {"mean": 1, "cov": 0.1, "std": 1}, "not both"),
        ("normal", {"mean": 1}, r"takes mean and std \(or cov\)"),
        ("normal", {"mean": 1, "stdd": 1}, "Did you mean 'std'"),
        ("normal", {"mean": "1,5", "std": 1}, "decimal point"),
        ("normal", {"mean": True, "std": 1}, "expected a number"),
        ("normal", {"mean": math.nan, "std": 1}, "finite"),
        ("normal", {"mean": 1, "std": 1, "truncate": [2, 1]}, "must be below"),
        ("lognormal", {"mean": -1, "std": 1}, r"X\.mean: must be above 0.*change its sign"),
        ("lognormal", {"mean": 1, "std": 1, "upper": -1}, "no probability"),
        ("lognormal", {"log_mean": 2e11, "log_std": 1}, "overflow"),
        ("lognormel", {}, "Did you mean 'lognormal'"),
        ("uniform", {"lower": 1, "upper": 1}, "must be above lower"),
        ("beta", {"mean": 0.5, "std": 0.6}, "std must be below 0.5"),
        ("t", {"mean": 1}, "own parameters: df, loc, scale"),
        ("t", {"df": -1}, "out of range"),
        ("binom", {"n": 3, "p": 0.5}, "unknown distribution"),
    ],
)
def test_bad_variable(name, parameters, message):
    with pytest.raises(StudyError, match=message):
        one(name, **parameters)


@pytest.mark.parametrize(("cov", "pearson"), [(0.3, 0.995), (1, -0.45), (2, 0.5)])
def test_nataf_of_lognormals(cov, pearson):
    inputs = joint(dict.fromkeys("ab", lognormal(1, cov)), [["a", "b", pearson]])
    exact = math.log1p(pearson * cov**2) / math.log1p(cov**2)
    assert inputs.cholesky[1, 0] == pytest.approx(exact, abs=1e-9)


def test_nataf_of_uniforms():
    uniform = {"distribution": "uniform", "lower": 0, "upper": 1}
    inputs = joint(dict.fromkeys("ab", uniform), [["b", "a", 0.7]])
    assert inputs.cholesky[1, 0] == pytest.approx(2 * math.sin(math.pi * 0.7 / 6), abs=1e-9)


def test_samples_have_the_stated_correlation_and_map_back():
    variables = {
        "a": {"distribution": "gumbel", "mean": 5, "std": 1, "lower": 4},
        "K": 2,
        "b": {"distribution": "weibull", "mean": 3, "std": 2},
    }
    inputs = joint(variables, [["a", "b", -0.6]])
    u = np.random.default_rng(0).standard_normal((100_000, 2))
    x = inputs.to_physical(u)
    assert np.corrcoef(x.T)[0, 1] == pytest.approx(-0.6, abs=0.01)
    np.testing.assert_allclose(inputs.to_standard(x), u, atol=1e-7)
    assert (inputs.names, inputs.constants) == (("a", "b"), {"K": 2.0})
    assert InputModel.from_mapping(json.loads(json.dumps(inputs.to_mapping()))) == inputs


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ([["a", "b", -0.45], ["a", "c", -0.45], ["b", "c", -0.45]], "no joint distribution"),
        ([["a", "b", -0.6]], "between -0.5 and 1"),
        ([["a", "b", 1]], "strictly between"),
        ([["a", "a", 0.1]], "itself"),
        ([["a", "b", 0.1], ["b", "a", 0.1]], r"correlation\[1\]: .*twice"),
        ([["a", "B", 0.1]], "Did you mean 'b'"),
        ([["a", "wild", 0.1]], "no finite variance"),
        (["a", "b", 0.1], r"expected \[name, name, coefficient\]"),
    ],
)
def test_bad_correlation(correlation, message):
    variables = dict.fromkeys("abc", lognormal(1, 1)) | {"wild": {"distribution": "cauchy"}}
    with pytest.raises(StudyError, match=message):
        joint(variables, correlation)


def test_describe():
    constant, normal = joint({"K": 2, "R": {"distribution": "N", "mean": 5, "std": 2}}).describe()
    assert (constant["distribution"], constant["mean"], constant["std"]) == ("constant", 2, 0)
    assert normal["quantiles"] == pytest.approx(stats.norm(5, 2).ppf([0.001, 0.999]))
    assert normal["support"] == (-math.inf, math.inf)
