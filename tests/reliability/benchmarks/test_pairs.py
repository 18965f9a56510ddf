"""Each cheap model has the flaw that its name promises."""

import numpy as np
import pytest
from scipy.special import ndtri

from reliability import Study
from reliability.execution.models import build_model

pytestmark = pytest.mark.parametrize("base", ["oscillator", "rc_section", "sine_2d"])
WIDENING = 2.2


def sample(name, spread):
    """Standard normal points times ``spread``, and both fidelities' g at them."""
    study = Study.load(name)
    points = spread * np.random.default_rng(0).standard_normal((100_000, study.inputs.dimension))
    inputs = study.inputs.to_physical(points)
    models = (build_model(spec, study) for spec in (study.limit_state, study.low_fidelity))
    return points, *(model.call_block(inputs)["g"] for model in models)


def weights(points):
    exponent = (1 / WIDENING**2 - 1) * (points**2).sum(axis=1) / 2
    return WIDENING ** points.shape[1] * np.exp(exponent) / len(points)


def test_the_bias_is_worth_one_unit_of_beta(base):
    points, high, low = sample(f"{base}_bias", WIDENING)
    gain = ndtri(weights(points) @ (high <= 0)) - ndtri(weights(points) @ (low <= 0))
    assert gain == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("flaw", "least", "most"), [("scale", 0.98, 1), ("shift", 0.75, 1), ("unrelated", -0.15, 0.15)]
)
def test_correlation(base, flaw, least, most):
    _, high, low = sample(f"{base}_{flaw}", 1)
    assert least < np.corrcoef(high, low)[0, 1] < most
    assert np.abs(high - low).mean() > 0.05 * high.std()


def test_the_misleading_model_is_right_at_the_median_and_misses_the_failures(base):
    _, high, low = sample(f"{base}_misleading", 0.1)
    assert low == pytest.approx(high, rel=0.01)
    points, high, low = sample(f"{base}_misleading", WIDENING)
    failures = weights(points) * (high <= 0)
    assert failures @ (low <= 0) < 0.05 * failures.sum()
