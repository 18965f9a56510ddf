"""Quadratic ridges: curvature along a few directions that are not those of single variables.

The kernel's quadratic layer has d^2 / 2 unknowns for it, where r such directions have only r d.
They are sought by least squares, and then guide a process as a cheap model would.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import minimize

from reliability.core.geometry import at_radii
from reliability.core.protocols import Array
from reliability.methods.auto.constants import (
    MOST_RIDGES,
    RIDGE_ERROR,
    RIDGE_FEWEST_INPUTS,
    RIDGE_SPARE_VALUES,
)
from reliability.methods.auto.emulator.process.autoregressive import Source
from reliability.methods.surrogates.coordinates import Views


class QuadraticRidges(Source):
    """The sum of +-(b . x)^2, as a prior: its mean, and the covariance of turning each b.

    Each of the ``rows`` (r, d + 1) is the sign, then b. The sum has a variance of about 1.
    """

    def __init__(self, rows: Array, error: float = RIDGE_ERROR) -> None:
        self._signs, self._axes = rows[:, 0], rows[:, 1:]
        lengths = np.linalg.norm(self._axes, axis=1)
        self._turns = 2 * error * lengths / np.sqrt(self._axes.shape[1])

    def explain(self, views: Views) -> tuple[Array, Array]:
        return views.shape, views.shape @ self._axes.T

    def moments_of(self, points: Array, along: Array) -> tuple[Array, Array]:
        std = np.linalg.norm(along * self._turns, axis=1) * np.linalg.norm(points, axis=1)
        return along**2 @ self._signs, std

    def cross_covariance(self, first: tuple[Array, Array], second: tuple[Array, Array]) -> Array:
        return (first[0] @ second[0].T) * ((first[1] * self._turns**2) @ second[1].T)

    @staticmethod
    def find(views: Views, values: Array, earlier: Array | None) -> Iterator[tuple[Array, float]]:
        """Rows with one ridge, then two and so on, each with the variance that it leaves.

        That variance is a share of the values' own. ``earlier`` rows serve as a start.
        """
        return _search(views.shape, values, earlier)


def _search(points: Array, values: Array, earlier: Array | None) -> Iterator[tuple[Array, float]]:
    count, dimension = points.shape
    if dimension < RIDGE_FEWEST_INPUTS:
        return
    plane = np.column_stack([np.ones(count), points, (points**2).sum(1)])
    basis, _ = np.linalg.qr(plane)
    target = values / (values.std() or 1.0)

    def residuals(rows: Array) -> Array:
        left = target - (points @ rows[:, 1:].T) ** 2 @ rows[:, 0]
        return left - basis @ (left @ basis)

    def polish(start: Array) -> Array:
        def objective(axes: Array) -> tuple[float, Array]:
            rows = np.column_stack([start[:, 0], axes.reshape(len(start), -1)])
            left = residuals(rows)
            slope = -4 * (rows[:, :1] * (rows[:, 1:] @ points.T) * left) @ points
            return float(np.log(left @ left + 1e-12)), slope.ravel() / (left @ left + 1e-12)

        options = {"maxiter": 150, "ftol": 1e-5}
        best = minimize(
            objective, start[:, 1:].ravel(), jac=True, method="L-BFGS-B", options=options
        )
        return np.column_stack([start[:, 0], best.x.reshape(len(start), -1)])

    rows = np.empty((0, dimension + 1))
    for rank in range(1, MOST_RIDGES + 1):
        spare = count - plane.shape[1] - rank * dimension
        if spare < RIDGE_SPARE_VALUES:
            return
        starts = [np.vstack([rows, row]) for row in _likely_ridges(points, residuals(rows))]
        if earlier is not None and len(earlier) == rank:
            starts.append(_resized(earlier, points, residuals(rows[:0]).std()))
        rows = min(map(polish, starts), key=lambda fitted: np.linalg.norm(residuals(fitted)))
        yield _resized(rows, points, 1.0), float(residuals(rows) @ residuals(rows)) / spare


def _likely_ridges(points: Array, residuals: Array) -> Array:
    """The directions along which the residuals grow most, and fall most, on both sides."""
    units = at_radii(points + 1e-9, np.ones(len(points)))
    _, directions = np.linalg.eigh((units.T * np.tanh(residuals / (residuals.std() or 1))) @ units)
    length = np.sqrt(residuals.std() + 1e-12) / 2
    return np.column_stack([[1, -1], length * directions.T[[-1, 0]]])


def _resized(rows: Array, points: Array, std: float) -> Array:
    now = float(np.std((points @ rows[:, 1:].T) ** 2 @ rows[:, 0])) or 1.0
    return np.column_stack([rows[:, 0], rows[:, 1:] * np.sqrt(std / now)])
