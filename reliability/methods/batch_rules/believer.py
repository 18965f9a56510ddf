"""Batches by the lower-confidence-bound believer (PALX, section 3.4)."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from pydantic import Field

from reliability.core.geometry import is_new, squared_norms
from reliability.core.protocols import (
    Array,
    Batch,
    Context,
    Estimate,
    LearningFunction,
    Part,
    Predictor,
    Refittable,
)
from reliability.methods.batch_rules.influence import length_scales
from reliability.methods.batch_rules.search import evolve

# The estimator's samples from which each search starts.
STARTS = 1000


class Believer(Part):
    """Pick a point, believe that g there is mean - ``caution`` x std, learn that, and pick again.

    A predictor with ``refit`` is trained again, as in the paper. Any other is corrected near the
    believed point, as a Gaussian process would be.
    """

    caution: float = Field(1.0, ge=0, le=10)

    def select(
        self,
        size: int,
        learning: LearningFunction,
        predictor: Predictor,
        estimate: Estimate,
        context: Context,
    ) -> Batch:
        sample, random = estimate.sample, context.random("batch")
        lengths = length_scales(predictor, context)
        scores = learning.log_score(sample.points, sample.mean, sample.std, context)
        # Starts are drawn in proportion to the score, since the very best all lie in one place.
        starts = sample.points[np.argsort(-scores - random.gumbel(size=len(scores)))[:STARTS]]
        picks, beliefs = np.empty((0, context.inputs.dimension)), np.empty(0)

        def score(believer: Predictor, points: Array) -> Array:
            worth = learning.log_score(points, *believer.predict(points), context)
            return np.where(is_new(points, context, picks), worth, -np.inf)

        while True:
            best = evolve(partial(score, predictor), starts, score(predictor, starts), random)
            picks = np.vstack([picks, best])
            if len(picks) >= size:
                return Batch(picks)
            mean, std = predictor.predict(best[None])
            beliefs = np.append(beliefs, mean - self.caution * std)
            if isinstance(predictor, Refittable):
                predictor = predictor.refit(_believing(context, picks, beliefs))
            else:
                predictor = _Corrected(predictor, best, lengths, -self.caution)


@dataclass(frozen=True)
class _Corrected:
    """A predictor that has seen, at ``point``, a value ``residual`` deviations from its mean."""

    prior: Predictor
    point: Array
    lengths: Array | float
    residual: float

    def predict(self, points: Array) -> tuple[Array, Array]:
        mean, std = self.prior.predict(points)
        correlation = np.exp(-0.5 * squared_norms((points - self.point) / self.lengths))
        unexplained = np.maximum(1 - correlation**2, 1e-12)
        return mean + self.residual * correlation * std, std * np.sqrt(unexplained)

    def to_arrays(self) -> dict[str, Array]:
        raise TypeError("A believed value is no evaluation, and must not be saved.")


def _believing(context: Context, points: Array, values: Array) -> Context:
    """A copy of the context with more data. A belief is about g alone, not its components."""
    data = context.data
    unknown = np.full((len(points), data.components.shape[1]), np.nan)
    believed = replace(
        data,
        points=np.vstack([data.points, points]),
        values=np.append(data.values, values),
        components=np.vstack([data.components, unknown]),
    )
    return replace(context, data=believed, memory=dict(context.memory))
