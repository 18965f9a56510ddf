"""Nonlinear autoregression (Perdikaris): g = F(u, g_low(u)), with F a Gaussian process."""

import torch

from reliability.methods.surrogates.co_kriging import CoKriging, Fusion, fused_std


class NonlinearFusion(Fusion):
    """A fusion in which ``high`` also takes the mean of ``low``. Variance passes to first order."""

    @staticmethod
    def high_inputs(points: torch.Tensor, low_mean: torch.Tensor) -> torch.Tensor:
        return torch.column_stack([points, low_mean])

    def moments(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        low, high = self.low, self.high
        low_correlations = low.correlations(points)
        low_mean = low.level + low.weights @ low_correlations
        correlations = high.correlations(self.high_inputs(points, low_mean))
        mean, std = high.moments_from(correlations)
        moment = (high.weights * high.points[:, -1]) @ correlations
        slope = (moment - low_mean * (mean - high.level)) / high.lengths[-1] ** 2
        mean += self.factor * low_mean
        return mean, fused_std(mean, std, self.factor + slope, low, low_correlations)


class NonlinearAutoregression(CoKriging):
    """A kriging of g that takes the cheap model's prediction as one more input.

    Its kernel is the product k(u, u') k(g_low, g_low'), without Perdikaris's added k(u, u').
    Its mean is linear in g_low, so that it falls back on co-kriging where that is enough.
    """

    fusion = NonlinearFusion
