"""The initial design of ``auto``."""

import numpy as np
from pydantic import Field

from reliability.geometry import at_radii
from reliability.protocols import Batch, Context, Part
from reliability.surrogates.layered.coordinates import coordinates_of


class SpreadDirections(Part):
    """The median point, and points in directions as far apart as can be, out to where Pf lies.

    The default size, max(7, d + 3), is just enough to fit a plane and to see whether it holds.
    """

    size: int | None = Field(None, ge=3, le=10_000)

    def initial_batch(self, context: Context) -> Batch:
        dimension, random = context.inputs.dimension, context.random("design")
        count = (self.size or max(7, dimension + 3)) - 1
        directions = at_radii(random.standard_normal((count, dimension)), np.ones(count))
        if dimension == 1:
            directions = np.resize([1.0, -1.0], (count, 1))
        for _ in range(60 if dimension > 1 else 0):
            # The directions repel each other; d + 1 of them would end as a regular simplex.
            push = np.exp(2 * (directions @ directions.T - 1)) - np.eye(count)
            directions = at_radii(
                directions - push @ directions / push.sum(1).max(), np.ones(count)
            )
        depths = np.linspace(1.5, 4.5, count)
        depths = depths if dimension == 1 else random.permutation(depths)
        points = at_radii(directions, np.sqrt(dimension - 1 + depths**2))
        # A wide design would put a bounded variable at its bounds every time.
        bounded = coordinates_of(context.inputs).bounded
        points[:, bounded] *= 1.1 / np.sqrt(np.mean(points**2))
        return Batch(np.vstack([np.zeros(dimension), points]))
