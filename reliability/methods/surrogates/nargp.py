"""Nonlinear autoregression (Perdikaris): g = F(u, g_low(u)), with F a Gaussian process."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from reliability.core.protocols import FUSION, LOW_FIDELITY, Array, Context
from reliability.core.tensors import as_tensor, in_chunks
from reliability.methods.surrogates.co_kriging import (
    fit_lengths,
    fit_low,
    fused_std,
    level_arrays,
    restore_levels,
)
from reliability.methods.surrogates.gaussian_process import Kriging, trend_factor
from reliability.methods.surrogates.on_scores import OnScores


class NonlinearAutoregression(OnScores):
    """A kriging of g that takes the cheap model's prediction as one more input.

    Its kernel is the product k(u, u') k(g_low, g_low'), without Perdikaris's added k(u, u').
    Its mean is linear in g_low, so that it falls back on co-kriging where that is enough.
    """

    needs = (LOW_FIDELITY,)
    offers = (FUSION,)
    uses_device = True

    def learn(self, context: Context) -> "NonlinearFusion":
        low = fit_low(context)
        points = as_tensor(context.data.points, context.device)
        values = as_tensor(context.data.values, context.device)
        trend = low.moments(points)[0]
        extended = torch.column_stack([points, trend])
        lengths = fit_lengths("high", extended, values, context, trend)
        factor = trend_factor(extended / lengths, values, trend)
        high = Kriging(extended, values - factor * trend, lengths)
        return NonlinearFusion(low, high, float(factor))

    def rebuild(self, arrays: Mapping[str, NDArray[Any]]) -> "NonlinearFusion":
        return NonlinearFusion(*restore_levels(arrays), float(arrays["factor"]))


class NonlinearFusion:
    """``factor`` times ``low``, plus ``high`` at its mean. Variance passes to first order."""

    def __init__(self, low: Kriging, high: Kriging, factor: float) -> None:
        self.low, self.high, self.factor = low, high, factor

    @property
    def length_scales(self) -> Array:
        return np.minimum(self.low.length_scales, self.high.length_scales[:-1])

    def predict(self, points: Array) -> tuple[Array, Array]:
        return in_chunks(self._moments, points, len(self.low.points), self.low.points.device)

    def _moments(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        low, high = self.low, self.high
        low_correlations = low.correlations(points)
        low_mean = low.level + low.weights @ low_correlations
        correlations = high.correlations(torch.column_stack([points, low_mean]))
        mean, std = high.moments_from(correlations)
        moment = (high.weights * high.points[:, -1]) @ correlations
        slope = (moment - low_mean * (mean - high.level)) / high.lengths[-1] ** 2
        mean += self.factor * low_mean
        return mean, fused_std(mean, std, self.factor + slope, low, low_correlations)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return level_arrays(self.low, self.high) | {"factor": np.array(self.factor)}
