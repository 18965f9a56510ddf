"""Units for the inputs and for g, so that no part depends on those of the study."""

import numpy as np

from reliability.core.protocols import Array, Context
from reliability.inputs import InputModel


def standardised(points: Array, inputs: InputModel) -> Array:
    """Physical values, in standard deviations from their means; or else their smooth scores."""
    if not inputs.is_nataf:
        return inputs.smooth.at(points)
    return (inputs.to_physical(points) - inputs.means) / inputs.stds


def typical_response(context: Context) -> float:
    """A unit for g: the median |g| of the first calls, as later ones crowd towards zero."""
    sizes = np.abs(context.data.values[:15])
    return float(np.median(sizes) or sizes.max() or 1.0)


Z_95 = 1.959964
# Beyond this many standard deviations from zero, the surrogate's sign counts as certain.
CERTAIN = 7.0
