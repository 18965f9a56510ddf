"""A smooth trend for an ensemble: kernel ridge regression, one fit for each member."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from reliability.core.geometry import squared_norms
from reliability.core.protocols import Array

# The grid that leave-one-out error chooses from. Lengths are in units of the points' radius.
LENGTHS = (0.25, 0.4, 0.6, 1.0, 1.6, 2.5, 4.0)
GAUSSIAN_WEIGHTS = (0.01, 1.0, 100.0)
RIDGES = np.logspace(-9, -1, 9)


@dataclass(frozen=True)
class Trend:
    """k functions, each a level plus a sum of kernels about the same centres."""

    levels: Array  # (k,)
    centres: Array  # (n, d)
    coefficients: Array  # (k, n), zero for a centre that the member has not seen
    kernel: Array  # radius, length and Gaussian weight

    def __call__(self, points: Array) -> Array:
        """Every member's value at ``points`` (m, d): (k, m)."""
        return self.levels[:, None] + self.coefficients @ _gram(self.centres, points, *self.kernel)


def fit_levels(points: Array, values: Array, seen: NDArray[np.bool_]) -> Trend:
    """A constant for each member: the mean of the values that its row of ``seen`` (k, n) marks."""
    return Trend(seen @ values / seen.sum(1), points[:0], np.empty((len(seen), 0)), np.ones(3))


def fit_kernel_ridge(points: Array, values: Array, seen: NDArray[np.bool_]) -> Trend:
    """A fit for each row of ``seen`` (k, n). The kernel and ridge are chosen once, on all data."""
    levels = fit_levels(points, values, seen).levels
    kernel, ridge = _choose_kernel(points, values - values.mean())
    gram = _gram(points, points, *kernel) + ridge * np.eye(len(points))
    coefficients = np.zeros(seen.shape)
    for member, rows in enumerate(seen):
        targets = values[rows] - levels[member]
        coefficients[member, rows] = np.linalg.solve(gram[np.ix_(rows, rows)], targets)
    return Trend(levels, points, coefficients, kernel)


def leave_one_out(gram: Array, values: Array, ridges: Array) -> Array:
    """The error at each point of a fit to all the others, for each ridge: (n, ridges)."""
    eigenvalues, vectors = np.linalg.eigh(gram)
    inverse = 1 / (eigenvalues.clip(0)[:, None] + ridges)
    return vectors @ (inverse * (values @ vectors)[:, None]) / (vectors**2 @ inverse)


def _choose_kernel(points: Array, values: Array) -> tuple[Array, float]:
    radius = max(np.sqrt(squared_norms(points).mean()), 1.0)
    kernels = np.array(list(itertools.product([radius], LENGTHS, GAUSSIAN_WEIGHTS)))
    errors = [leave_one_out(_gram(points, points, *kernel), values, RIDGES) for kernel in kernels]
    losses = np.abs(errors).mean(1)
    kernel, ridge = np.unravel_index(losses.argmin(), losses.shape)
    return kernels[kernel], float(RIDGES[ridge])


def _gram(left: Array, right: Array, radius: float, length: float, weight: float) -> Array:
    """A full quadratic plus a Gaussian kernel. In place, since this is the hot path."""
    left, right = left / radius, right / radius
    products = left @ right.T
    gaussian = products - 0.5 * squared_norms(right)
    gaussian -= 0.5 * squared_norms(left)[:, None]
    gaussian /= length**2
    # The floor keeps exp away from subnormal numbers, which are many times slower.
    np.exp(np.maximum(gaussian, -200, out=gaussian), out=gaussian)
    gaussian *= weight
    products += 1
    products *= products
    return np.add(products, gaussian, out=products)
