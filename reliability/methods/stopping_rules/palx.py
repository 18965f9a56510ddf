"""The stopping rule of PALX."""

from pydantic import Field

from reliability.core.protocols import Context, Estimate, Predictor
from reliability.methods.estimators.variance_amplified import integrands
from reliability.methods.stopping_rules.thresholds import Threshold


class DeviationBound(Threshold):
    """An upper bound on the posterior standard deviation of Pf, as a share of Pf (Eq. 11)."""

    threshold: float = Field(0.15, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        sample = estimate.sample
        kept_pf, deviation = integrands(sample.mean / sample.std) @ sample.weights
        # The sample omits very safe points. What they add to Pf is variance, and nothing else.
        return float((deviation + max(estimate.pf - kept_pf, 0)) / estimate.pf)
