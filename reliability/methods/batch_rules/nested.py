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
        assert context.data.low
        rule, low_context = Influence(refine=False), replace(context, data=context.data.low)
        high = rule.select(size, learning, predictor, estimate, context).points
        # The score stays that of g: only the points that count as known are the cheap model's.
        known = replace(
            context.data,
            points=low_context.data.points,
            failed_points=low_context.data.failed_points,
        )
        count = LOW_PER_HIGH * size
        low = rule.select(count, learning, predictor, estimate, replace(context, data=known)).points
        shared = high[is_new(high, low_context, high[:0])]
        others = low[cdist(low, high).min(1) > SAME_POINT]
        return Batch(high, np.vstack([shared, others])[:count])
