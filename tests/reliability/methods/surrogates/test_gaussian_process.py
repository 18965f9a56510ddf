import numpy as np
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

from reliability.core.tensors import as_tensor
from reliability.methods.surrogates.gaussian_process import NUGGET, GaussianProcess, Kriging

RANDOM = np.random.default_rng(0)
POINTS, UNSEEN = RANDOM.normal(size=(40, 3)), RANDOM.normal(size=(5000, 3))


def test_equals_scikit_learn_at_equal_hyperparameters():
    values, lengths = np.sin(POINTS).sum(1), np.array([1.0, 2.0, 1.5])
    ours = Kriging(*(as_tensor(array, "cpu") for array in (POINTS, values, lengths)))
    kernel = ConstantKernel(ours.variance) * RBF(lengths)
    theirs = GaussianProcessRegressor(kernel, alpha=NUGGET * ours.variance, optimizer=None)
    mean, std = theirs.fit(POINTS, values - ours.level).predict(UNSEEN, return_std=True)
    np.testing.assert_allclose(ours.predict(UNSEEN), [mean + ours.level, std], atol=1e-8)


def test_an_unused_input_gets_a_long_length_scale(make_context):
    values = np.sin(2 * POINTS[:, 0]) + POINTS[:, 1]
    wavy, _, unused = GaussianProcess().fit(make_context(POINTS, values)).length_scales
    assert unused > 50 * wavy
