"""A smooth trend for an ensemble: kernel ridge regression, one fit for each member."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize

from reliability.core.geometry import squared_norms
from reliability.core.protocols import Array

# The kernel's length, in units of the points' radius; the weights of its Matern and its quadratic
# term; and the ridge. The search starts once from a rough g, and once from a nearly linear one.
BOUNDS = ((0.25, 4.0), (1e-4, 1e3), (1e-4, 1e2), (1e-9, 0.1))
STARTS = ((1.0, 1.0, 1.0, 1e-8), (1.0, 0.01, 0.01, 1e-8))
# The bounds of the factor on each input, whose logarithm has a standard normal prior.
STRETCH_BOUNDS = (0.01, 10.0)
# Points are predicted this many at a time, so that the kernel's matrices stay in the cache.
CHUNK = 500


@dataclass(frozen=True)
class Trend:
    """k functions, each a level plus a sum of kernels about the same centres."""

    levels: Array  # (k,)
    centres: Array  # (n, d)
    coefficients: Array  # (k, n), zero for a centre that the member has not seen
    kernel: Array  # length, Matern weight, quadratic weight, then a factor for each input

    def __call__(self, points: Array) -> Array:
        """Every member's value at ``points`` (m, d): (k, m)."""
        values = np.empty((len(self.levels), len(points)))
        for start in range(0, len(points), CHUNK):
            chunk = slice(start, start + CHUNK)
            values[:, chunk] = self.coefficients @ self._kernels(points[chunk])
        values += self.levels[:, None]
        return values

    def to_arrays(self) -> dict[str, np.ndarray]:
        return vars(self) | {"is_matern": np.array(type(self) is Trend)}

    def _kernels(self, points: Array) -> Array:
        return gram(self.centres, points, self.kernel)


class _GaussianTrend(Trend):
    """The first release's saved trend. Its ``kernel`` is a radius, length and Gaussian weight."""

    def _kernels(self, points: Array) -> Array:
        radius, length, weight = self.kernel
        products, distances = _products_and_distances(self.centres / radius, points / radius)
        return (1 + products) ** 2 + weight * np.exp(-0.5 * (distances / length) ** 2)


def restore_trend(arrays: Mapping[str, np.ndarray]) -> Trend:
    kind = Trend if arrays.get("is_matern") else _GaussianTrend
    return kind(**{field.name: arrays[field.name] for field in fields(Trend)})


def fit_levels(points: Array, values: Array, seen: NDArray[np.bool_]) -> Trend:
    """A constant for each member: the mean of the values that its row of ``seen`` (k, n) marks."""
    kernel = np.ones(3 + points.shape[1])
    return Trend(seen @ values / seen.sum(1), points[:0], np.empty((len(seen), 0)), kernel)


def fit_kernel_ridge(points: Array, values: Array, seen: NDArray[np.bool_]) -> Trend:
    """A fit for each row of ``seen`` (k, n). The kernel and ridge are chosen once, on all data."""
    levels = fit_levels(points, values, seen).levels
    kernel, ridge = choose_kernel(points, values - values.mean())
    matrix = gram(points, points, kernel) + ridge * np.eye(len(points))
    coefficients = np.zeros(seen.shape)
    for member, rows in enumerate(seen):
        targets = values[rows] - levels[member]
        coefficients[member, rows] = np.linalg.solve(matrix[np.ix_(rows, rows)], targets)
    return Trend(levels, points, coefficients, kernel)


def choose_kernel(points: Array, values: Array) -> tuple[Array, float]:
    """The ``Trend.kernel`` and the ridge with the largest marginal likelihood."""
    dimension, radius = points.shape[1], max(math.sqrt(squared_norms(points).mean()), 1.0)
    searches = [
        minimize(
            likelihood_loss,
            np.log([*start, *np.ones(dimension)]),
            (points / radius, values),
            jac=True,
            method="L-BFGS-B",
            bounds=np.log([*BOUNDS, *[STRETCH_BOUNDS] * dimension]),
            options={"maxiter": 40, "ftol": 1e-5},
        )
        for start in STARTS
    ]
    best = np.exp(min(searches, key=lambda search: search.fun).x)
    return np.concatenate([best[:3], best[4:] / radius]), float(best[3])


def likelihood_loss(logarithms: Array, points: Array, values: Array) -> tuple[float, Array]:
    """Minus the log of likelihood times prior, at the best variance, and its gradient.

    ``logarithms`` are those of the four numbers of ``BOUNDS``, then of each input's factor.
    """
    (length, weight, curvature, ridge), stretches = np.exp(logarithms[:4]), logarithms[4:]
    stretched, identity = points * np.exp(stretches), np.eye(len(points))
    products, distances = _products_and_distances(stretched, stretched)
    reach = math.sqrt(5) / length * distances
    decay = weight * np.exp(-reach)
    matern, quadratic = (1 + reach + reach**2 / 3) * decay, curvature * products**2
    try:
        factor = cho_factor(1 + 2 * products + quadratic + matern + ridge * identity)
    except np.linalg.LinAlgError:
        return 1e9, np.zeros_like(logarithms)
    inverse = cho_solve(factor, identity)
    duals = inverse @ values
    misfit = max(float(values @ duals), 1e-200)
    loss = 0.5 * (len(values) * math.log(misfit) + stretches @ stretches)

    # The slopes of the loss in each element of the kernel's matrix, of the products, and of the
    # squared distances.
    slope = 0.5 * (inverse - len(values) * np.outer(duals, duals) / misfit)
    by_product = 2 * slope * (1 + curvature * products)
    by_distance = -5 / (6 * length**2) * slope * (1 + reach) * decay
    by_stretch = 2 * (stretched * ((by_product - 2 * by_distance) @ stretched)).sum(0)
    by_stretch += 4 * by_distance.sum(1) @ stretched**2 + stretches
    gradient = [
        -2 * np.sum(by_distance * distances**2),
        np.sum(slope * matern),
        np.sum(slope * quadratic),
        ridge * slope.trace(),
        *by_stretch,
    ]
    return loss + np.log(factor[0].diagonal()).sum(), np.array(gradient)


def gram(left: Array, right: Array, kernel: Array) -> Array:
    """The kernel 1 + 2 p + c p^2 + w Matern(5/2) of inner products p, in place for speed.

    Beside a kink of g, a Gaussian kernel would spread the misfit over the whole boundary.
    """
    (length, weight, curvature), factors = kernel[:3], kernel[3:]
    products, reach = _products_and_distances(left * factors, right * factors)
    reach *= -math.sqrt(5) / length
    matern = reach * (weight / 3)
    matern -= weight
    matern *= reach
    matern += weight
    matern *= np.exp(reach, out=reach)
    polynomial = np.multiply(products, curvature, out=reach)
    polynomial += 2
    polynomial *= products
    polynomial += 1
    return np.add(polynomial, matern, out=matern)


def _products_and_distances(left: Array, right: Array) -> tuple[Array, Array]:
    products = left @ right.T
    squares = -2 * products
    squares += squared_norms(right)
    squares += squared_norms(left)[:, None]
    return products, np.sqrt(np.abs(squares, out=squares), out=squares)
