"""Learning functions that score a point by its own prediction."""

import math

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr

from reliability.core.geometry import log_density
from reliability.core.protocols import Array, Context, Part
from reliability.core.scales import typical_response

# Beyond this many standard deviations the closed forms underflow. The excess is subtracted from
# their logarithms, which keeps the points in order.
FARTHEST = 30
# The share of the typical size of g under which std adds next to no entropy.
ENTROPY_RESOLUTION = 0.01


class Misclassification(Part):
    """The probability of the wrong sign, times the density of the inputs (SBALQ, Eq. 28).

    As printed, that probability is one half all along the predicted boundary, however well it is
    known, so an exact optimiser returns to the design point for ever. ``resolution``, a share of
    std(g), is added to |mean| to give way to places where the variance is larger.
    """

    resolution: float = Field(0.05, ge=0, lt=1)

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return log_ndtr(-self.distance(mean, context) / std) + log_density(points)

    def distance(self, mean: Array, context: Context) -> Array:
        return np.abs(mean) + self.resolution * context.data.values.std()


class U(Part):
    """Echard's U = |mean| / std: the point whose sign is least certain comes first."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return log_ndtr(-np.abs(mean) / std)


class ExpectedFeasibility(Part):
    """Bichon's EFF: how far inside the band of two standard deviations about zero g should lie."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return log_feasibility(mean, std)


class ExpectedImprovement(Part):
    """EIF: how far g is expected to lie beyond zero, on the side that the mean is not on."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return log_improvement(mean, std)


class Entropy(Part):
    """Lv's H: the entropy of g inside the band of two standard deviations about zero."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return log_entropy(mean, std, context)


def log_feasibility(mean: Array, std: Array) -> Array:
    """The logarithm of E[max(2 std - |G|, 0)] for normal G, in the units of g."""
    margin = np.abs(mean) / std
    near = np.minimum(margin, FARTHEST)
    tent = _ramp(2 - near) - 2 * _ramp(-near) + _ramp(-2 - near)
    return np.log(std) + np.log(tent) + near - margin


def log_improvement(mean: Array, std: Array) -> Array:
    """The logarithm of E[max(-sign(mean) G, 0)] for normal G, in the units of g."""
    margin = np.abs(mean) / std
    near = np.minimum(margin, FARTHEST)
    return np.log(std) + np.log(_ramp(-near)) + near - margin


def log_entropy(mean: Array, std: Array, context: Context) -> Array:
    """The logarithm of -integral of f ln f over |g| < 2 std, for the normal density f.

    Its term ln(sqrt(2 pi) std) depends on the units of g and turns negative as std falls,
    so ln(1 + sqrt(2 pi) std / resolution) stands in its place.
    """
    margin = np.abs(mean) / std
    near = np.minimum(margin, FARTHEST)
    upper, lower = 2 - near, -2 - near
    resolution = ENTROPY_RESOLUTION * typical_response(context)
    width = np.log1p(math.sqrt(2 * math.pi) * std / resolution)
    ends = upper * _density(upper) - lower * _density(lower)
    return np.log((width + 0.5) * (ndtr(upper) - ndtr(lower)) - 0.5 * ends) + near - margin


def _density(z: Array) -> Array:
    return np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)


def _ramp(z: Array) -> Array:
    """E[max(z + Z, 0)] for standard normal Z."""
    return z * ndtr(z) + _density(z)
