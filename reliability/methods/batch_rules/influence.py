"""Batches by the influence function (SBALQ, Eq. 29-32)."""

import numpy as np
from scipy.spatial.distance import cdist

from reliability.core.geometry import is_new, typical_gap
from reliability.core.protocols import (
    Array,
    Batch,
    Context,
    Estimate,
    HasLengthScales,
    LearningFunction,
    Part,
    Predictor,
)
from reliability.methods.batch_rules.search import evolve


class Influence(Part):
    """Pick one point at a time, damping the score by 1 - correlation with the earlier picks.

    With ``refine`` each pick is optimised over the whole space; without, it is the best of the
    estimator's own samples, as the pool-based methods have it.
    """

    refine: bool = True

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
        picks = np.empty((0, context.inputs.dimension))

        def damping(points: Array) -> Array:
            squared = cdist(points / lengths, picks / lengths, "sqeuclidean")
            influence = np.log(np.maximum(-np.expm1(-0.5 * squared), 1e-300)).sum(1)
            return np.where(is_new(points, context, picks), influence, -np.inf)

        def score(points: Array) -> Array:
            return learning.log_score(points, *predictor.predict(points), context) + damping(points)

        undamped = learning.log_score(sample.points, sample.mean, sample.std, context)
        shortlist = np.argsort(-undamped)[:5000]
        candidates, undamped = sample.points[shortlist], undamped[shortlist]
        for _ in range(size):
            scores = undamped + damping(candidates)
            best = candidates[scores.argmax()]
            if self.refine:
                best = evolve(score, candidates, scores, random)
            picks = np.vstack([picks, best])
        return Batch(picks)


def length_scales(predictor: Predictor, context: Context) -> Array | float:
    """The surrogate's length scales, or if it has no kernel the typical gap between calls."""
    if isinstance(predictor, HasLengthScales):
        return predictor.length_scales
    return typical_gap(context.data.points)
