import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.svm import SVR

from reliability.methods.surrogates import svr
from reliability.methods.surrogates.svr import FOLDS, TUBE, SupportVectors

POINTS = np.random.default_rng(0).uniform(-3, 3, (30, 2))
UNSEEN = np.random.default_rng(1).uniform(-3, 3, (50, 2))


@pytest.mark.parametrize("variance", ["jackknife-and-distance", "jackknife"])
def test_mean_and_jackknife_agree_with_scikit_learn(variance, make_context, monkeypatch):
    values = np.sin(POINTS[:, 0]) + POINTS[:, 1]
    monkeypatch.setattr(svr, "LENGTHS", (0.6,))
    monkeypatch.setattr(svr, "BOXES", (10.0,))
    surrogate = SupportVectors(compress=False, variance=variance)
    context = make_context(POINTS, values)
    predictor = surrogate.restore(surrogate.fit(context).to_arrays(), context.inputs, None)

    def refit(rows):
        machine = SVR(gamma=0.5 / (2 * 0.6**2), C=10, epsilon=TUBE, tol=TUBE)
        return machine.fit(POINTS[rows], values[rows] / predictor.unit).predict(UNSEEN)

    whole = refit(slice(None))
    partial = np.array([refit(np.arange(30) % FOLDS != fold) for fold in range(FOLDS)])
    pseudo_values = FOLDS * whole - (FOLDS - 1) * partial
    gap = cdist(UNSEEN, POINTS).min(1)
    fading = 1 - np.exp(-(gap**2) / (2 * 0.6**2))
    spread = np.sqrt(fading * pseudo_values.var(0, ddof=1) / FOLDS + (predictor.slope * gap) ** 2)
    if variance == "jackknife":
        spread = np.sqrt(pseudo_values.var(0, ddof=1) / FOLDS)
    mean, std = predictor.predict(UNSEEN)
    np.testing.assert_allclose(mean / predictor.unit, whole, atol=3 * TUBE)
    np.testing.assert_allclose(std / predictor.unit, spread, atol=5 * TUBE)


@pytest.mark.parametrize("retune", [True, False])
def test_the_first_kernel_is_kept_as_printed_or_chosen_again(retune, make_context):
    surrogate = SupportVectors(retune=retune)
    wavy = make_context(POINTS[:15], np.sin(3 * POINTS[:15, 0]))
    first = surrogate.fit(wavy)
    later = surrogate.fit(make_context(POINTS, 1 - POINTS[:, 0], memory=wavy.memory))
    assert (later.length != first.length) == retune


def test_compression_keeps_a_pole_from_moving_the_boundary(make_context):
    values = 1 - POINTS[:, 0]
    values[POINTS[:, 0].argmax()] = -1e4
    mean, _ = SupportVectors().fit(make_context(POINTS, values)).predict(UNSEEN)
    assert np.mean((mean <= 0) == (UNSEEN[:, 0] >= 1)) > 0.9
