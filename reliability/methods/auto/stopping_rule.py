"""Stop on the width of the interval, once verification calls have borne it out."""

import math
from collections.abc import Iterator

import numpy as np

from reliability.core.protocols import (
    VERIFICATION,
    Array,
    Context,
    Decision,
    Estimate,
    Part,
    Predictor,
)
from reliability.core.status import Status
from reliability.methods.auto.constants import (
    FAR_SHARE,
    LAST_CALLS,
)
from reliability.methods.auto.memory import memory_of
from reliability.methods.auto.verification import awaits_verification


class ProbedInterval(Part):
    """Converged when the interval reaches the study's goal, and has stood up to further calls.

    The probes must be done, and the last batch must not have moved Pf out of the interval before.
    The measure is the interval's relative half-width.
    """

    needs = (VERIFICATION,)

    def check(self, predictor: Predictor, estimate: Estimate, context: Context) -> Decision:
        pf, (lower, upper) = estimate.pf, estimate.interval
        half_width = (upper - lower) / (2 * pf) if pf > 0 else math.inf
        met = context.goal.shortfall(pf, estimate.interval) <= 1
        foreseen = any(past.interval[0] <= pf <= past.interval[1] for past in context.history[-1:])
        if (
            not met
            or not foreseen
            or awaits_verification(context)
            or _misses_boundary(context.data.values)
        ):
            return Decision(half_width, met)
        return Decision(half_width, met, Status.CONVERGED, tuple(_caveats(half_width, context)))


def _misses_boundary(values: Array) -> bool:
    """Whether g has both signs, yet the last calls, aimed at zero, all fell well to one side.

    The surrogate's boundary is then not that of g, however steady its Pf may be.
    """
    last, typical = values[-LAST_CALLS:], np.median(np.abs(values[:LAST_CALLS]))
    one_side = (last > FAR_SHARE * typical).all() or (last < -FAR_SHARE * typical).all()
    return bool(one_side and values.min() < 0 < values.max())


def _caveats(half_width: float, context: Context) -> Iterator[str]:
    if half_width > context.goal.accuracy:
        yield (
            "The run stopped once its target was decided. Pf itself is known only to within "
            f"{half_width:.0%}; without stop_when_decided it would go on."
        )
    if memory_of(context).get("cliff"):
        split = "If g is the minimum of several margins, return them as components. "
        yield (
            "g failed where the surrogate had been sure of safety. It may have a kink, a cliff or "
            "several ways to fail, and one may still be missing from Pf. "
            f"{split if len(context.data.component_names) == 1 else ''}Confirm with another seed."
        )
