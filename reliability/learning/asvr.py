"""The learning functions and the stopping rule of ASVR-MCS (Xue, Su and Li, 2025)."""

import math

import numpy as np
from pydantic import Field
from scipy.spatial import KDTree

from reliability.learning.stopping import Threshold
from reliability.protocols import Array, Context, Estimate, Part, Predictor

TINY = 1e-300


class L(Part):
    """Pan and Dias's L = |mean| / distance to the nearest call, smallest first (Eq. 9)."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return np.log(_distance(points, context) + TINY) - np.log(np.abs(mean) + TINY)


class PsiM(Part):
    """Xiao's psi_m = |mean| / mixed variance, smallest first (Eq. 11)."""

    distance_weight: float = Field(0.5, ge=0, le=1)

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        margin, variance = _normalised(points, mean, std, context, self.distance_weight)
        return np.log(variance + TINY) - np.log(margin + TINY)


class P(Part):
    """P = 1 - mixed spread + ``penalty`` x |mean|, smallest first (Eq. 13).

    Unlike a ratio, it does not favour a well-known point for lying exactly on the boundary.
    """

    distance_weight: float = Field(0.5, ge=0, le=1)
    penalty: float = Field(30.0, gt=0)

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        margin, variance = _normalised(points, mean, std, context, self.distance_weight)
        return np.sqrt(variance) - 1 - self.penalty * margin


class Stability(Threshold):
    """Neither Pf (delta_1, Eq. 14) nor the signs in the pool (delta_2, Eq. 15) change any more.

    The measure is the larger of the two, each over its tolerance. A surrogate can be stable and
    wrong.
    """

    needs = ("a fixed pool",)

    threshold: float = Field(1.0, gt=0)
    pf_change: float = Field(0.001, gt=0)
    sign_changes: float = Field(0.01, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        if not context.history or "sign_changes" not in estimate.metrics:
            return math.inf
        pf_change = abs(estimate.pf - context.history[-1].pf) / estimate.pf
        return max(pf_change / self.pf_change, estimate.metrics["sign_changes"] / self.sign_changes)


def _distance(points: Array, context: Context) -> Array:
    return KDTree(context.data.points).query(points)[0]


def _normalised(
    points: Array, mean: Array, std: Array, context: Context, distance_weight: float
) -> tuple[Array, Array]:
    """|mean|, and the mix of variance and distance, each term over its largest candidate's.

    The candidates are the first points scored in an iteration, so later scores compare with theirs.
    """
    terms = np.array([np.abs(mean), std**2, _distance(points, context)])
    scales = context.memory.get("asvr_scales")
    if scales is None or scales["iteration"] != context.iteration:
        largest = np.maximum(terms.max(1), TINY).tolist()
        scales = {"iteration": context.iteration, "largest": largest}
        context.memory["asvr_scales"] = scales
    margin, variance, distance = terms / np.array(scales["largest"])[:, None]
    return margin, (1 - distance_weight) * variance + distance_weight * distance
