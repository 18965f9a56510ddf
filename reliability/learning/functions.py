"""Learning functions that score a point by its own prediction."""

import numpy as np
from scipy.special import log_ndtr

from reliability.geometry import log_density
from reliability.protocols import Array, Context, Part


class Misclassification(Part):
    """The probability of the wrong sign, times the density of the inputs (SBALQ, Eq. 28)."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        return log_ndtr(-np.abs(mean) / std) + log_density(points)
