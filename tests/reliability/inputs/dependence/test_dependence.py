"""Ranks, matrices, copulas, conditions and fields: their samples, and the way back."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import ndtr

from reliability import StudyError
from reliability.inputs import InputModel

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
SKEWED = {"distribution": "lognormal", "mean": 10, "cov": 0.5}
COUNT = {"distribution": "poisson", "mean": 2}
SMOOTH = {"model": "gaussian", "length": 6}


def joint(variables, **keys):
    inputs = InputModel.from_mapping({"variables": variables, **keys})
    assert InputModel.from_mapping(json.loads(json.dumps(inputs.to_mapping()))) == inputs
    return inputs


def sample(inputs, count=40_000):
    """Checks the round trip on the way."""
    u = np.random.default_rng(0).standard_normal((count, inputs.dimension))
    x = inputs.to_physical(u)
    back = inputs.to_standard(x[:500])
    np.testing.assert_allclose(inputs.to_physical(back), x[:500], rtol=1e-6, atol=1e-9)
    if not inputs.has_jumps:
        np.testing.assert_allclose(back, u[:500], atol=1e-5)
    return x


@pytest.mark.parametrize(
    ("kind", "measure"), [("spearman", stats.spearmanr), ("kendall", stats.kendalltau)]
)
def test_rank_correlation(kind, measure):
    inputs = joint(
        {"A": SKEWED, "B": SKEWED}, correlation={"type": kind, "pairs": [["A", "B", 0.5]]}
    )
    assert measure(*sample(inputs).T).statistic == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("other", [SKEWED, COUNT, SKEWED | {"occurs": 0.3}])
def test_pearson_correlation_with_a_count(other):
    inputs = joint({"k": COUNT, "B": other}, correlation=[["k", "B", 0.4]])
    assert np.corrcoef(sample(inputs, 200_000).T)[0, 1] == pytest.approx(0.4, abs=0.006)


def test_a_matrix_is_its_pairs():
    variables, matrix = {"A": SKEWED, "K": 2, "B": NORMAL}, np.array([[1, 0.5], [0.5, 1]])
    for correlation in (
        matrix,
        matrix.tolist(),
        {"variables": ["A", "B"], "matrix": matrix},
        pd.DataFrame(matrix, columns=["A", "B"]),
    ):
        assert joint(variables, correlation=correlation).pairs == [("A", "B", 0.5)]


def distribution_function(family, u, v, tau):
    if family == "gumbel":
        theta = 1 / (1 - tau)
        return np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))
    theta = 2 * tau / (1 - tau)
    return (u**-theta + v**-theta - 1) ** (-1 / theta)


@pytest.mark.parametrize(
    ("family", "tau"),
    [("gumbel", 0.4), ("gumbel", 0.9), ("clayton", 0.4), ("frank", 0.4), ("frank", -0.7)],
)
def test_copulas(family, tau):
    copula = {"family": family, "variables": ["B", "A"], "tau": tau}
    inputs = joint({"A": NORMAL, "B": NORMAL}, copulas=[copula])
    x = sample(inputs)
    assert stats.kendalltau(*x.T).statistic == pytest.approx(tau, abs=0.01)
    assert stats.kstest(x[:, 0], "norm").pvalue > 0.001
    for level in (0.05, 0.95) if family != "frank" else ():
        expected = distribution_function(family, level, level, tau)
        assert np.mean((ndtr(x) < level).all(1)) == pytest.approx(expected, abs=0.003)
    far = np.stack(np.meshgrid(*[[-12.0, -6, 0, 6, 12]] * 2), -1).reshape(-1, 2)
    np.testing.assert_allclose(inputs.to_standard(inputs.to_physical(far)), far, atol=1e-6)


@pytest.mark.parametrize(
    "family", ["normal", "lognormal", "gumbel", "weibull", "gamma", "frechet", "uniform"]
)
def test_a_conditional_variable_is_the_plain_one_at_each_value_of_its_parent(family):
    given = {"distribution": family, "mean": "2 * H", "std": "0.1 * H^2", "truncate": [1, None]}
    inputs = joint({"T": given, "H": {"distribution": "uniform", "lower": 2, "upper": 4}})
    sample(inputs, 500)
    for point in ([-3.0, 1.0], [6.0, -1.0]):
        value, parent = inputs.to_physical([point])[0]
        plain = joint({"T": given | {"mean": 2 * parent, "std": 0.1 * parent**2}})
        assert value == pytest.approx(plain.to_physical([point[:1]]).item(), rel=1e-6)


def test_conditions_on_a_median_a_bound_and_an_array():
    variables = {
        "H": SKEWED,
        "D": {"distribution": "lognormal", "median": "H^1.2", "log_std": 0.3, "upper": "9 * H^2"},
        "t": [1, 2, 3],
        "S": {"distribution": "gumbel", "mean": "H * t", "cov": 0.1, "size": 3},
    }
    inputs = joint(variables)
    known = inputs.split(sample(inputs))
    assert np.median(known["D"] / known["H"] ** 1.2) == pytest.approx(1, abs=0.01)
    assert np.mean(known["S"] / known["H"], axis=1) == pytest.approx([1, 2, 3], rel=0.005)
    assert inputs.describe()[-1]["mean"] == pytest.approx(20, rel=0.01)


def test_a_formula_that_breaks_down_far_out_is_told():
    inputs = joint({"M": NORMAL | {"mean": 6}, "X": NORMAL | {"std": "M"}})
    assert "X has no distribution where M = 0" in inputs.caveats[0]
    assert inputs.to_physical([[-7, 1], [1, 1]])[:, 1].tolist() == [6, 7]


@pytest.mark.parametrize(
    ("model", "power", "terms"), [("gaussian", 2, range(6, 13)), ("exponential", 1, [30])]
)
def test_a_field_has_its_marginal_and_its_autocorrelation(model, power, terms):
    inputs = joint({"E": SKEWED | {"size": 30, "autocorrelation": SMOOTH | {"model": model}}})
    x = sample(inputs)
    assert inputs.dimension in terms
    np.testing.assert_allclose([x.mean(0), x.std(0)], np.tile([[10], [5]], 30), rtol=0.03)
    expected = np.exp(-((np.arange(30) / 6) ** power))
    np.testing.assert_allclose(np.corrcoef(x.T)[0], expected, atol=0.02)


def test_a_field_on_a_plane_with_an_uncertain_mean():
    places = [[x, y] for x in range(6) for y in range(6)]
    correlation = {"model": "gaussian", "length": [4, 8], "positions": places}
    inputs = joint({"m": SKEWED, "E": SKEWED | {"mean": "m", "autocorrelation": correlation}})
    known = inputs.split(sample(inputs))
    found = np.corrcoef(known["E"] / known["m"])[0, [4, 24]]
    assert found == pytest.approx(np.exp([-0.25, -1]), abs=0.02)
    assert inputs.smooth.axes(["E"]) == [*range(1, inputs.dimension), 0]


def test_a_rough_array_is_no_value_of_a_smooth_field():
    inputs = joint({"E": SKEWED | {"size": 30, "autocorrelation": SMOOTH}})
    assert np.isnan(inputs.to_standard([[8, 12] * 15])).all()
    flat = inputs.to_physical(inputs.to_standard([[8] * 30]))
    np.testing.assert_allclose(flat, 8, rtol=0.03)


def array(**keys):
    return {"E": SKEWED | {"size": 5, "autocorrelation": SMOOTH} | keys}


def gumbel(*names, tau=0.4):
    return [{"family": "gumbel", "variables": list(names), "tau": tau}]


@pytest.mark.parametrize(
    ("variables", "keys", "message"),
    [
        ({}, {"correlation": [[1, 0.5], [0, 1]]}, "not symmetric"),
        ({}, {"correlation": np.array([[4, 1], [1, 9]])}, "not covariances"),
        ({}, {"correlation": np.eye(3)}, "2 rows of 2 numbers"),
        ({}, {"correlation": {"variables": ["A", "C"], "matrix": np.eye(2)}}, "'C' is no random"),
        ({}, {"copulas": gumbel("A", "B", tau=-0.2)}, "no negative tau"),
        ({"C": NORMAL}, {"copulas": gumbel("A", "B", "C")}, "two different"),
        ({}, {"copulas": gumbel("A", "B"), "correlation": [["A", "B", 0.1]]}, "already"),
        ({"k": COUNT}, {"copulas": gumbel("A", "k")}, "'k' is discrete"),
        ({"k": COUNT}, {"correlation": {"type": "spearman", "pairs": [["A", "k", 0.1]]}}, "tied"),
        (array(), {"correlation": [["A", "E", 0.1]]}, "'E' is an array"),
        ({"C": NORMAL | {"mean": "A"}}, {"correlation": [["B", "C", 0.1]]}, "'C' depends on A"),
        ({"C": NORMAL | {"mean": "D"}, "D": NORMAL | {"mean": "C"}}, {}, "depends on itself"),
        ({"C": NORMAL | {"mean": "2 * Aa"}}, {}, "Did you mean 'A'"),
        ({"C": NORMAL | {"std": "A + 2"}}, {}, r"C\.std: must be positive.*where A = -2"),
        ({"C": NORMAL | {"mean": "sqrt(A + 3)"}}, {}, "no finite value, where A = -3.25"),
        ({"C": NORMAL | {"occurs": "1 / B"}}, {}, r"C\.occurs: .*constant numbers"),
        ({"t": [1, 2], "C": NORMAL | {"mean": "t"}}, {}, "arrays of 2 elements"),
        (array(size=None), {}, "Add 'size'"),
        (array(positions=[0, 1]), {}, "2 positions for an array of size 5"),
        (array(occurs=0.1), {}, "are independent"),
        (array(cov="0.01 * B"), {}, "change the shape"),
        (array(cov=5, size=30), {}, "no joint distribution"),
        (array(autocorrelation=None, size=3000), {}, "limit is 2,000"),
    ],
)
def test_refusals(variables, keys, message):
    with pytest.raises(StudyError, match=message):
        joint({"A": NORMAL, "B": SKEWED, **variables}, **keys)
