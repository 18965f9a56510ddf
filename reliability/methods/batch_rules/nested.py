"""Nested batches: every high-fidelity point goes to the cheap model too."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from reliability.core.geometry import SAME_POINT, is_new
from reliability.core.protocols import (
    FUSION,
    LOW_FIDELITY,
    Batch,
    Context,
    Estimate,
    LearningFunction,
    Part,
    Predictor,
)
from reliability.methods.batch_rules.influence import Influence
from reliability.methods.designs.nested import LOW_PER_HIGH


class NestedBatch(Part):
    """The best candidates go to both models, and the next best to the cheap one alone.

    The influence function keeps the picks apart. A high-fidelity point that the cheap model has
    seen already leaves its place among the three to another candidate.
    """

    needs = (LOW_FIDELITY, FUSION)

    def select(
        self,
        size: int,
        learning: LearningFunction,
        predictor: Predictor,
        estimate: Estimate,
        context: Context,
    ) -> Batch:
        data, cheap = context.data, context.data.low
        assert cheap
        rule, count = Influence(refine=False), LOW_PER_HIGH * size
        high = rule.select(size, learning, predictor, estimate, context).points
        # The score stays that of g: only the points that count as known are the cheap model's.
        known = replace(data, points=cheap.points, failed_points=cheap.failed_points)
        low_context = replace(context, data=known)
        low = rule.select(count, learning, predictor, estimate, low_context).points
        shared = high[is_new(high, low_context, high[:0])]
        others = low[cdist(low, high).min(1) > SAME_POINT]
        return Batch(high, np.vstack([shared, others])[:count])
