"""A nested design: three low-fidelity points for each high-fidelity one, which is among them."""

from pydantic import Field

from reliability.core.protocols import FUSION, LOW_FIDELITY, Batch, Context, Part
from reliability.methods.estimators.monte_carlo import pool_chunks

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
