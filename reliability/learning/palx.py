"""The initial design, learning function and stopping rule of PALX."""

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtri
from scipy.stats import qmc

from reliability.estimators.variance_amplified import integrands
from reliability.geometry import log_density
from reliability.learning.stopping import Threshold
from reliability.protocols import Array, Batch, Context, Estimate, Part, Predictor


class HammersleyBox(Part):
    """A Hammersley set in the box that leaves the probability ``tail`` beyond each face (Step 1).

    The box is in standard normal space. All but the evenly spaced coordinate are scrambled by the
    seed: unscrambled, the first few points lie on a line in many dimensions.
    """

    size: int = Field(12, ge=2, le=10_000)
    tail: float = Field(1e-8, gt=0, lt=0.5)

    def initial_batch(self, context: Context) -> Batch:
        cube = qmc.Halton(context.inputs.dimension, rng=context.random("design")).random(self.size)
        cube = np.column_stack([(np.arange(self.size) + 0.5) / self.size, cube[:, :-1]])
        return Batch(ndtri(self.tail) * (1 - 2 * cube))


class Pvweuc(Part):
    """The prediction's variance, times the point's share in the bound on Pf's spread (Eq. 27)."""

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        doubt = 0.5 * (log_ndtr(-mean / std) + log_ndtr(mean / std))
        return 2 * np.log(std) + doubt + log_density(points)


class DeviationBound(Threshold):
    """An upper bound on the posterior standard deviation of Pf, as a share of Pf (Eq. 11)."""

    threshold: float = Field(0.15, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        sample = estimate.sample
        kept_pf, deviation = integrands(sample.mean / sample.std) @ sample.weights
        # The sample omits very safe points. What they add to Pf is doubt, and nothing else.
        return float((deviation + max(estimate.pf - kept_pf, 0)) / estimate.pf)
