import numpy as np
import pytest
from scipy.special import expit

from reliability.core.tensors import as_tensor
from reliability.methods.surrogates.elm import DAMPING, ElmEnsemble

RANDOM = np.random.default_rng(0)
POINTS = RANDOM.uniform(-3, 3, (25, 2))
UNSEEN = RANDOM.uniform(-3, 3, (500, 2))
POOL = RANDOM.uniform(-2, 2, (3, 100, 3))


def g(points):
    return np.sin(2 * points[:, 0]) + 0.5 * points[:, 1]


def responses(neurons, points):
    return expit(points @ neurons[:, :-1].T + neurons[:, -1])


def train(screening):
    tensors = (as_tensor(array, "cpu") for array in (POOL, POINTS, g(POINTS)))
    trained = ElmEnsemble(screening=screening).train(*tensors, neurons=10)
    return zip(*(tensor.numpy() for tensor in trained), strict=True)


def damped_least_squares(matrix, values):
    width = matrix.shape[1]
    stacked = np.vstack([matrix, DAMPING * np.eye(width)])
    return np.linalg.lstsq(stacked, np.append(values, np.zeros(width)))[0]


@pytest.mark.parametrize("screening", ["self-active", "fixed-size"])
def test_screening_keeps_the_neurons_that_agree_with_g_in_either_sign(screening):
    for pool, (hidden, output, _) in zip(POOL, train(screening), strict=True):
        signed = np.corrcoef(g(POINTS), responses(pool, POINTS).T)[0, 1:]
        size = abs(signed)
        least = np.sort(size)[-10]
        if screening == "self-active":
            least = size.mean() - 0.5 * size.std(ddof=1)
        assert set(hidden[output != 0, 0]) == set(pool[size >= least, 0])
        assert signed[size >= least].min() < 0 < signed[size >= least].max()


@pytest.mark.parametrize("screening", ["self-active", "fixed-size"])
def test_batch_equals_least_squares_member_by_member(screening):
    for hidden, output, errors in train(screening):
        kept = hidden[output != 0]
        matrix, values = responses(kept, POINTS), g(POINTS)
        expected = responses(kept, UNSEEN) @ damped_least_squares(matrix, values)
        np.testing.assert_allclose(responses(hidden, UNSEEN) @ output, expected, atol=0.01)
        refitted = damped_least_squares(matrix[1:], values[1:])
        assert errors[0] == pytest.approx(values[0] - matrix[0] @ refitted, abs=1e-3)


def test_prediction_is_the_mean_and_deviation_of_the_members(make_context):
    networks = ElmEnsemble(calibrate=False).fit(make_context(POINTS, g(POINTS)))
    pairs = zip(networks.hidden.numpy(), networks.output.numpy(), strict=True)
    members = np.array([responses(hidden, UNSEEN) @ output for hidden, output in pairs])
    members = g(POINTS).mean() + g(POINTS).std() * members
    expected = members.mean(0), members.std(0, ddof=1)
    np.testing.assert_allclose(networks.predict(UNSEEN), expected, atol=1e-7)


def test_learnt_ranges_tell_a_wavy_input_from_a_linear_one(make_context):
    context = make_context(POINTS, g(POINTS))
    learnt, fixed = (ElmEnsemble(weight_range=reach).fit(context) for reach in (None, 1.0))
    wavy, linear, _ = abs(learnt.hidden.numpy()).max((0, 1))
    assert wavy > 10 * linear
    errors = [abs(networks.predict(UNSEEN)[0] - g(UNSEEN)).mean() for networks in (learnt, fixed)]
    assert errors[0] < errors[1] / 5


def test_calibration_widens_the_spread_where_members_share_an_error(make_context):
    context = make_context(POINTS, g(POINTS))

    def coverage(calibrate):
        ensemble = ElmEnsemble(weight_range=2.0, neurons=200, calibrate=calibrate)
        mean, std = ensemble.fit(context).predict(UNSEEN)
        return np.mean(abs(mean - g(UNSEEN)) < 2 * std)

    assert coverage(False) < 0.6
    assert coverage(True) > 0.8
