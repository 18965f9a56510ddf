"""The stopping rule of ASVR-MCS (Xue, Su and Li, 2025)."""

import math

from pydantic import Field

from reliability.core.protocols import FIXED_POOL, Context, Estimate, Predictor
from reliability.methods.learning_functions.asvr import WIDE
from reliability.methods.stopping_rules.thresholds import Threshold


class Stability(Threshold):
    """Neither Pf (delta_1, Eq. 14) nor the signs in the pool (delta_2, Eq. 15) change any more.

    The measure is the larger of the two, each over its tolerance. A surrogate can be stable and
    wrong, so the rule also waits until the interval is no longer wide; as printed
    (``await_interval: false``) it does not.
    """

    needs = (FIXED_POOL,)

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
