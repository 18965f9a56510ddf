"""The draws and their tally, on a plane whose Pf is known and a surrogate that is told to err."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr, ndtri

from reliability.questions.audit.draws import Draws, draw_calls
from reliability.questions.audit.tally import tally

BETA = 3.5
PF = float(ndtr(-BETA))


def plane(points):
    return BETA - points[:, 0]


@pytest.fixture
def draws(known):
    """Of a surrogate that is sure of ``factor`` times the true Pf."""

    def draw(factor, count, calls=200, dimension=4):
        surrogate = known(lambda points: -ndtri(factor * PF) - points[:, 0])
        random, hints = np.random.default_rng(0), np.zeros((1, dimension))
        return [draw_calls(surrogate, hints, calls, random) for _ in range(count)]

    return draw


@pytest.mark.parametrize("factor", [0.1, 0.5, 1, 2, 10])
def test_pf_is_unbiased_and_covered_however_wrong_the_surrogate(factor, draws):
    found = [tally([one], plane(one.points)) for one in draws(factor, 30)]
    estimates = np.array([one.pf for one in found])
    assert abs(estimates.mean() - PF) < 3 * stats.sem(estimates) < 0.25 * PF
    assert sum(one.interval[0] <= PF <= one.interval[1] for one in found) >= 27


@pytest.mark.parametrize("dimension", [2, 60])
@pytest.mark.parametrize("factor", [0.5, 2])
def test_a_factor_of_two_is_exposed(factor, dimension, draws):
    for one in draws(factor, 5, dimension=dimension):
        lower, upper = tally([one], plane(one.points)).interval
        assert lower > 1.1 * factor * PF or upper < 0.9 * factor * PF


def test_no_disagreement_leaves_an_interval_that_more_calls_narrow(draws):
    rounds = draws(1, 4)
    values = [plane(one.points) for one in rounds]
    assert all(((g <= 0) == (one.depths == 0)).all() for one, g in zip(rounds, values, strict=True))
    lower, upper = tally(rounds[:1], values[0]).interval
    assert 0.85 * PF < lower < 0.97 * PF and 1.1 * PF < upper < 1.35 * PF
    pooled = tally(rounds, np.concatenate(values)).interval
    assert lower < pooled[0] < PF < pooled[1] < upper


def test_equal_weights_give_the_poisson_interval():
    calls = Draws(np.zeros((50, 1)), np.full(50, 1e-4), np.full(50, 2.0), [], 0.0, 1e-4)
    found = tally([calls], np.arange(50) - 6.5)
    assert found.pf == pytest.approx(7e-4)
    assert found.interval == pytest.approx(1e-4 * stats.chi2.ppf([0.025, 0.975], [14, 16]) / 2)


def test_calls_without_a_value_widen_both_ends(draws):
    (one,) = draws(1, 1)
    values = plane(one.points)
    found = tally([one], np.where(np.abs(values) < 0.1, np.nan, values))
    assert found.pf == tally([one], values).pf
    assert found.interval[0] < ndtr(-BETA - 0.1) and found.interval[1] > ndtr(-BETA + 0.1)
    assert found.unknown == pytest.approx(ndtr(-BETA + 0.1) - PF, rel=0.25)


def test_the_defensive_share_finds_a_mode_that_the_surrogate_lacks(draws):
    found = [tally([one], BETA - one.points.max(axis=1)) for one in draws(1, 30, dimension=2)]
    assert np.mean([one.pf for one in found]) == pytest.approx(2 * PF, rel=0.2)
    assert sum(one.overlooked > 0.1 * PF for one in found) >= 20


def test_a_near_miss_far_from_the_predicted_region_widens_the_interval(draws):
    (one,) = draws(1, 1)
    values, heaviest = plane(one.points), one.weights.argmax()
    values[heaviest] = 1e-3
    assert tally([one], values).interval[1] > one.weights[heaviest] > 100 * PF


@pytest.mark.parametrize("mean", [1.0, -1.0])
@pytest.mark.parametrize("calls", [2, 200])
def test_a_surrogate_of_one_sign_can_be_audited(mean, calls, known):
    surrogate = known(lambda points: np.full(len(points), mean))
    one = draw_calls(surrogate, np.zeros((1, 2)), calls, np.random.default_rng(0))
    assert len(np.unique(one.points, axis=0)) == calls
    lower, upper = tally([one], 1 - one.points[:, 0]).interval
    assert lower <= ndtr(-1) <= upper
