"""Nested sampling: three low-fidelity points for each high-fidelity one, which is among them."""

from dataclasses import replace

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from reliability.estimators.monte_carlo import pool_chunks
from reliability.learning.influence import Influence
from reliability.learning.search import SAME_POINT, is_new
from reliability.protocols import (
    FUSION,
    LOW_FIDELITY,
    Batch,
    Context,
    Estimate,
    LearningFunction,
    Part,
    Predictor,
)

LOW_PER_HIGH = 3


class NestedDesign(Part):
    """The first points of the Sobol pool, of which every leading part is evenly spread too.

    ``size`` counts the high-fidelity points: by default 5 for one input, else max(12, d + 2).
    """

    needs = (LOW_FIDELITY, FUSION)

    size: int | None = Field(None, ge=3, le=1000)

    def initial_batch(self, context: Context) -> Batch:
        dimension = context.inputs.dimension
        size = self.size or (5 if dimension == 1 else max(12, dimension + 2))
        pool = next(pool_chunks(context, "sobol"))
        return Batch(pool[:size], pool[: LOW_PER_HIGH * size])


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
