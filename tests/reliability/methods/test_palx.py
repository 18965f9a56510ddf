import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import pdist
from scipy.stats import norm

from reliability import analyze
from reliability.methods.batch_rules.believer import Believer
from reliability.methods.designs.space_filling import HammersleyBox
from reliability.methods.estimators.variance_amplified import VarianceAmplified
from reliability.methods.learning_functions.palx import Pvweuc
from reliability.methods.stopping_rules.palx import DeviationBound

POINTS = np.random.default_rng(0).normal(size=(12, 2))


def plane(points):
    return 3 - points[:, 0]


@pytest.fixture
def context(make_context):
    return make_context(POINTS, plane(POINTS))


def test_design_fills_its_box(context):
    points = HammersleyBox(size=400).initial_batch(context).points / norm.isf(1e-8)
    assert 0.99 < abs(points).max() <= 1
    assert np.mean((points > 0.5).all(1)) == pytest.approx(1 / 16, abs=0.01)


def test_pvweuc_is_equation_27(context):
    mean, std = plane(POINTS), np.linspace(0.5, 2, 12)
    doubt = np.sqrt(norm.cdf(mean / std) * norm.sf(mean / std))
    scores = np.exp(Pvweuc().log_score(POINTS, mean, std, context))
    np.testing.assert_allclose(scores, std**2 * doubt * norm.pdf(POINTS).prod(1))


def test_stopping_measure_equals_quadrature(known, context):
    predictor = known(plane, 0.01)
    estimate = VarianceAmplified().estimate(predictor, context)
    bound, _ = quad(lambda z: np.sqrt(norm.cdf(z) * norm.sf(z)) * norm.pdf(3 + 0.01 * z), -9, 9)
    decision = DeviationBound().check(predictor, estimate, context)
    assert decision.measure == pytest.approx(0.01 * bound / norm.sf(3), rel=0.15)
    assert decision.met
    assert decision.status is None


def test_does_not_stop_on_a_pf_that_is_all_doubt(known, context):
    predictor = known(lambda u: np.full(len(u), 7.5), 1.0)
    estimate = VarianceAmplified().estimate(predictor, context)
    assert estimate.pf == pytest.approx(norm.sf(7.5), rel=0.1, abs=0)
    assert not DeviationBound().check(predictor, estimate, context).met


def test_believer_refits_on_the_lower_confidence_bound(known, context):
    predictor, refits = known(plane, 0.1), []
    predictor.refit = lambda believed: refits.append(believed.data) or predictor
    estimate = VarianceAmplified().estimate(predictor, context)
    picks = Believer(caution=2).select(3, Pvweuc(), predictor, estimate, context).points
    assert [len(data.values) for data in refits] == [13, 14]
    np.testing.assert_array_equal(refits[-1].points[12:], picks[:2])
    np.testing.assert_allclose(refits[-1].values[12:], plane(picks[:2]) - 0.2)


def test_believer_spreads_a_batch_without_refitting(known, context):
    predictor = known(plane, 0.1)
    predictor.length_scales = np.ones(2)
    estimate = VarianceAmplified().estimate(predictor, context)
    picks = Believer().select(3, Pvweuc(), predictor, estimate, context).points
    np.testing.assert_allclose(picks[0], [3, 0], atol=0.15)
    assert pdist(picks).min() > 0.5


@pytest.mark.parametrize("surrogate", ["xgboost", "gp"])
@pytest.mark.statistical
def test_finds_pf_of_a_parabola(surrogate, normal_study):
    method = {"name": "palx", "surrogate": {"name": surrogate}}
    result = analyze(normal_study("3 - u1 + 0.2 * u2**2"), method=method, batch_size=2)
    exact, _ = quad(lambda u: norm.sf(3 + 0.2 * u**2) * norm.pdf(u), -9, 9)
    assert result.status == "converged"
    assert result.pf == pytest.approx(exact, rel=0.07)
