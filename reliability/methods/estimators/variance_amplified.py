"""Sequential variance-amplified importance sampling (PALX, section 3.3)."""

import math

import numpy as np
from pydantic import Field
from scipy.special import chdtr, chdtri, ndtr

from reliability.core.geometry import squared_norms
from reliability.core.protocols import Array, Context, Estimate, HasSafetyBound, Predictor
from reliability.core.scales import CERTAIN
from reliability.inputs import InputModel
from reliability.methods.estimators.sample import Reservoir, band_interval, thinned
from reliability.methods.physical_space import InEitherSpace, amplify

# While the bound on Pf's deviation is surely above this share of Pf, ROUGH_COV will do.
ROUGH_SHARE = 0.15
ROUGH_COV = 0.15
# After so many samples, an estimate that is far from stopping stands as it is.
ROUGH_SAMPLES = 300_000
# The number of samples doubles from the first step on, up to the longest step.
FIRST_STEP = 10_000
LONGEST_STEP = 100_000
# A sample is left unpredicted if it cannot add this share of what the average sample adds to Pf.
NEGLIGIBLE_SHARE = 1e-6
# A weight is slight under this share of that of the typical sample in an integral.
SLIGHT_SHARE = 0.05
# Samples of a step that are predicted in any case. They show what is negligible.
LEADERS = 200
# A Pf below this, after ROUGH_SAMPLES, means that no failure was found.
NO_FAILURE_PF = 1e-100
NO_PHYSICAL_SPACE = (
    "'space: physical' is not defined for discrete or conditional inputs, copulas or reduced "
    "fields, so standard normal space was used."
)


class VarianceAmplified(InEitherSpace):
    """Sample a normal law that is ``amplification`` times as wide as the standard one.

    Steps are added until the posterior mean of Pf has ``target_cov``, and the bound on its
    standard deviation ``deviation_cov``. The weights scatter more with every input, so beyond
    some ten inputs the amplification should be lowered. The paper widens the inputs' own
    distributions, in physical ``space``.
    """

    amplification: float = Field(2.0, ge=1, le=10)
    target_cov: float = Field(0.02, gt=0, lt=1)
    deviation_cov: float = Field(0.05, gt=0, lt=1)
    max_samples: int = Field(10_000_000, ge=1000)

    def estimate(self, predictor: Predictor, context: Context) -> Estimate:
        random, dimension = context.random("variance-amplified"), context.inputs.dimension
        reservoir = Reservoir(context.random("reservoir"))
        may_stop = bool(context.history) and context.history[-1].met
        sums, squares = np.zeros((2, 2))
        count = predicted = 0
        settled = False
        while not settled and count < self.max_samples:
            step = min(max(count, FIRST_STEP), LONGEST_STEP, self.max_samples - count)
            points, log_weights = self._draw(random, step, context.inputs)
            typical = min(squares[sums > 0] / sums[sums > 0], default=0.0)
            points, log_weights = thinned(points, log_weights, SLIGHT_SHARE * typical, random)
            count += step
            rows = _relevant(predictor, points, log_weights, sums[0], count)
            points, weights = points[rows], np.exp(log_weights[rows])
            mean, std = predictor.predict(points)
            reservoir.add(points, weights, mean, std)
            terms = weights * integrands(mean / std)
            predicted += len(points)
            sums += terms.sum(1)
            squares += np.square(terms).sum(1)
            totals = sums / count
            errors = np.sqrt((squares / count - totals**2).clip(0) / (count - 1))
            if totals[0] < NO_FAILURE_PF:
                settled = count >= ROUGH_SAMPLES
            else:
                settled = self._is_settled(totals, errors, count, may_stop)

        sample = reservoir.sample([count])
        metrics = {"samples": count, "predicted_samples": predicted}
        if totals[0] < NO_FAILURE_PF:
            return Estimate(0.0, (0.0, self._unseen(count, dimension)), math.inf, sample, metrics)
        pf, cov = min(float(totals[0]), 1.0), float(errors[0] / totals[0])
        warning = (
            f"Sampling ended at max_samples = {count:,} short of its targets, with an error of "
            f"{cov:.1%} in Pf. Raise max_samples, or change the amplification."
        )
        warnings = [] if settled else [warning]
        if self.space == "physical" and not self.is_physical(context.inputs):
            warnings.append(NO_PHYSICAL_SPACE)
        interval = band_interval(pf, cov, sample)
        return Estimate(pf, interval, cov, sample, metrics, warnings=tuple(warnings))

    def _draw(
        self, random: np.random.Generator, count: int, inputs: InputModel
    ) -> tuple[Array, Array]:
        """Points, and the logarithm of the normal density over their sampling density."""
        normals = random.standard_normal((count, inputs.dimension))
        if self.is_physical(inputs):
            return amplify(normals, self.amplification, inputs)
        points = self.amplification * normals
        exponents = 0.5 * (self.amplification**-2 - 1) * squared_norms(points)
        return points, exponents + inputs.dimension * math.log(self.amplification)

    def _is_settled(self, totals: Array, errors: Array, count: int, may_stop: bool) -> bool:
        pf, deviation = totals
        if not may_stop and count >= ROUGH_SAMPLES and deviation > 3 * ROUGH_SHARE * pf:
            return True
        if not may_stop and deviation - 2 * errors[1] > ROUGH_SHARE * (pf + 2 * errors[0]):
            return bool((errors <= ROUGH_COV * totals).all())
        # The deviation is only ever read as a share of Pf, so a tiny one needs no precision.
        tolerances = [self.target_cov * pf, self.deviation_cov * max(deviation, 0.1 * pf)]
        return bool((errors <= tolerances).all())

    def _unseen(self, count: int, dimension: int) -> float:
        """The largest Pf that ``count`` samples miss one time in twenty: a central ball's."""
        squared_radius = self.amplification**2 * chdtri(dimension, 0.05 ** (1 / count))
        return float(chdtr(dimension, squared_radius))


def integrands(margin: Array) -> Array:
    """The integrands (2, n) of Pf (Eq. 10) and of its deviation's bound (Eq. 12) at mean / std.

    Where safety counts as certain, the second is cut down to the first: such points are not kept.
    """
    wrong = ndtr(-np.abs(margin))
    deviation = np.where(margin < CERTAIN, np.sqrt(wrong * (1 - wrong)), wrong)
    return np.array([np.where(margin > 0, wrong, 1 - wrong), deviation])


def _relevant(
    predictor: Predictor, points: Array, log_weights: Array, earlier_sum: float, count: int
) -> np.ndarray | slice:
    """The rows worth predicting, for a predictor with a cheap lower bound on mean / std."""
    if not isinstance(predictor, HasSafetyBound) or len(points) <= LEADERS:
        return slice(None)
    # At a margin z >= 0, the integrand of Pf is under exp(-z^2 / 2), and the other under its root.
    margin = predictor.safety_bound(points)
    log_ceilings = log_weights - margin**2 / np.where(margin < CERTAIN, 4, 2)
    leaders = np.argpartition(-log_ceilings, LEADERS)[:LEADERS]
    mean, std = predictor.predict(points[leaders])
    least_pf = (earlier_sum + np.exp(log_weights[leaders]) @ ndtr(-mean / std)) / count
    relevant = log_ceilings > math.log(NEGLIGIBLE_SHARE * max(least_pf, NO_FAILURE_PF))
    relevant[leaders] = True
    return relevant
