"""From the journal of an ended run to its result, with the warnings that go with it."""

import math
from collections.abc import Iterator, Sequence

from reliability.explanation import Explanation
from reliability.method import LearningMethod
from reliability.result import Result, reliability_index
from reliability.state import State
from reliability.steps import NEGLIGIBLE_PF


def conclude(
    state: State, status: str, warnings: Sequence[str] = (), explanation: Explanation | None = None
) -> Result:
    history, evaluations = state.journal.history, state.journal.evaluations
    pf, interval = (history[-1].pf, history[-1].interval) if history else (math.nan, (0.0, 1.0))
    if status == "no_failure_found":
        pf, interval = 0.0, (0.0, max(interval[1], NEGLIGIBLE_PF))
    return Result(
        status=status,
        pf=pf,
        beta=reliability_index(pf),
        interval=interval,
        calls=state.calls,
        failed_calls=state.failed_calls,
        cost=state.cost,
        low_fidelity_calls=len(state.evaluations("low")),
        iterations=len(history),
        method=state.method.label,
        seed=state.study.seed,
        warnings=[*_warnings(state, status, pf, interval[1]), *warnings],
        run_id=state.folder.run_id if state.folder else None,
        verdict=_verdict(state.study.target_pf, status, interval),
        **vars(explanation or Explanation()),
        evaluations=evaluations,
        history=history,
    )


def _verdict(target_pf: float | None, status: str, interval: tuple[float, float]) -> str | None:
    """The interval of a run that did not converge is untested, and decides nothing."""
    if target_pf is None:
        return None
    lower, upper = interval
    if status != "converged" or lower <= target_pf < upper:
        return "undecided"
    return "meets" if upper <= target_pf else "fails"


def _warnings(state: State, status: str, pf: float, upper: float) -> Iterator[str]:
    # A method on g itself words its own reasons.
    has_surrogate = isinstance(state.method, LearningMethod)
    if status == "budget_exhausted":
        yield (
            f"The {state.method.max_calls} calls allowed were too few to meet the stopping rule. "
            "Raise max_calls before you rely on this estimate."
        )
    if status == "no_failure_found" and has_surrogate:
        yield (
            f"No call failed and the surrogate predicts no failure. The upper bound {upper:.1e} "
            "assumes that g behaves between and beyond the evaluated points as it does at them; "
            "a small, isolated failure region would go unseen."
        )
    if status == "stalled" and has_surrogate:
        yield "The method found no point to evaluate that it had not evaluated already."
    for done in state.journal.evaluations:
        if done.error:
            yield f"Call {done.request.call} gave no value: {done.error}"
    for block in state.journal.blocks.values():
        if block.error:
            yield f"{block.failed_calls} of the calls gave no value: {block.error}"
    if state.study.low_fidelity and "low" not in state.models:
        yield f"{state.method.label} works on one fidelity, and ignores the low_fidelity block."
    if pf > 0.5:
        yield "Pf is above one half. Check the sign of the limit state: failure is g <= 0."
