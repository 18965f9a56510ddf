"""An ensemble of extreme learning machines with screened neurons (ACELM-PMC, section 3.3).

Every tensor has the members on its first axis, so that one call fits or evaluates them all.
In shapes, k counts members and m neurons.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import torch
from pydantic import Field
from scipy.optimize import minimize

from reliability.core.protocols import Array, Context
from reliability.core.tensors import as_tensor, in_chunks, single_thread
from reliability.methods.surrogates.on_scores import OnScores

# The bounds on an input's log weight range: from hardly seen, to making the neurons nearly steps.
LOG_RANGE_BOUNDS = (-6.0, 2.0)
# Standard deviation of the prior that holds the inputs' log ranges together while data are few.
LOG_RANGE_SCATTER = 2.0
# The pseudo-inverse is damped below this singular value, so that points may coincide.
DAMPING = 1e-6
# The least standard deviation, as a share of that of g.
LEAST_STD = 1e-9


class ElmEnsemble(OnScores):
    """Sigmoid networks with random hidden layers; their disagreement is the standard deviation.

    Each member draws ``pool_factor`` x ``neurons`` candidates and ranks them by their absolute
    correlation with g. The fixed-size rule keeps the best ``neurons``; the self-active rule keeps
    all that reach the mean plus ``strictness`` standard deviations.

    Input weights are uniform on +-``weight_range``; by default each input's range is learnt.
    With ``calibrate``, leave-one-out errors widen the error, since members that share their data
    agree more than their errors warrant.
    """

    uses_device = True

    members: int = Field(5, ge=2, le=50)
    screening: Literal["self-active", "fixed-size"] = "self-active"
    neurons: int | None = Field(None, ge=2, le=1000)
    pool_factor: int = Field(10, ge=1, le=100)
    strictness: float = Field(-0.5, ge=-1, le=1)
    weight_range: float | None = Field(None, ge=1e-3, le=100)
    calibrate: bool = True

    def learn(self, context: Context) -> "Networks":
        data = context.data
        level = float(data.values.mean())
        unit = float(data.values.std()) or 1e-12 * (abs(level) or 1.0)
        points = as_tensor(data.points, context.device)
        values = as_tensor((data.values - level) / unit, context.device)
        neurons = self.neurons or max(20, len(values) // 2)
        shape = (self.members, neurons * self.pool_factor, points.shape[1] + 1)
        draws = as_tensor(context.random("neurons").uniform(-1, 1, shape), context.device)

        if self.weight_range:
            ranges = torch.full_like(points[0], self.weight_range)
        else:
            ranges = learn_ranges(points, values, context)
        hidden, output, errors = self.train(_stretch(draws, ranges), points, values, neurons)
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

    def rebuild(self, arrays: Mapping[str, np.ndarray]) -> "Networks":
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
        std = (self.widening * variance.sqrt_()).clamp_(min=LEAST_STD)
        return self.level + self.unit * mean, self.unit * std

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {
            "hidden": self.hidden.cpu().numpy(),
            "output": self.output.cpu().numpy(),
            "scales": np.array([self.level, self.unit, self.widening]),
        }


def activate(hidden: torch.Tensor, points: torch.Tensor) -> torch.Tensor:
    """The response (k, m, n) of neurons (k, m, d + 1) to points (n, d)."""
    extended = torch.cat([points, torch.ones_like(points[:, :1])], 1)
    return torch.bmm(hidden, extended.T.expand(len(hidden), -1, -1)).sigmoid_()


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


def learn_ranges(points: torch.Tensor, values: torch.Tensor, context: Context) -> torch.Tensor:
    """The weight range of each input (d,) under which a wide, unscreened network best explains g.

    The criterion is the marginal likelihood, with normal output weights. The search goes on from
    where the last iteration left it, so a few steps suffice.
    """
    count, dimension = points.shape
    shape = (1, max(400, 5 * count), dimension + 1)
    draws = as_tensor(context.random("weight ranges").uniform(-1, 1, shape), points.device)
    nugget = 1e-11 * torch.eye(count, dtype=torch.float64, device=points.device)

    def objective(guess: Array) -> tuple[float, Array]:
        log_ranges = as_tensor(guess, points.device).requires_grad_()
        hidden = _stretch(draws, log_ranges.exp())[0]
        responses = torch.addmm(hidden[:, -1:], hidden[:, :-1], points.T).sigmoid()
        factor = torch.linalg.cholesky(responses.T @ responses / len(responses) + nugget)
        misfit = torch.linalg.solve_triangular(factor, values[:, None], upper=False).square().sum()
        prior = ((log_ranges - log_ranges.mean()) / LOG_RANGE_SCATTER).square().sum()
        loss = 0.5 * (count * (misfit + 1e-200).log() + prior) + factor.diagonal().log().sum()
        return loss.item(), torch.autograd.grad(loss, log_ranges)[0].cpu().numpy()

    start = context.memory.get("log_weight_ranges", [-1.0] * dimension)
    bounds = [LOG_RANGE_BOUNDS] * dimension
    options = {"maxfun": 10 if "log_weight_ranges" in context.memory else 40, "ftol": 1e-4}
    with single_thread():
        best = minimize(
            objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x
    context.memory["log_weight_ranges"] = best.tolist()
    return as_tensor(np.exp(best), points.device)


def _stretch(draws: torch.Tensor, ranges: torch.Tensor) -> torch.Tensor:
    """Draws on [-1, 1] as neurons. Biases grow with the weights, to spread the slopes over u."""
    return draws * torch.cat([ranges, 2 + 2 * ranges.norm()[None]])


def _widening(errors: torch.Tensor) -> float:
    """The factor on std that puts 68% of the left-out points within it; at least one."""
    ratios = errors.mean(0).abs() / errors.std(0).clamp(min=LEAST_STD)
    return max(float(ratios.quantile(0.68)), 1.0)
