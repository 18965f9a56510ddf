"""Learning functions that score a point by its own prediction."""

import math

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr

from reliability.geometry import log_density
from reliability.protocols import Array, Context, Part
from reliability.study import InputModel


class Misclassification(Part):
    """The probability of the wrong sign, times the density of the inputs (SBALQ, Eq. 28).

    As printed, that probability is one half all along the predicted boundary, however well it is
    known, so an exact optimiser returns to the design point for ever. ``resolution``, a share of
    the spread of g, is added to |mean| to give way to places where the doubt is larger.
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


def log_feasibility(mean: Array, std: Array) -> Array:
    """The logarithm of E[max(2 std - |G|, 0)] for normal G, in the units of g."""

    def ramp(z: Array) -> Array:
        return z * ndtr(z) + np.exp(-0.5 * z**2) / math.sqrt(2 * math.pi)

    margin = np.abs(mean) / std
    # Further out the closed form underflows; the excess still keeps the points in order.
    near = np.minimum(margin, 30)
    return np.log(std) + np.log(ramp(2 - near) - 2 * ramp(-near) + ramp(-2 - near)) + near - margin


def standardised(points: Array, inputs: InputModel) -> Array:
    """Physical values, in standard deviations from their means."""
    return (inputs.to_physical(points) - inputs.means) / inputs.stds


def typical_response(context: Context) -> float:
    """A unit for g: the median |g| of the first calls, as later ones crowd towards zero."""
    sizes = np.abs(context.data.values[:15])
    return float(np.median(sizes) or sizes.max() or 1.0)
