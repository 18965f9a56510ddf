"""Stopping rules that hold a measure of uncertainty against a threshold."""

import math
from abc import abstractmethod

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from reliability.core.geometry import is_new
from reliability.core.protocols import Array, Context, Decision, Estimate, Part, Predictor
from reliability.core.scales import typical_response
from reliability.core.status import Status
from reliability.methods.learning_functions.pointwise import (
    log_entropy,
    log_feasibility,
    log_improvement,
)


class Threshold(Part):
    """Converged once the measure has been under ``threshold`` this many times ``in_a_row``."""

    threshold: float = Field(gt=0)
    in_a_row: int = Field(2, ge=1)

    @abstractmethod
    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        """Smaller is surer. Asked only while Pf is positive."""

    def passes(self, measure: float) -> bool:
        return bool(measure < self.threshold)

    def check(self, predictor: Predictor, estimate: Estimate, context: Context) -> Decision:
        measure = self.measure(predictor, estimate, context) if estimate.pf > 0 else math.inf
        met = bool(estimate.pf > 0) and self.passes(measure)
        streak = [*(past.met for past in context.history), met][-self.in_a_row :]
        return Decision(measure, met, Status.CONVERGED if sum(streak) == self.in_a_row else None)


class MisclassifiedShare(Threshold):
    """The probability that the surrogate misclassifies, as a share of Pf (SBALQ, Eq. 15).

    The paper sets 2% for one example and 4% for the others; the default lies between.
    """

    threshold: float = Field(0.03, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        sample = estimate.sample
        return float(sample.weights @ ndtr(-np.abs(sample.mean) / sample.std) / estimate.pf)


class MinimumU(Threshold):
    """Echard's rule: every candidate lies ``threshold`` standard deviations or more from zero."""

    threshold: float = Field(2.0, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        mean, std = _unevaluated(estimate, context)
        return float((np.abs(mean) / std).min(initial=math.inf))

    def passes(self, measure: float) -> bool:
        return measure >= self.threshold


class MaximumFeasibility(Threshold):
    """Bichon's rule on the largest EFF, here as a share of the typical size of g."""

    threshold: float = Field(0.001, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        largest = log_feasibility(*_unevaluated(estimate, context)).max(initial=-math.inf)
        return math.exp(largest) / typical_response(context)


class MaximumImprovement(Threshold):
    """The largest EIF, as a share of the typical size of g.

    On the boundary EIF is a third of EFF, and so is the default threshold.
    """

    threshold: float = Field(0.0003, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        largest = log_improvement(*_unevaluated(estimate, context)).max(initial=-math.inf)
        return math.exp(largest) / typical_response(context)


class MaximumEntropy(Threshold):
    """The largest H. On the boundary it falls to 0.37, not to zero, as the variance vanishes."""

    threshold: float = Field(0.5, gt=0)

    def measure(self, predictor: Predictor, estimate: Estimate, context: Context) -> float:
        mean, std = _unevaluated(estimate, context)
        return math.exp(log_entropy(mean, std, context).max(initial=-math.inf))


def _unevaluated(estimate: Estimate, context: Context) -> tuple[Array, Array]:
    """Mean and standard deviation of the candidates at which a call could still tell something."""
    sample = estimate.sample
    new = np.flatnonzero(is_new(sample.points, context, sample.points[:0]))
    return sample.mean[new], sample.std[new]
