"""The learning functions and the stopping rule of ASVR-MCS (Xue, Su and Li, 2025)."""

import math

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from reliability.estimators.sample import Z_95
from reliability.learning.functions import standardised
from reliability.learning.stopping import Threshold
from reliability.protocols import Array, Context, Estimate, Part, Predictor

TINY = 1e-300
# An interval is wide if its upper end is more than this many times Pf.
WIDE = 2.0


class NearBoundary(Part):
    """Base of the functions that seek the predicted boundary.

    As printed (``explore: false``) they never find a failure region that the mean does not show.
    So while the interval is wide, all of the 95% band about zero counts as boundary.
    """

    explore: bool = True

    def margin(self, mean: Array, std: Array, context: Context) -> Array:
        last = context.history[-1] if context.history else None
        if self.explore and last and last.interval[1] > WIDE * last.pf:
            return np.maximum(np.abs(mean) - Z_95 * std, 0)
        return np.abs(mean)


class L(NearBoundary):
    """Pan and Dias's L = |mean| / distance to the nearest call, smallest first (Eq. 9)."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        margin = self.margin(mean, std, context)
        return np.log(_distance(points, context) + TINY) - np.log(margin + TINY)


class PsiM(NearBoundary):
    """Xiao's psi_m = |mean| / mixed variance, smallest first (Eq. 11)."""

    distance_weight: float = Field(0.5, ge=0, le=1)

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        largest, variance = _normalised(points, mean, std, context, self.distance_weight)
        margin = self.margin(mean, std, context) / largest
        return np.log(variance + TINY) - np.log(margin + TINY)


class P(NearBoundary):
    """P = 1 - mixed spread + ``penalty`` x |mean|, smallest first (Eq. 13).

    Unlike a ratio, it does not favour a well-known point for lying exactly on the boundary.
    """

    distance_weight: float = Field(0.5, ge=0, le=1)
    penalty: float = Field(30.0, gt=0)

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        largest, variance = _normalised(points, mean, std, context, self.distance_weight)
        margin = self.margin(mean, std, context) / largest
        return np.sqrt(variance) - 1 - self.penalty * margin


class Stability(Threshold):
    """Neither Pf (delta_1, Eq. 14) nor the signs in the pool (delta_2, Eq. 15) change any more.

    The measure is the larger of the two, each over its tolerance. A surrogate can be stable and
    wrong, so the rule also waits until the interval is no longer wide; as printed
    (``await_interval: false``) it does not.
    """

    needs = ("a fixed pool",)

    threshold: float = Field(1.0, gt=0)
    pf_change: float = Field(0.001, gt=0)
    sign_changes: float = Field(0.01, gt=0)
    await_interval: bool = True

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        if not context.history or "sign_changes" not in estimate.metrics:
            return math.inf
        pf_change = abs(estimate.pf - context.history[-1].pf) / estimate.pf
        return max(
            pf_change / self.pf_change,
            estimate.metrics["sign_changes"] / self.sign_changes,
            estimate.interval[1] / estimate.pf / WIDE if self.await_interval else 0.0,
        )


def _distance(points: Array, context: Context) -> Array:
    """To the nearest call, with or without a value, in standardised physical space."""
    calls = np.vstack([context.data.points, context.data.failed_points])
    return KDTree(standardised(calls, context.inputs)).query(standardised(points, context.inputs))[
        0
    ]


def _normalised(
    points: Array, mean: Array, std: Array, context: Context, distance_weight: float
) -> tuple[float, Array]:
    """The candidates' largest |mean|, and the mix of variance and distance, each over its largest.

    The candidates are the first points scored in an iteration, so later scores compare with theirs.
    """
    terms = np.array([np.abs(mean), std**2, _distance(points, context)])
    scales = context.memory.get("asvr_scales")
    if scales is None or scales["iteration"] != context.iteration:
        largest = np.maximum(terms.max(1), TINY).tolist()
        scales = {"iteration": context.iteration, "largest": largest}
        context.memory["asvr_scales"] = scales
    _, variance, distance = terms / np.array(scales["largest"])[:, None]
    return scales["largest"][0], (1 - distance_weight) * variance + distance_weight * distance
