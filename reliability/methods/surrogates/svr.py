"""Support vector regression, with a variance from the jackknife and the distance to the data."""

import itertools
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import torch
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVR

from reliability.core.protocols import Array, Context
from reliability.core.scales import standardised, typical_response
from reliability.core.tensors import as_tensor, in_chunks
from reliability.inputs import InputModel
from reliability.methods.later_options import HasLaterOptions
from reliability.study import System

FOLDS = 5
# Kernel lengths, in units of the square root of the dimension, and box constraints C.
LENGTHS = (0.15, 0.25, 0.4, 0.6, 0.9, 1.4, 2.2, 3.5, 5.5)
BOXES = (30.0, 300.0)
# The half-width epsilon of the tube. g has no noise, so it is as narrow as the solver can bear.
TUBE = 1e-3
# Tuning waits for the data to grow by this factor: each new kernel moves the whole boundary.
RETUNE = 1.2
# g has no noise, yet cross-validation alone prefers a flat fit that ignores hard calls.
MISFIT_WEIGHT = 4
SOLVER_STEPS = 30_000


class SupportVectors(HasLaterOptions):
    """scikit-learn's SVR with a Gaussian kernel, its length and C chosen by cross-validation.

    It learns asinh(g / typical g), which keeps the sign and tames poles, unless ``compress`` is
    off. The paper has the plain ``variance: jackknife``, and keeps its first kernel, as
    ``retune: false`` does.
    """

    uses_device = True
    later_options = ("variance", "retune")

    compress: bool = True
    variance: Literal["jackknife-and-distance", "jackknife"] = "jackknife-and-distance"
    retune: bool = True

    def fit(self, context: Context) -> "KernelSum":
        points, unit = standardised(context.data.points, context.inputs), typical_response(context)
        targets = context.data.values / unit
        if self.compress:
            targets = np.arcsinh(targets)
        squared = cdist(points, points, "sqeuclidean")
        tuned = context.memory.get("svr")
        if tuned is None or (self.retune and len(points) >= RETUNE * tuned["calls"]):
            tuned = context.memory["svr"] = _tune(squared / points.shape[1], targets, tuned)
        length = tuned["length"] * math.sqrt(points.shape[1])
        kernel = np.exp(-0.5 * squared / length**2)

        whole = _solve(kernel, targets, np.arange(len(points)), tuned["box"])
        partial, errors = _cross_validate(kernel, targets, tuned["box"])
        folds = _folds(len(points))
        gaps = np.sqrt(np.where(folds[:, None] == folds, np.inf, squared).min(1))
        slope = float(np.median(errors / np.maximum(gaps, 1e-6)))
        duals = np.vstack([whole, partial])
        fitted = points, duals, length, slope, unit, self.compress
        return KernelSum(context.inputs, context.device, self.variance == "jackknife", *fitted)

    def restore(
        self, arrays: Mapping[str, np.ndarray], inputs: InputModel, system: System
    ) -> "KernelSum":
        state: dict[str, Any] = {
            name: array if array.ndim else array.item() for name, array in arrays.items()
        }
        return KernelSum(inputs, "cpu", self.variance == "jackknife", **state)


@dataclass(frozen=True)
class KernelSum:
    """The fit to all data and one without each fold, as sums of kernels about ``points`` (n, d).

    The variance is the folds' jackknife variance plus (``slope`` x distance to the data)^2, where
    ``slope`` is the median cross-validation error over the distance at which it was made. The
    jackknife term fades with the kernel towards a call, where g is known whatever the folds say.
    If it ``is_plain``, the variance is the jackknife's alone, and does not fade.
    """

    inputs: InputModel
    device: str
    is_plain: bool
    points: Array  # standardised physical values
    duals: Array  # (1 + folds, n + 1): dual coefficients, then the intercept
    length: float
    slope: float
    unit: float
    compressed: bool

    def predict(self, points: Array) -> tuple[Array, Array]:
        centres = as_tensor(self.points / self.length, self.device)
        partial = self.duals[1:]
        deviations = (partial - partial.mean(0)) * math.sqrt(1 - 1 / len(partial))
        duals = as_tensor(np.vstack([self.duals[0], deviations]), self.device)
        centre_terms = -0.5 * centres.square().sum(1, True)

        def predict_chunk(chunk: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
            scaled = chunk / self.length
            exponent = torch.addmm(centre_terms, centres, scaled.T)
            exponent -= 0.5 * torch.einsum("nd,nd->n", scaled, scaled)
            squared_gap = (-2 * self.length**2 * exponent.amax(0)).clamp_(min=0)
            # The floor keeps exp away from subnormal numbers, which are many times slower.
            sums = torch.addmm(duals[:, -1:], duals[:, :-1], exponent.clamp_(min=-200).exp_())
            jackknife = sums[1:].square_().sum(0)
            if self.is_plain:
                return sums[0], jackknife
            fading = -torch.expm1(-squared_gap / self.length**2)
            return sums[0], fading * jackknife + self.slope**2 * squared_gap

        features = standardised(points, self.inputs)
        mean, variance = in_chunks(predict_chunk, features, len(centres), centres.device)
        std = np.sqrt(variance + TUBE**2)
        if self.compressed:
            mean = np.sinh(mean.clip(-100, 100))
            std *= np.sqrt(1 + mean**2)
        return self.unit * mean, self.unit * std

    def to_arrays(self) -> dict[str, np.ndarray]:
        names = ("points", "duals", "length", "slope", "unit", "compressed")
        return {name: np.asarray(getattr(self, name)) for name in names}


def _tune(squared: Array, targets: Array, last: dict[str, float] | None) -> dict[str, float]:
    """The length and box with the least error, left out and fitted; near the last ones, if any."""
    lengths: tuple[float, ...] = LENGTHS
    if last:
        at = LENGTHS.index(last["length"])
        lengths = LENGTHS[max(at - 2, 0) : at + 2]

    def error(choice: tuple[float, float]) -> float:
        length, box = choice
        kernel = np.exp(-0.5 * squared / length**2)
        duals = _solve(kernel, targets, np.arange(len(targets)), box)
        misfit = np.abs(kernel @ duals[:-1] + duals[-1] - targets)
        return np.mean(_cross_validate(kernel, targets, box)[1] + MISFIT_WEIGHT * misfit)

    length, box = min(itertools.product(lengths, BOXES), key=error)
    return {"length": length, "box": box, "calls": len(targets)}


def _folds(count: int) -> NDArray[np.int_]:
    """Each call keeps its fold as the data grow."""
    return np.arange(count) % FOLDS


def _cross_validate(kernel: Array, targets: Array, box: float) -> tuple[Array, Array]:
    """The duals of the fit without each fold, and each point's error when it is left out."""
    folds = _folds(len(targets))
    duals = np.array(
        [_solve(kernel, targets, np.flatnonzero(folds != fold), box) for fold in np.unique(folds)]
    )
    left_out = np.einsum("nm,nm->n", kernel, duals[folds, :-1]) + duals[folds, -1]
    return duals, np.abs(left_out - targets)


def _solve(kernel: Array, targets: Array, rows: NDArray[np.int_], box: float) -> Array:
    """Dual coefficients (n,) of the SVR on ``rows``, zero elsewhere, followed by the intercept."""
    machine = SVR(kernel="precomputed", C=box, epsilon=TUBE, tol=TUBE, max_iter=SOLVER_STEPS)
    with warnings.catch_warnings():
        # A fit that is cut short is still a fit, and cross-validation judges it as it is.
        warnings.simplefilter("ignore", ConvergenceWarning)
        machine.fit(kernel[np.ix_(rows, rows)], targets[rows])
    duals = np.zeros(len(targets) + 1)
    duals[rows[machine.support_]], duals[-1] = machine.dual_coef_[0], machine.intercept_[0]
    return duals
