"""Stopping rules that hold a measure of doubt against a threshold."""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from reliability.protocols import Context, Decision, Estimate, Part, Predictor


class Threshold(Part):
    """Converged once the measure has been under ``threshold`` this many times ``in_a_row``."""

    threshold: float = Field(gt=0)
    in_a_row: int = Field(2, ge=1)

    @abstractmethod
    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        """Smaller is surer. Asked only while Pf is positive."""

    def check(self, predictor: Predictor, estimate: Estimate, context: Context) -> Decision:
        measure = self.measure(predictor, estimate, context) if estimate.pf > 0 else math.inf
        met = bool(measure < self.threshold)
        streak = [*(past.met for past in context.history), met][-self.in_a_row :]
        return Decision(measure, met, "converged" if sum(streak) == self.in_a_row else None)


class MisclassifiedShare(Threshold):
    """The probability that the surrogate misclassifies, as a share of Pf (SBALQ, Eq. 15).

    The paper sets 2% for one example and 4% for the others; the default lies between.
    """

    threshold: float = Field(0.03, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        sample = estimate.sample
        return float(sample.weights @ ndtr(-np.abs(sample.mean) / sample.std) / estimate.pf)
