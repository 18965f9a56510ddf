from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from scipy.stats import norm

from reliability import StudyError, analyze
from reliability.methods.estimators.monte_carlo import CHUNK, PATIENCE, MonteCarlo, pool_chunks


@pytest.fixture
def context(make_context):
    points = np.random.default_rng(0).normal(size=(10, 2))
    return make_context(points, 3 - points[:, 0])


@pytest.fixture
def plane(known):
    return lambda beta: known(lambda u: beta - u[:, 0])


def whole_pool(context, estimate):
    chunks = int(estimate.metrics["pool_size"]) // CHUNK
    return np.vstack(list(islice(pool_chunks(context, "random"), chunks)))


@pytest.mark.parametrize("sequence", ["random", "sobol"])
def test_pool_follows_the_seed_and_not_the_iteration(sequence, context):
    first = next(pool_chunks(context, sequence))
    np.testing.assert_array_equal(first, next(pool_chunks(replace(context, iteration=7), sequence)))
    assert not np.array_equal(first, next(pool_chunks(replace(context, seed=1), sequence)))


def test_sobol_beats_the_binomial_error(plane, context):
    estimate = MonteCarlo(sequence="sobol").estimate(plane(2), context)
    assert estimate.pf == pytest.approx(norm.sf(2), rel=0.1 * estimate.sampling_cov)


def test_pool_grows_to_its_target_and_warns_until_then(plane, context):
    short, grown = (MonteCarlo().estimate(plane(3.5), context) for _ in range(2))
    assert short.sampling_cov > 0.05 >= grown.sampling_cov
    assert "above the target" in short.warnings[0]
    assert not grown.warnings
    assert grown.metrics["pool_size"] == pytest.approx(400 / norm.sf(3.5), rel=0.25)
    assert grown.pf == np.mean(whole_pool(context, grown)[:, 0] >= 3.5)


@pytest.mark.parametrize(("beta", "tolerance"), [(2.5, 1e-12), (0.5, 0.1)])
def test_counts_changes_of_sign_that_leave_pf_alone(beta, tolerance, known, plane, context):
    assert "sign_changes" not in MonteCarlo().estimate(plane(beta), context).metrics
    turned = known(lambda u: beta - u @ [0.96, 0.28])
    estimate = MonteCarlo().estimate(turned, context)
    pool = whole_pool(context, estimate)
    before, now = pool[:, 0] >= beta, turned.mean(pool) <= 0
    exact = (before != now).sum() / now.sum()
    assert estimate.metrics["sign_changes"] == pytest.approx(exact, rel=tolerance)


def test_goes_on_while_no_failure_is_in_sight(plane, context):
    for _ in range(PATIENCE - 1):
        estimate = MonteCarlo(max_size=10**6).estimate(plane(6), context)
        assert (estimate.pf, estimate.status) == (0, None)
    assert estimate.interval[1] == pytest.approx(-np.log(0.025) / estimate.metrics["pool_size"])
    assert (estimate.sample.mean <= 0).any()
    assert MonteCarlo(max_size=10**6).estimate(plane(3), context).status is None


def test_rare_event_ends_soon_with_advice():
    result = analyze("four_branch_rare", method="ak-mcs", audit=False)
    assert result.status == "pool_too_large"
    assert result.calls < 30
    assert result.interval[0] <= 3e-9 <= result.interval[1]
    assert "sbalq" in result.warnings[0]


def test_refuses_a_limit_under_the_first_size():
    with pytest.raises(StudyError, match="max_size must be at least size"):
        analyze("four_branch", method={"name": "ak-mcs", "estimator": {"max_size": 10}})
