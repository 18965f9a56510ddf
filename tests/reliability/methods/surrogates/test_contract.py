"""What every registered surrogate must do."""

import numpy as np
import pytest

from reliability import StudyError, load_surrogate
from reliability.methods.register import PARTS, part_class
from reliability.storage.surrogate_file import save_surrogate

POINTS = np.random.default_rng(0).uniform(-3, 3, (60, 2))
UNSEEN = np.random.default_rng(1).uniform(-2, 2, (200, 2))


def g(points):
    return 3 - points[:, 0] + 0.2 * points[:, 1] ** 2


@pytest.fixture(scope="module", params=PARTS["surrogate"])
def name(request):
    return request.param


@pytest.fixture(scope="module")
def fit(name, make_context, with_low):
    part = part_class("surrogate", name)()
    return lambda points, values: part.fit(with_low(part, make_context(points, values)))


@pytest.fixture(scope="module")
def predictor(fit):
    return fit(POINTS, g(POINTS))


def test_learns_a_smooth_function(predictor):
    mean, std = predictor.predict(UNSEEN)
    assert np.sqrt(np.mean((mean - g(UNSEEN)) ** 2)) < 0.1 * g(UNSEEN).std()
    assert std.shape == (200,)
    assert (std > 0).all()


def test_is_less_sure_far_from_the_data(predictor):
    assert predictor.predict(5 * UNSEEN + 20)[1].mean() > predictor.predict(UNSEEN)[1].mean()


def test_same_context_gives_the_same_fit(fit, predictor):
    np.testing.assert_array_equal(fit(POINTS, g(POINTS)).predict(UNSEEN), predictor.predict(UNSEEN))


def test_units_of_g_do_not_matter(fit, predictor):
    mean, _ = fit(POINTS, 1e-9 * g(POINTS)).predict(UNSEEN)
    np.testing.assert_allclose(1e9 * mean, predictor.predict(UNSEEN)[0], atol=0.05)


def test_takes_repeated_points(fit):
    points = np.vstack([POINTS, POINTS[0], POINTS[0] + 1e-12])
    assert np.isfinite(fit(points, g(points)).predict(UNSEEN)).all()


def test_takes_a_constant(fit):
    mean, std = fit(POINTS[:12], np.full(12, 2.0)).predict(UNSEEN)
    np.testing.assert_allclose(mean, 2.0, atol=0.01)
    assert (std > 0).all()


def test_loads_again_and_predicts_the_same(name, predictor, make_context, tmp_path):
    path = tmp_path / "surrogate.npz"
    save_surrogate(path, predictor, {"name": name}, make_context(POINTS, g(POINTS)))
    loaded = load_surrogate(path)
    by_name = loaded.predict({"u2": UNSEEN[:, 1], "u1": UNSEEN[:, 0]})
    np.testing.assert_allclose(by_name, predictor.predict(UNSEEN), rtol=1e-6, atol=1e-6)
    with pytest.raises(StudyError, match="u2"):
        loaded.predict({"u1": 0.0})
