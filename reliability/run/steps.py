"""The five steps of an iteration."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from reliability.core.protocols import Array, Batch, Context, Decision, Estimate, Predictor
from reliability.core.status import Status
from reliability.methods.no_value import Avoiding, Counted, NoValueRegion, counted
from reliability.run.blocks import evaluate_block
from reliability.run.embedded import Embedded
from reliability.run.evaluation import RecordCall, evaluate_batch
from reliability.run.question import AsStep
from reliability.run.result import NEGLIGIBLE_PF
from reliability.run.state import State
from reliability.storage.records import Request

# Iterations that may pass with no failure in sight before the search is given up.
SEARCH_PATIENCE = 12


def fit(state: State, context: Context) -> Predictor:
    return with_failed_calls(state.parts.surrogate.fit(context), context)


def with_failed_calls(predictor: Predictor, context: Context) -> Predictor:
    """The predictor of g, with the calls that gave no value counted as ``on_error`` says."""
    if len(context.data.failed_points) and context.on_error in ("fail", "safe"):
        return counted(predictor, context, fails=context.on_error == "fail")
    return predictor


def estimate(state: State, context: Context, predictor: Predictor) -> Estimate:
    return state.parts.estimator.estimate(predictor, context)


def check_stop(
    state: State, context: Context, predictor: Predictor, estimate: Estimate
) -> Decision:
    """The method's rule, under guards that hold for all: the budget, and never a Pf of zero."""
    decision = state.parts.stop.check(predictor, estimate, context)
    out_of_calls = context.calls_left <= 0
    if estimate.pf < NEGLIGIBLE_PF:
        none_failed = bool((context.data.values > 0).all())
        recent = context.history[-SEARCH_PATIENCE:]
        searched = sum(past.pf < NEGLIGIBLE_PF for past in recent) == SEARCH_PATIENCE
        # A surrogate that cannot rule failure out still knows where to look for it.
        searched &= all(past.interval[1] < NEGLIGIBLE_PF for past in recent[-3:])
        ending = Status.NO_FAILURE_FOUND if none_failed else Status.NEGLIGIBLE
        ends = searched or (out_of_calls and none_failed)
        if decision.status != Status.NOT_REPEATABLE:
            decision = replace(decision, met=False, status=ending if ends else None)
    status = (
        estimate.status or decision.status or (Status.BUDGET_EXHAUSTED if out_of_calls else None)
    )
    return replace(decision, status=status)


def select_batch(
    state: State, context: Context, predictor: Predictor, estimate: Estimate, count: int
) -> Batch:
    method, size = state.parts, min(count, context.calls_left)
    learning = method.learning
    whole = predictor.whole if isinstance(predictor, Embedded) else predictor
    if len(context.data.failed_points) and not isinstance(whole, Counted):
        learning = Avoiding(learning, NoValueRegion(context))
    return method.batch.select(size, learning, predictor, estimate, context)


@dataclass(frozen=True)
class Steps:
    """The steps as the loop calls them. The Prefect flow passes the same functions as tasks."""

    fit: Callable[[State, Context], Predictor] = fit
    estimate: Callable[[State, Context, Predictor], Estimate] = estimate
    check_stop: Callable[[State, Context, Predictor, Estimate], Decision] = check_stop
    select_batch: Callable[[State, Context, Predictor, Estimate, int], Batch] = select_batch
    evaluate: Callable[[State, Sequence[Request], RecordCall], None] = evaluate_batch
    evaluate_block: Callable[[State, int, Array, int | None], tuple[Array, int]] = evaluate_block
    other: AsStep = lambda name, function: function
