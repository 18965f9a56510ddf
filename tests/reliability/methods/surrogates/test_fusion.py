from dataclasses import replace

import numpy as np
import pytest

from reliability import StudyError
from reliability.core.scales import CERTAIN
from reliability.core.tensors import as_tensor
from reliability.methods.surrogates.co_kriging import CoKriging, LinearFusion
from reliability.methods.surrogates.gaussian_process import GaussianProcess, Kriging
from reliability.methods.surrogates.nargp import NonlinearAutoregression, NonlinearFusion

LOW = np.linspace(-2, 2, 61)[:, None]
HIGH = LOW[[0, 3, 7, 12, 16, 21, 27, 31, 38, 42, 46, 53, 57, 60]]
UNSEEN = np.linspace(-1.9, 1.9, 200)[:, None]


def wave(points):
    return np.sin(8 * points[:, 0])


def linear(points):
    return 2 * wave(points) + 0.5 * points[:, 0]


def squared(points):
    return wave(points) ** 2 - 0.5


@pytest.fixture
def two_fidelities(make_context):
    def build(high, low, low_points=LOW):
        context, cheap = make_context(HIGH, high(HIGH)), make_context(low_points, low(low_points))
        return replace(context, data=replace(context.data, low=cheap.data))

    return build


@pytest.mark.parametrize(("part", "g"), [(CoKriging, linear), (NonlinearAutoregression, squared)])
@pytest.mark.parametrize("unit", [1.0, -1e-9])
def test_cheap_model_in_any_units_reveals_what_g_alone_cannot(part, g, unit, two_fidelities):
    def error(surrogate):
        context = two_fidelities(g, lambda points: unit * (wave(points) + 7))
        return np.abs(surrogate.fit(context).predict(UNSEEN)[0] - g(UNSEEN)).max()

    assert error(part()) < 0.02
    assert error(GaussianProcess()) > 0.3


@pytest.mark.parametrize("part", [CoKriging, NonlinearAutoregression])
def test_constant_cheap_model_does_no_harm(part, two_fidelities):
    context = two_fidelities(lambda u: 1 - u[:, 0], lambda u: np.full(len(u), 0.1))
    np.testing.assert_allclose(part().fit(context).predict(UNSEEN)[0], 1 - UNSEEN[:, 0], atol=0.01)


def test_cheap_model_without_values_is_named(two_fidelities):
    with pytest.raises(StudyError, match="low_fidelity"):
        CoKriging().fit(two_fidelities(linear, wave, LOW[:0]))


def kriging(points, values, lengths):
    return Kriging(*(as_tensor(array, "cpu") for array in (points, values, lengths)))


def test_spread_is_exact_in_doubt_and_a_bound_elsewhere():
    points = np.random.default_rng(0).permutation(LOW)
    low, high = kriging(points, wave(points), [0.08]), kriging(HIGH, HIGH[:, 0], [2.0])
    mean, std = LinearFusion(low, high, -2.0).predict(UNSEEN)
    exact = np.hypot(2 * low.predict(UNSEEN)[1], high.predict(UNSEEN)[1])
    doubtful = np.abs(mean) < CERTAIN * std
    assert 0 < doubtful.sum() < len(UNSEEN)
    np.testing.assert_allclose(std[doubtful], exact[doubtful], rtol=1e-4)
    assert (std > 0.9999 * exact).all()


def test_nonlinear_spread_follows_the_chain_rule():
    low = kriging(HIGH, wave(HIGH), [0.2])
    grid = np.random.default_rng(0).uniform(-2.5, 2.5, (80, 2))
    high = kriging(grid, grid[:, 1] ** 2 + 5 * grid[:, 1], [5.0, 3.0])
    low_mean, low_std = low.predict(UNSEEN)
    std = NonlinearFusion(low, high, 1.5).predict(UNSEEN)[1]
    np.testing.assert_allclose(std, (2 * low_mean + 6.5) * low_std, rtol=0.01, atol=1e-3)
