"""Why a run has not converged, as far as its calls show, and what would help."""

import math

import numpy as np

from reliability.core.protocols import Context
from reliability.core.scales import typical_response
from reliability.methods.auto.memory import has_pieces

_RETURN_RESPONSES = (
    "Return what the solver computes, such as each member's stress, and write g as an 'expression'."
)


def likely_cause(context: Context) -> str:
    data, dimension = context.data, context.model_basis.shape[1]
    sizes, typical = np.abs(data.values), typical_response(context)
    # The latest quarter of the calls were aimed at g = 0.
    latest, is_long = sizes[-len(sizes) // 4 :], len(sizes) >= 4 * (dimension + 3)
    if len(data.failed_points) > 0.2 * len(sizes):
        return (
            f"{len(data.failed_points)} calls gave no value, and those teach little. Make the "
            "solver converge there, or have it return its last response before it gives up."
        )
    if not is_long and dimension > 10:
        return (
            f"{len(sizes)} values are few for {dimension} inputs. Name only those that the solver "
            "reads under 'inputs', or make the unimportant ones constants; else allow more calls."
        )
    if not is_long:
        return (
            f"{len(sizes)} values are too few to learn g and verify it, and show nothing amiss. "
            "Resume with a larger max_calls, or ask for less accuracy."
        )
    if context.formula:
        return (
            "A response seems to change quickly near failure, as at a resonance, a jump or a peak "
            "over many values. Return the smooth quantities behind it and let the expression "
            "combine them, or check the estimate with rareflow audit."
        )
    if sizes.max() > 1e3 * typical:
        decades = math.log10(sizes.max() / typical)
        return f"g spans {decades:.0f} decades. {_RETURN_RESPONSES} Or return a logarithm."
    if np.quantile(latest, 0.1) > 0.3 * typical:
        return (
            "g seems to jump across zero, so a call shows little more than its sign. Return a "
            "margin that passes smoothly through zero, such as the load factor at collapse less 1."
        )
    if has_pieces(context):
        return f"g seems to be the least of several margins, with kinks. {_RETURN_RESPONSES}"
    return f"g is curved or kinked in many directions near failure. {_RETURN_RESPONSES}"
