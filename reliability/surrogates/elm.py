"""An ensemble of extreme learning machines with screened neurons (ACELM-PMC, section 3.3).

Every tensor has the members on its first axis, so that one call fits or evaluates them all.
In shapes, k counts members and m neurons.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from pydantic import Field

from reliability.device import as_tensor, in_chunks
from reliability.protocols import Array, Context, Part
from reliability.study import InputModel, System

# Ranges of the input weights to try, from nearly linear neurons to nearly steps.
WEIGHT_RANGES = tuple(2.0**power for power in range(-4, 4))
# The pseudo-inverse is damped below this singular value, so that points may coincide.
DAMPING = 1e-6
# The least standard deviation, as a share of the spread of g.
LEAST_SPREAD = 1e-9


class ElmEnsemble(Part):
    """Sigmoid networks with random hidden layers; their disagreement is the standard deviation.

    Each member draws ``pool_factor`` x ``neurons`` candidates and ranks them by their absolute
    correlation with g. The fixed-size rule keeps the best ``neurons``; the self-active rule keeps
    all that reach the mean plus ``strictness`` standard deviations.

    Leave-one-out errors choose the ``weight_range`` unless it is given, and with ``calibrate``
    they widen the spread: members that share their data agree more than their errors warrant.
    """

    members: int = Field(5, ge=2, le=50)
    screening: Literal["self-active", "fixed-size"] = "self-active"
    neurons: int | None = Field(None, ge=2, le=1000)
    pool_factor: int = Field(10, ge=1, le=100)
    strictness: float = Field(-0.5, ge=-1, le=1)
    weight_range: float | None = Field(None, gt=0)
    calibrate: bool = True

    def fit(self, context: Context) -> "Networks":
        data = context.data
        level = float(data.values.mean())
        unit = float(data.values.std()) or 1e-12 * (abs(level) or 1.0)
        points = as_tensor(data.points, context.device)
        values = as_tensor((data.values - level) / unit, context.device)
        neurons = self.neurons or max(20, len(values) // 2)
        shape = (self.members, neurons * self.pool_factor, points.shape[1] + 1)
        draws = as_tensor(context.random("neurons").uniform(-1, 1, shape), context.device)

        ranges = [self.weight_range] if self.weight_range else WEIGHT_RANGES
        fits = (self.train(_stretch(draws, reach), points, values, neurons) for reach in ranges)
        hidden, output, errors = min(fits, key=lambda fit: _typical_error(fit[2]))
        widening = _widening(errors) if self.calibrate else 1.0
        return Networks(hidden, output, level, unit, widening)

    def train(
        self, pool: torch.Tensor, points: torch.Tensor, values: torch.Tensor, neurons: int
    ) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Kept neurons (k, m, d + 1), their output weights (k, m), leave-one-out errors (k, n)."""
        responses = activate(pool, points)
        ranked, order = agreement(responses, values).sort(dim=1, descending=True, stable=True)
        if self.screening == "fixed-size":
            kept = torch.ones_like(ranked[:, :neurons], dtype=torch.bool)
        else:
            threshold = ranked.mean(1, True) + self.strictness * ranked.std(1, keepdim=True)
            kept = ranked >= threshold.minimum(ranked[:, :1])
        # Members keep different numbers of neurons. Silent ones pad them to the widest.
        width = int(kept.sum(1).max())
        order, kept = order[:, :width, None], kept[:, :width, None]
        output, errors = solve_output(responses.take_along_dim(order, 1) * kept, values)
        return pool.take_along_dim(order, 1), output, errors

    def restore(
        self, arrays: Mapping[str, NDArray[Any]], inputs: InputModel, system: System
    ) -> "Networks":
        hidden, output = (as_tensor(arrays[name], "cpu") for name in ("hidden", "output"))
        return Networks(hidden, output, *arrays["scales"].tolist())


@dataclass(frozen=True)
class Networks:
    """Member i predicts ``level + unit * output[i] @ activate(hidden[i], points)``."""

    hidden: torch.Tensor  # (k, m, d + 1), the bias last
    output: torch.Tensor  # (k, m)
    level: float
    unit: float
    widening: float

    def predict(self, points: Array) -> tuple[Array, Array]:
        return in_chunks(self._predict, points, self.output.numel(), self.output.device)

    def _predict(self, points: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        members = (self.output[:, None] @ activate(self.hidden, points))[:, 0]
        mean = members.mean(0)
        # Written out, since torch's own std is slow along a short axis.
        variance = (members - mean).square_().sum(0) / (len(members) - 1)
        spread = (self.widening * variance.sqrt_()).clamp_(min=LEAST_SPREAD)
        return self.level + self.unit * mean, self.unit * spread

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return {
            "hidden": self.hidden.cpu().numpy(),
            "output": self.output.cpu().numpy(),
            "scales": np.array([self.level, self.unit, self.widening]),
        }


def activate(hidden: torch.Tensor, points: torch.Tensor) -> torch.Tensor:
    """The response (k, m, n) of neurons (k, m, d + 1) to points (n, d)."""
    extended = torch.cat([points, torch.ones_like(points[:, :1])], 1)
    return (hidden.flatten(0, 1) @ extended.T).sigmoid_().unflatten(0, hidden.shape[:2])


def agreement(responses: torch.Tensor, values: torch.Tensor) -> torch.Tensor:
    """|Pearson correlation| (k, m) of each neuron with g (Eq. 20); zero if either is constant."""
    responses, values = responses - responses.mean(2, True), values - values.mean()
    return (responses @ values).abs() / (responses.norm(dim=2) * values.norm()).clamp(min=1e-300)


def solve_output(
    responses: torch.Tensor, values: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """Least-squares weights (k, m) of least norm (Eq. 9), and leave-one-out errors (k, n)."""
    members, _, count = responses.shape
    identity = torch.eye(count, dtype=torch.float64, device=values.device).expand(members, -1, -1)
    # A QR factor, because forming the Gram matrix would square an already poor condition number.
    factor = torch.linalg.qr(torch.cat([responses, DAMPING * identity], 1), mode="r").R
    inverse = torch.linalg.solve_triangular(factor, identity, upper=True)
    dual = inverse @ (values @ inverse)[..., None]
    return (responses @ dual)[..., 0], dual[..., 0] / inverse.square().sum(2)


def _stretch(draws: torch.Tensor, reach: float) -> torch.Tensor:
    """Draws on [-1, 1] as neurons. Biases grow with the weights, to spread the slopes over u."""
    dimension = draws.shape[2] - 1
    scales = [reach / math.sqrt(dimension)] * dimension + [2 + 2 * reach]
    return draws * as_tensor(scales, draws.device)


def _typical_error(errors: torch.Tensor) -> float:
    """A mean of roots, which the few remote points that no range predicts cannot dominate."""
    return float(errors.mean(0).abs().sqrt().mean())


def _widening(errors: torch.Tensor) -> float:
    """The factor on the spread that puts 68% of the left-out points within it; at least one."""
    ratios = errors.mean(0).abs() / errors.std(0).clamp(min=LEAST_SPREAD)
    return max(float(ratios.quantile(0.68)), 1.0)
