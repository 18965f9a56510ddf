"""The stopping rule of ACELM-PMC."""

import math

import numpy as np
from pydantic import Field

from reliability.core.protocols import Context, Estimate, Predictor
from reliability.methods.stopping_rules.thresholds import MisclassifiedShare


class UOrShare(MisclassifiedShare):
    """Met when min U reaches ``min_u`` (Eq. 26), or the misclassified share is under ``threshold``.

    Fresh samples land ever closer to the boundary, so min U alone can stay low long after Pf has
    settled. The measure is the share, and zero where min U is reached.
    """

    threshold: float = Field(0.08, gt=0)
    min_u: float = Field(2.0, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        sample = estimate.sample
        if np.min(np.abs(sample.mean) / sample.std, initial=math.inf) >= self.min_u:
            return 0.0
        return super().measure(predictor, estimate, context)
