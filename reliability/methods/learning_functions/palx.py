"""The learning function of PALX."""

import numpy as np
from scipy.special import log_ndtr

from reliability.core.geometry import log_density
from reliability.core.protocols import Array, Context, Part


class Pvweuc(Part):
    """The prediction's variance, times the point's share in the bound on std(Pf) (Eq. 27)."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        log_deviation = 0.5 * (log_ndtr(-mean / std) + log_ndtr(mean / std))
        return 2 * np.log(std) + log_deviation + log_density(points)
