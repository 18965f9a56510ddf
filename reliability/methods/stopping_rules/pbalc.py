"""The stopping rules of PBALC 1 to 3 (SBALQ, Table 1)."""

import numpy as np
from pydantic import Field

from reliability.core.protocols import Context, Estimate, Predictor
from reliability.methods.learning_functions.pbalc import Band
from reliability.methods.stopping_rules.thresholds import Threshold


class _Share(Band, Threshold):
    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        sample = estimate.sample
        content = np.exp(self.log_content(sample.mean / sample.std))
        return float(sample.weights @ content / estimate.pf)


class LeftShiftShare(_Share):
    """The gap between Pf and its lower band, as a share of Pf."""

    sides = (-1, 0)
    threshold: float = Field(0.05, gt=0)


class RightShiftShare(_Share):
    """The gap between Pf and its upper band, as a share of Pf."""

    sides = (0, 1)
    threshold: float = Field(0.05, gt=0)


class BothShiftsShare(_Share):
    """The gap between the two bands, as a share of Pf."""

    sides = (-1, 1)
    threshold: float = Field(0.1, gt=0)
