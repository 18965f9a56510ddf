import numpy as np
import pytest
from scipy.stats import norm

from reliability import analyze
from reliability.core.protocols import Estimate, Sample
from reliability.methods.stopping_rules.acelm import UOrShare


@pytest.mark.parametrize(
    ("u", "weight", "measure", "met"),
    [
        (2.0, 100.0, 0.0, True),
        (0.1, 0.01, 0.01 * norm.sf(0.1), True),
        (1.9, 100.0, 100 * norm.sf(1.9), False),
    ],
    ids=["min-u", "share", "neither"],
)
def test_either_condition_meets_the_rule(u, weight, measure, met, make_context):
    points = np.eye(2)
    sample = Sample(points, 1e-4 * np.array([1, weight]), np.array([-50, u]), np.ones(2))
    estimate = Estimate(1e-4, (0, 1), 0.01, sample)
    decision = UOrShare().check(None, estimate, make_context(points, np.ones(2)))
    assert decision.measure == pytest.approx(measure)
    assert decision.met == met


@pytest.mark.parametrize(
    ("method", "batch_size"),
    [
        ("acelm-pmc", 1),
        ({"name": "acelm-pmc", "surrogate": {"screening": "fixed-size"}}, 4),
        ({"name": "acelm-pmc", "surrogate": "gp"}, 4),
        ({"name": "sbalq", "surrogate": "elm"}, 4),
    ],
    ids=["preset", "fixed-size", "with-gp", "under-sbalq"],
)
@pytest.mark.statistical
def test_converges_on_a_parabola(method, batch_size, normal_study):
    study = normal_study("3 - u1 + 0.2 * u2**2")
    result = analyze(study, method=method, batch_size=batch_size, max_calls=60)
    assert result.status == "converged"
    assert result.pf == pytest.approx(norm.expect(lambda u: norm.sf(3 + 0.2 * u**2)), rel=0.1)
