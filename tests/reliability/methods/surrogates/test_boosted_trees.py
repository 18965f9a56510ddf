import numpy as np
import pytest
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics.pairwise import polynomial_kernel, rbf_kernel
from xgboost import XGBRegressor

from reliability.methods.surrogates.boosted_trees import BoostedTrees, training_rows
from reliability.methods.surrogates.trend import fit_kernel_ridge, leave_one_out

POINTS = np.random.default_rng(0).uniform(-4, 4, (24, 2))
VALUES = 3 - np.abs(POINTS).max(1)
UNSEEN = 3 * np.random.default_rng(1).normal(size=(3000, 2))


@pytest.fixture(scope="module")
def context(make_context):
    return make_context(POINTS, VALUES)


def test_every_round_holds_each_point_out_once():
    held_out = ~training_rows(20, np.random.default_rng(0)).reshape(5, 6, 20)
    assert (held_out.sum(1) == 1).all()
    assert set(held_out.sum(2).flat) == {3, 4}


def test_printed_form_is_plain_xgboost_with_the_spread_within_rounds(context):
    regressor = XGBRegressor(n_estimators=30, max_depth=5, learning_rate=0.05, tree_method="exact")
    members = [
        regressor.fit(POINTS[rows], VALUES[rows]).predict(UNSEEN)
        for rows in training_rows(24, context.random("folds"))
    ]
    rounds = np.reshape(members, (5, 6, -1))
    mean, std = BoostedTrees(trend="none").fit(context).predict(UNSEEN)
    # Rounding breaks ties between equally good splits differently.
    assert np.median(abs(mean - rounds.mean((0, 1)))) < 0.01
    assert np.median(abs(std / np.sqrt(rounds.var(1).mean(0)) - 1)) < 0.02


def test_trend_is_kernel_ridge_on_the_rows_it_may_see():
    seen = training_rows(24, np.random.default_rng(0))
    trend = fit_kernel_ridge(POINTS, VALUES, seen)
    radius, length, weight = trend.kernel
    rows = seen[7]

    def gram(points):
        pair = points / radius, POINTS[rows] / radius
        quadratic = polynomial_kernel(*pair, degree=2, gamma=1)
        return quadratic + weight * rbf_kernel(*pair, gamma=0.5 / length**2)

    level = VALUES[rows].mean()
    fits = [
        KernelRidge(alpha=10.0**power, kernel="precomputed")
        .fit(gram(POINTS[rows]), VALUES[rows] - level)
        .predict(gram(UNSEEN))
        for power in range(-9, 0)
    ]
    assert abs(level + np.array(fits) - trend(UNSEEN)[7]).max(1).min() < 1e-5


def test_leave_one_out_equals_refitting():
    gram = rbf_kernel(POINTS, gamma=0.2)
    others = KernelRidge(alpha=0.01, kernel="precomputed").fit(gram[1:, 1:], VALUES[1:])
    error = VALUES[0] - others.predict(gram[:1, 1:])[0]
    assert leave_one_out(gram, VALUES, np.array([0.01]))[0, 0] == pytest.approx(error)


def test_trend_alone_extrapolates_a_quadratic(make_context):
    def g(points):
        return 3 - points[:, 0] + 0.2 * points[:, 0] * points[:, 1]

    mean, _ = BoostedTrees(trees=0).fit(make_context(POINTS, g(POINTS))).predict(UNSEEN)
    np.testing.assert_allclose(mean, g(UNSEEN), atol=0.01)


@pytest.mark.parametrize("options", [{}, {"trend": "none"}, {"trees": 0}])
def test_safety_bound_holds_and_survives_saving(options, context):
    surrogate = BoostedTrees(**options)
    ensemble = surrogate.fit(context)
    mean, std = ensemble.predict(UNSEEN)
    assert (ensemble.safety_bound(UNSEEN) <= (mean / std).clip(0) * (1 + 1e-6)).all()
    restored = surrogate.restore(ensemble.to_arrays(), context.inputs, context.system)
    np.testing.assert_array_equal(restored.predict(UNSEEN), (mean, std))


def test_refuses_neither_trend_nor_trees():
    with pytest.raises(ValueError, match="keep one of them"):
        BoostedTrees(trend="none", trees=0)
