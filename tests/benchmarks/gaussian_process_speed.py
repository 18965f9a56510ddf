"""Our Gaussian process beside scikit-learn's: mean and standard deviation at 1e6 points."""

import timeit

import numpy as np
import torch
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, ConstantKernel

from reliability.core.tensors import as_tensor
from reliability.methods.surrogates.gaussian_process import NUGGET, Kriging

random = np.random.default_rng(0)
points, unseen = 2 * random.normal(size=(60, 6)), random.normal(size=(1_000_000, 6))
values, lengths = np.sin(points).sum(1), np.linspace(2, 5, 6)

ours = Kriging(*(as_tensor(array, "cpu") for array in (points, values, lengths)))
kernel = ConstantKernel(ours.variance) * RBF(lengths)
theirs = GaussianProcessRegressor(kernel, alpha=NUGGET * ours.variance, optimizer=None)
theirs.fit(points, values - ours.level)


def predict_theirs():
    mean, std = theirs.predict(unseen, return_std=True)
    return np.array([mean + ours.level, std])


our_time = min(timeit.repeat(lambda: ours.predict(unseen), number=1, repeat=5))
their_time = min(timeit.repeat(predict_theirs, number=1, repeat=5))
print(
    f"{torch.get_num_threads()} thread(s): ours {our_time:.2f} s, scikit-learn {their_time:.2f} s"
)
print(f"ratio {their_time / our_time:.1f}")
print(f"largest difference {abs(predict_theirs() - ours.predict(unseen)).max():.1e}")
