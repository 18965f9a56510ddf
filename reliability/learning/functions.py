"""Learning functions that score a point by its own prediction."""

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr

from reliability.geometry import log_density
from reliability.protocols import Array, Context, Part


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
