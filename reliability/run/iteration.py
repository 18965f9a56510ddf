"""One pass of the loop: fit, estimate, check stop, and select a batch unless the run ends."""

import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from reliability.core.protocols import Context, Predictor
from reliability.core.status import Status
from reliability.explain.explanation import explain
from reliability.methods.no_value import uncounted
from reliability.run.audit import Audit, audit_of_study
from reliability.run.conclusion import conclude
from reliability.run.planning import plan_for
from reliability.run.questions.inheritance import inherited
from reliability.run.questions.review import Read, Reading, Review
from reliability.run.questions.solve import review_solution
from reliability.run.questions.survey import Survey
from reliability.run.questions.sweep import review_sweep
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.run.threads import one_thread
from reliability.storage.surrogate_file import save_surrogate


def iterate(state: State, steps: Steps) -> Audit | None:
    """Learn from the calls so far, and journal the next batch or give the result to be audited."""
    context, journal = state.context(), state.journal
    seconds: dict[str, float] = defaultdict(float)

    def timed(name: str, step: Callable[..., Any], *arguments: Any) -> Any:
        start = time.perf_counter()
        with one_thread():
            outcome = step(state, *arguments)
        seconds[name] += time.perf_counter() - start
        return outcome

    def read(context: Context, predictor: Predictor) -> Reading:
        estimate = timed("estimate", steps.estimate, context, predictor)
        decision = timed("check_stop", steps.check_stop, context, predictor, estimate)
        if journal.what_if and not state.method.max_calls:
            decision = inherited(journal.what_if, context, predictor, estimate, decision)
        return Reading(context, predictor, estimate, decision)

    predictor = timed("fit", steps.fit, context)
    review = _review(state, context, predictor, read)
    answer, lead, plan = review.answer, review.lead, None
    if not (status := answer.decision.status):
        batch = timed(
            "select_batch", steps.select_batch, lead.context, lead.predictor, lead.estimate
        )
        plan = plan_for(state, batch, context, lead.context, lead.predictor)
        status = None if plan.requests or batch.may_be_known else Status.STALLED

    _keep_surrogate(state, context, predictor)
    if review.curve:
        journal.append(review.curve)
    journal.append(answer.progress().model_copy(update={"seconds": dict(seconds)}))
    if plan and not status:
        journal.append(plan)
        return None
    assert status
    explanation = explain(answer.predictor, answer.estimate.sample, answer.context)
    has_reason = bool(answer.decision.warnings)
    result = conclude(state, status, answer.warnings, explanation, has_reason=has_reason)
    return audit_of_study(state, result, predictor)


def _review(state: State, context: Context, predictor: Predictor, read: Read) -> Review:
    """A sweep takes the two steps that make a reading at several of its values."""
    sweep, target = state.study.sweep, state.study.target_pf
    if sweep is None:
        reading = read(context, predictor)
        return Review(reading, reading)
    with one_thread():
        survey = Survey(state, context, predictor, read)
        return review_solution(survey, target) if sweep.solves and target else review_sweep(survey)


def _keep_surrogate(state: State, context: Context, predictor: Predictor) -> None:
    if state.folder:
        path = state.folder.surrogate_path(context.iteration)
        save_surrogate(path, predictor, state.method.settings["surrogate"], context)
    else:
        state.last_fit[:] = [uncounted(predictor)]
