"""Stop on the width of the interval, once the belief behind it has been tested."""

import math
from collections.abc import Iterator

from reliability.learning.belief import awaits_tests
from reliability.protocols import PROBES, Context, Decision, Estimate, Part, Predictor


class ProbedInterval(Part):
    """Converged when the interval reaches the study's goal, and has stood up to further calls.

    The probes must be done, and the last batch must not have moved Pf out of the interval before.
    The measure is the interval's relative half-width.
    """

    needs = (PROBES,)

    def check(self, predictor: Predictor, estimate: Estimate, context: Context) -> Decision:
        pf, (lower, upper) = estimate.pf, estimate.interval
        half_width = (upper - lower) / (2 * pf) if pf > 0 else math.inf
        met = context.goal.shortfall(pf, estimate.interval) <= 1
        foreseen = any(past.interval[0] <= pf <= past.interval[1] for past in context.history[-1:])
        if not met or not foreseen or awaits_tests(context):
            return Decision(half_width, met)
        return Decision(half_width, met, "converged", tuple(_caveats(half_width, context)))


def _caveats(half_width: float, context: Context) -> Iterator[str]:
    if half_width > context.goal.accuracy:
        yield (
            "The run stopped once its target was decided. Pf itself is known only to within "
            f"{half_width:.0%}; without stop_when_decided it would go on."
        )
    if context.memory.get("cliff"):
        split = "If g is the minimum of several margins, return them as components. "
        yield (
            "g failed where the surrogate had been sure of safety. It may have a kink, a cliff or "
            "several ways to fail, and one may still be missing from Pf. "
            f"{split if len(context.data.component_names) == 1 else ''}Confirm with another seed."
        )
