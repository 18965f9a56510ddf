"""Ordinary kriging: a Gaussian process with a constant mean and a squared exponential kernel."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from scipy.optimize import minimize

from reliability.core.geometry import typical_gap
from reliability.core.protocols import Array, Context
from reliability.core.tensors import as_tensor, in_chunks, single_thread
from reliability.methods.surrogates.on_scores import OnScores

# Added to the diagonal of the correlation matrix, so that points may coincide.
NUGGET = 1e-10
LONGEST_LENGTH = 1e3
_STORED = "points", "values", "lengths"


class GaussianProcess(OnScores):
    """Kriging with each input's length by maximum likelihood; mean and variance in closed form."""

    uses_device = True

    def learn(self, context: Context) -> "Kriging":
        data = context.data
        points = as_tensor(data.points, context.device)
        values = as_tensor(data.values, context.device)
        starts = search_starts(data.points, context.memory.get("log_lengths"), context)
        log_lengths = fit_log_lengths(points, values, starts)
        context.memory["log_lengths"] = log_lengths.tolist()
        return Kriging(points, values, as_tensor(np.exp(log_lengths), context.device))

    def rebuild(self, arrays: Mapping[str, np.ndarray]) -> "Kriging":
        return restore_kriging(arrays)


class Kriging:
    """The posterior for ``values`` (n,) at ``points`` (n, d), given ``lengths`` (d,)."""

    def __init__(self, points: torch.Tensor, values: torch.Tensor, lengths: torch.Tensor) -> None:
        self.points, self.values, self.lengths = points, values, lengths
        scaled = points / lengths
        _, whitener, level, self.weights, variance, _ = _condition(scaled, values)
        self.level, self.variance = float(level), float(variance)
        # Two products give all of a prediction: one the kernel's exponent, one mean and variance.
        ones = torch.ones_like(values)[:, None]
        self._exponent = torch.cat([scaled, -0.5 * scaled.square().sum(1, True), ones], 1)
        self._projection = torch.cat([self.weights[None], whitener])

    @property
    def length_scales(self) -> Array:
        return self.lengths.cpu().numpy()

    def predict(self, points: Array) -> tuple[Array, Array]:
        return in_chunks(self.moments, points, len(self.points), self.points.device)

    def moments(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        return self.moments_from(self.correlations(points))

    def correlations(self, points: torch.Tensor) -> torch.Tensor:
        """The correlations (n, m) of the n evaluated points with m others."""
        scaled = points / self.lengths
        half_norms = -0.5 * torch.einsum("nd,nd->n", scaled, scaled)[:, None]
        extended = torch.cat([scaled, torch.ones_like(half_norms), half_norms], 1)
        # The floor keeps exp away from subnormal numbers, which are many times slower.
        return (self._exponent @ extended.T).clamp_(min=-200).exp_()

    def moments_from(self, correlations: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        projected = self._projection @ correlations
        return self.level + projected[0], self._std(projected[1:])

    def std_from(self, correlations: torch.Tensor) -> torch.Tensor:
        """Given only the first rows of the correlations, the std that those calls leave."""
        count = len(correlations)
        return self._std(self._projection[1 : count + 1, :count] @ correlations)

    def _std(self, whitened: torch.Tensor) -> torch.Tensor:
        return (self.variance * (1 - whitened.square_().sum(0)).clamp_(min=1e-14)).sqrt_()

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {name: getattr(self, name).cpu().numpy() for name in _STORED}


def restore_kriging(arrays: Mapping[str, np.ndarray], prefix: str = "") -> Kriging:
    return Kriging(*(as_tensor(arrays[prefix + name], "cpu") for name in _STORED))


def search_starts(points: Array, warm: list[float] | None, context: Context) -> list[Any]:
    """A warm and a fresh start for the log lengths: the first alone can stay in a poor optimum."""
    dimension = points.shape[1]
    log_span = math.log(max(float(points.std()), 1.0) * math.sqrt(dimension))
    offset = context.random("length scales").uniform(-1.5, 1.0)
    return [warm or [log_span] * dimension, np.full(dimension, log_span + offset)]


def fit_log_lengths(
    points: torch.Tensor, values: torch.Tensor, starts: list[Any], trend: torch.Tensor | None = None
) -> Array:
    """The best of the likelihood's local maxima that the ``starts``, each (d,), lead to.

    With a ``trend`` (n,), the mean is a constant plus a multiple of it.
    """

    def objective(log_lengths: Array) -> tuple[float, Array]:
        scaled = points / as_tensor(np.exp(log_lengths), points.device)
        correlation, whitener, _, weights, variance, _ = _condition(scaled, values, trend)
        loss = 0.5 * len(values) * variance.log() - whitener.diagonal().log().sum()
        slope = (whitener.T @ whitener - torch.outer(weights, weights) / variance) * correlation
        gradient = slope.sum(1) @ scaled.square() - (scaled * (slope @ scaled)).sum(0)
        return float(loss), gradient.cpu().numpy()

    # Data cannot tell of lengths far below their own spacing. Left free, a first fit takes g for
    # noise, and the batch that follows crowds into one spot.
    dimension = points.shape[1]
    shortest = min(typical_gap(points.cpu().numpy()) / math.sqrt(dimension), 2.0)
    bounds = [(math.log(shortest), math.log(LONGEST_LENGTH))] * dimension
    options = {"maxiter": 60, "ftol": 1e-6}
    # The likelihood's shape does not depend on the units of g, but the optimiser's tolerance does.
    values = (values - values.mean()) / (float(values.std(correction=0)) or 1.0)
    with single_thread():
        optima = [
            minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
            for start in starts
        ]
    return min(optima, key=lambda optimum: optimum.fun).x


def trend_factor(scaled: torch.Tensor, values: torch.Tensor, trend: torch.Tensor) -> torch.Tensor:
    """The multiple of ``trend`` in ``values``, by generalised least squares beside a constant."""
    return _condition(scaled, values, trend)[-1]


def _condition(
    scaled: torch.Tensor, values: torch.Tensor, trend: torch.Tensor | None = None
) -> tuple[torch.Tensor, ...]:
    """Correlation R, inverse Cholesky factor, constant, R^-1 (y - mean), variance, trend factor."""
    distances = torch.cdist(scaled, scaled, compute_mode="donot_use_mm_for_euclid_dist")
    correlation = (-0.5 * distances.square()).clamp(min=-200).exp()
    identity = torch.eye(len(values), dtype=torch.float64, device=values.device)
    cholesky = torch.linalg.cholesky(correlation + NUGGET * identity)
    whitener = torch.linalg.solve_triangular(cholesky, identity, upper=False)
    ones, whitened = whitener.sum(1), whitener @ values
    level = ones @ whitened / (ones @ ones)
    residual = whitened - level * ones
    factor = torch.zeros_like(level)
    if trend is not None:
        column = whitener @ trend
        offset = ones @ column / (ones @ ones)
        column = column - offset * ones
        factor = column @ residual / (column @ column).clamp(min=1e-200)
        level, residual = level - factor * offset, residual - factor * column
    variance = residual.square().mean().clamp(min=1e-200)
    return correlation, whitener, level, whitener.T @ residual, variance, factor
