from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.spatial.distance import cdist, pdist
from scipy.stats import norm

from reliability import StudyError, analyze
from reliability.core.protocols import Estimate, Sample
from reliability.methods.batch_rules.nested import NestedBatch
from reliability.methods.designs.nested import NestedDesign
from reliability.methods.estimators.monte_carlo import MonteCarlo
from reliability.methods.learning_functions.pointwise import U, log_entropy, log_improvement
from reliability.methods.stopping_rules.thresholds import MaximumEntropy, MaximumImprovement

POINTS = np.random.default_rng(0).normal(size=(12, 2))
PARABOLA = "1.5 - u1 + 0.2 * u2**2"
CHEAP = {"expression": "4 - 2 * u1 + 0.3 * u2**2", "cost": 0.1}


@pytest.mark.parametrize("mean", [0.0, 0.4, -1.5, 4.0])
def test_improvement_and_entropy_are_their_integrals(mean, make_context):
    law, arguments = norm(abs(mean), 0.5), (np.array([mean]), np.array([0.5]))
    improvement = quad(lambda g: -g * law.pdf(g), -10, 0, epsabs=0)[0]
    assert log_improvement(*arguments)[0] == pytest.approx(np.log(improvement))
    # With g of size 1e-6, the resolution is 1e-8, and far below the spread.
    entropy = quad(lambda g: -law.pdf(g) * np.log(1e-8 * law.pdf(g)), -1, 1, epsabs=0)[0]
    context = make_context(POINTS, np.full(12, 1e-6))
    assert log_entropy(*arguments, context)[0] == pytest.approx(np.log(entropy))


@pytest.mark.parametrize("rule", [MaximumImprovement(), MaximumEntropy()])
def test_rules_are_met_by_a_small_spread_in_any_units(rule, make_context):
    def check(unit, std):
        sample = Sample(np.zeros((1, 2)), np.ones(1), np.zeros(1), np.array([std * unit]))
        context = make_context(POINTS, np.full(12, unit))
        return rule.check(None, Estimate(0.1, (0.0, 1.0), 0.05, sample), context)

    assert check(1e-9, 0.01).measure == pytest.approx(check(1e9, 0.01).measure)
    assert not check(1e-9, 0.01).met
    assert check(1e9, 1e-4).met


def test_design_is_nested(make_context):
    batch = NestedDesign().initial_batch(make_context(POINTS[:0], np.empty(0)))
    assert (len(batch.points), len(batch.low_points)) == (12, 36)
    assert cdist(batch.points, batch.low_points).min(1).max() == 0


@pytest.mark.parametrize("size", [1, 4])
def test_batches_stay_nested_with_three_new_low_points_each(size, known, make_context):
    context = make_context(POINTS, 2 - POINTS[:, 0])
    predictor = known(lambda u: 2 - u[:, 0], 0.1)
    estimate = MonteCarlo(size=2**15).estimate(predictor, context)
    seen = POINTS
    # In the second round the best point is one that only the cheap model has seen.
    for _ in range(2):
        data = replace(context.data, low=replace(context.data, points=seen))
        batch = NestedBatch().select(size, U(), predictor, estimate, replace(context, data=data))
        assert (len(batch.points), len(batch.low_points)) == (size, 3 * size)
        seen = np.vstack([seen, batch.low_points])
        assert pdist(seen).min() > 0
        assert cdist(batch.points, seen).min(1).max() == 0


@pytest.mark.parametrize("name", ["mf-kriging", "mf-gp"])
def test_refused_by_name_without_a_cheap_model(name, normal_study):
    with pytest.raises(StudyError, match=f"{name} needs a low_fidelity block"):
        analyze(normal_study(PARABOLA), method=name)


@pytest.mark.parametrize(
    "method",
    [
        {"name": "mf-kriging"},
        {"name": "mf-gp", "learning": "eff", "stop": "max-eff"},
        {"name": "ak-mcs", "learning": "eif", "stop": "max-eif"},
        {"name": "ak-mcs", "learning": "h", "stop": "max-h"},
    ],
)
def test_converges_on_a_parabola(method, normal_study):
    result = analyze(normal_study(PARABOLA, low_fidelity=CHEAP), method=method)
    exact = quad(lambda u: norm.pdf(u) * norm.sf(1.5 + 0.2 * u**2), -8, 8)[0]
    assert result.status == "converged"
    assert result.pf == pytest.approx(exact, rel=0.05)
    assert result.cost == pytest.approx(result.calls * (1 if method["name"] == "ak-mcs" else 1.3))
