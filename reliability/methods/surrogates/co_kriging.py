"""Recursive co-kriging (Le Gratiet): g = rho * g_low + delta, each a Gaussian process."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from reliability.core.protocols import FUSION, LOW_FIDELITY, Array, Context
from reliability.core.scales import CERTAIN
from reliability.core.tensors import as_tensor, in_chunks
from reliability.errors import StudyError
from reliability.methods.surrogates.gaussian_process import (
    Kriging,
    fit_log_lengths,
    search_starts,
    trend_factor,
)
from reliability.methods.surrogates.on_scores import OnScores

# A level's length scales are sought again once its data have grown by this factor.
REFIT_GROWTH = 1.15
# The first low-fidelity calls, whose variance bounds that of all at a fraction of the work.
BOUNDING_CALLS = 48


class CoKriging(OnScores):
    """The cheap model's kriging, times a factor, plus a kriging of what that leaves of g."""

    needs = (LOW_FIDELITY,)
    offers = (FUSION,)
    uses_device = True

    def learn(self, context: Context) -> "LinearFusion":
        low = fit_low(context)
        points = as_tensor(context.data.points, context.device)
        values = as_tensor(context.data.values, context.device)
        trend = low.moments(points)[0]
        lengths = fit_lengths("high", points, values, context, trend)
        factor = trend_factor(points / lengths, values, trend)
        return LinearFusion(low, Kriging(points, values - factor * trend, lengths), float(factor))

    def rebuild(self, arrays: Mapping[str, NDArray[Any]]) -> "LinearFusion":
        return LinearFusion(*restore_levels(arrays), float(arrays["factor"]))


class LinearFusion:
    """``factor`` times the ``low`` process, plus the independent ``high`` one."""

    def __init__(self, low: Kriging, high: Kriging, factor: float) -> None:
        self.low, self.high, self.factor = low, high, factor

    @property
    def length_scales(self) -> Array:
        return np.minimum(self.low.length_scales, self.high.length_scales)

    def predict(self, points: Array) -> tuple[Array, Array]:
        return in_chunks(self._moments, points, len(self.low.points), self.low.points.device)

    def _moments(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        correlations = self.low.correlations(points)
        mean, std = self.high.moments(points)
        mean += self.factor * (self.low.level + self.low.weights @ correlations)
        return mean, fused_std(mean, std, torch.full_like(std, self.factor), self.low, correlations)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return level_arrays(self.low, self.high) | {"factor": np.array(self.factor)}


def fused_std(
    mean: torch.Tensor,
    std: torch.Tensor,
    slope: torch.Tensor,
    low: Kriging,
    correlations: torch.Tensor,
) -> torch.Tensor:
    """``std`` joined with that of ``low``, which moves g by ``slope``; each is (m,).

    That term is most of a prediction's work, so an upper bound stands for it wherever the
    bound already leaves the sign of g certain.
    """
    fused = torch.hypot(std, slope * low.std_from(correlations[:BOUNDING_CALLS]))
    doubtful = torch.nonzero(mean.abs() < CERTAIN * fused)[:, 0]
    low_std = low.std_from(correlations[:, doubtful])
    fused[doubtful] = torch.hypot(std[doubtful], slope[doubtful] * low_std)
    return fused


def fit_low(context: Context) -> Kriging:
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
    return Kriging(points, values, fit_lengths("low", points, values, context))


def fit_lengths(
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


def level_arrays(low: Kriging, high: Kriging) -> dict[str, NDArray[Any]]:
    return {
        f"{level}_{name}": array
        for level, kriging in (("low", low), ("high", high))
        for name, array in kriging.to_arrays().items()
    }


def restore_levels(arrays: Mapping[str, NDArray[Any]]) -> tuple[Kriging, Kriging]:
    def restore(level: str) -> Kriging:
        names = ("points", "values", "lengths")
        return Kriging(*(as_tensor(arrays[f"{level}_{name}"], "cpu") for name in names))

    return restore("low"), restore("high")
