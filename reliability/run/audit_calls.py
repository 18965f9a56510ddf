"""The calls of an audit: plan them, and read what they show off the journal."""

import math
from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np

from reliability.core.protocols import Context, Predictor
from reliability.execution.models.margins import Margins
from reliability.methods.audit.draws import Draws, draw_calls
from reliability.methods.audit.tally import Tally, tally
from reliability.run.cases import answered_case
from reliability.run.planning import locator
from reliability.run.state import State
from reliability.storage.records import AuditPlan, AuditRepeats, Evaluation, Request


def plan_audit(state: State, context: Context, predictor: Predictor, calls: int) -> AuditPlan:
    """A further round of high-fidelity calls, independent of the rounds before it."""
    journal, inputs = state.journal, context.inputs
    random = context.random(f"audit-{len(journal.audit_plans)}")
    draws = draw_calls(predictor, context.data.points, calls, random)
    requests, call = [], journal.next_call
    # Only a variable that jumps can make two draws one physical point.
    known = set(_answers(state)) if inputs.has_jumps else None
    places, named = locator(state, answered_case(state))(draws.points)
    for point, values in zip(places.tolist(), named, strict=True):
        key = state.study.call_key("high", values)
        number = 0 if known is not None and key in known else call
        requests.append(
            Request(call=number, iteration=context.iteration, inputs=values, point=point)
        )
        call += bool(number)
        if known is not None:
            known.add(key)
    return AuditPlan(
        iteration=context.iteration,
        requests=tuple(requests),
        weights=draws.weights.tolist(),
        depths=draws.depths.tolist(),
        layers=draws.layers,
        pool_cov=draws.pool_cov,
        resolution=draws.resolution,
    )


def plan_audit_repeats(state: State) -> AuditRepeats | None:
    """Another attempt at each call that gave no value and has ``retries`` left."""
    journal, retries = state.journal, state.study.limit_state.retries
    attempts = Counter(request.first_call for request in journal.audit_requests)
    failed = [
        done.request
        for done in journal.audit_outcomes
        if done.request.iteration == journal.iteration
        and done.values is None
        and attempts[done.request.first_call] <= retries
    ]
    requests = tuple(
        request.model_copy(update={"call": call, "repeats": request.first_call})
        for call, request in enumerate(failed, journal.next_call)
    )
    return AuditRepeats(requests=requests) if requests else None


def calls_made(state: State) -> list[Evaluation]:
    """Every attempt by the audit of the last surrogate."""
    journal = state.journal
    made = journal.audit_evaluations
    return [done for done in made if done.request.iteration == journal.iteration]


def tally_calls(state: State) -> Tally:
    """Of all rounds on the last surrogate, none of which may have a call pending."""
    plans, on_error = state.journal.audit_plans, state.study.limit_state.on_error
    no_value = {"fail": -math.inf, "safe": math.inf}.get(on_error, math.nan)
    values = {
        done.request.first_call: state.system_value(done) for done in state.journal.audit_outcomes
    }
    answers = _answers(state)
    found = (
        values[request.call] if request.call else _value_again(state, request, answers)
        for plan in plans
        for request in plan.requests
    )
    outcomes = [no_value if g is None else g for g in found]
    return tally([_draws(plan) for plan in plans], np.array(outcomes))


def _answers(state: State) -> dict[Hashable, Evaluation]:
    """The calls that tell g at any point which is the same to the model."""
    study, journal = state.study, state.journal
    needed = study.limit_state.responses(study.inputs.all_names)
    return {
        study.call_key("high", done.request.inputs): done
        for done in (*journal.outcomes, *journal.audit_outcomes)
        if done.request.fidelity == "high"
        and (done.outputs.keys() >= set(needed) or (done.values is None and not done.outputs))
    }


def _value_again(
    state: State, request: Request, answers: Mapping[Hashable, Evaluation]
) -> float | None:
    """g at a draw that needed no call. It is NaN if a person told only g for the responses."""
    study, spec = state.study, state.study.limit_state
    if (done := answers.get(study.call_key("high", request.inputs))) is None:
        return math.nan
    if not (spec.has_responses and done.outputs):
        return state.system_value(done)
    margins = Margins(spec, study).at_point(request.inputs, done.outputs, {})
    g = spec.system.value(margins)
    return g if np.isfinite(list(margins.values())).all() else None


def _draws(plan: AuditPlan) -> Draws:
    return Draws(
        np.array([request.point for request in plan.requests]),
        np.array(plan.weights),
        np.array(plan.depths),
        plan.layers,
        plan.pool_cov,
        plan.resolution,
    )
