"""Recursive co-kriging (Le Gratiet): g = rho * g_low + delta, each a Gaussian process."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import torch

from reliability.core.protocols import FUSION, LOW_FIDELITY, Array, Context
from reliability.core.scales import CERTAIN
from reliability.core.tensors import as_tensor, in_chunks
from reliability.errors import StudyError
from reliability.methods.surrogates.gaussian_process import (
    Kriging,
    fit_log_lengths,
    restore_kriging,
    search_starts,
    trend_factor,
)
from reliability.methods.surrogates.on_scores import OnScores

# A level's length scales are sought again once its data have grown by this factor.
REFIT_GROWTH = 1.15
# The first low-fidelity calls, whose variance bounds that of all at a fraction of the work.
BOUNDING_CALLS = 48


class Fusion(ABC):
    """Base of a predictor of g as ``factor`` times the ``low`` process, plus the ``high`` one."""

    def __init__(self, low: Kriging, high: Kriging, factor: float) -> None:
        self.low, self.high, self.factor = low, high, factor

    @staticmethod
    def high_inputs(points: torch.Tensor, low_mean: torch.Tensor) -> torch.Tensor:
        """What the ``high`` process is a function of. The points' own columns come first."""
        return points

    @abstractmethod
    def moments(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]: ...

    @property
    def length_scales(self) -> Array:
        low = self.low.length_scales
        return np.minimum(low, self.high.length_scales[: len(low)])

    def predict(self, points: Array) -> tuple[Array, Array]:
        return in_chunks(self.moments, points, len(self.low.points), self.low.points.device)

    def to_arrays(self) -> dict[str, np.ndarray]:
        low = {f"low_{name}": array for name, array in self.low.to_arrays().items()}
        high = {f"high_{name}": array for name, array in self.high.to_arrays().items()}
        return low | high | {"factor": np.array(self.factor)}


class LinearFusion(Fusion):
    """A fusion of two independent processes."""

    def moments(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        correlations = self.low.correlations(points)
        mean, std = self.high.moments(points)
        mean += self.factor * (self.low.level + self.low.weights @ correlations)
        return mean, fused_std(mean, std, torch.full_like(std, self.factor), self.low, correlations)


class CoKriging(OnScores):
    """The cheap model's kriging, times a factor, plus a kriging of what that leaves of g."""

    needs = (LOW_FIDELITY,)
    offers = (FUSION,)
    uses_device = True
    fusion: ClassVar[type[Fusion]] = LinearFusion

    def learn(self, context: Context) -> Fusion:
        low = _fit_low(context)
        points = as_tensor(context.data.points, context.device)
        values = as_tensor(context.data.values, context.device)
        trend = low.moments(points)[0]
        inputs = self.fusion.high_inputs(points, trend)
        lengths = _fit_lengths("high", inputs, values, context, trend)
        factor = trend_factor(inputs / lengths, values, trend)
        return self.fusion(low, Kriging(inputs, values - factor * trend, lengths), float(factor))

    def rebuild(self, arrays: Mapping[str, np.ndarray]) -> Fusion:
        low, high = restore_kriging(arrays, "low_"), restore_kriging(arrays, "high_")
        return self.fusion(low, high, float(arrays["factor"]))


def fused_std(
    mean: torch.Tensor,
    std: torch.Tensor,
    slope: torch.Tensor,
    low: Kriging,
    correlations: torch.Tensor,
) -> torch.Tensor:
    """``std`` joined with that of ``low``, which moves g by ``slope``; each is (m,).

    The std of ``low`` is most of a prediction's work, so an upper bound stands for it wherever the
    bound already leaves the sign of g certain.
    """
    fused = torch.hypot(std, slope * low.std_from(correlations[:BOUNDING_CALLS]))
    doubtful = torch.nonzero(mean.abs() < CERTAIN * fused)[:, 0]
    low_std = low.std_from(correlations[:, doubtful])
    fused[doubtful] = torch.hypot(std[doubtful], slope[doubtful] * low_std)
    return fused


def _fit_low(context: Context) -> Kriging:
    """The kriging of the cheap model, standardised so that its units and offset drop out."""
    data = context.data.low
    if data is None or len(data.values) < 2:
        raise StudyError(
            "The low_fidelity model has given fewer than two values, too few to learn from. "
            "Mend it, or choose a single-fidelity method."
        )
    unit = data.values.std() if np.ptp(data.values) else np.inf
    points = as_tensor(data.points, context.device)
    values = as_tensor((data.values - data.values.mean()) / unit, context.device)
    return Kriging(points, values, _fit_lengths("low", points, values, context))


def _fit_lengths(
    level: str,
    points: torch.Tensor,
    values: torch.Tensor,
    context: Context,
    trend: torch.Tensor | None = None,
) -> torch.Tensor:
    """A level's length scales. They are always fresh in an iteration that may be the last."""
    last = context.memory.get(level, {"size": 0, "log_lengths": None})
    may_stop = bool(context.history) and context.history[-1].met
    if may_stop or len(values) >= REFIT_GROWTH * last["size"]:
        starts = search_starts(points.cpu().numpy(), last["log_lengths"], context)
        log_lengths = fit_log_lengths(points, values, starts, trend).tolist()
        last = context.memory[level] = {"size": len(values), "log_lengths": log_lengths}
    return as_tensor(np.exp(last["log_lengths"]), context.device)
