"""The calls of an audit: plan them, and read what they show off the journal."""

import math
from collections import Counter

import numpy as np

from reliability.core.protocols import Context, Predictor
from reliability.methods.audit.draws import Draws, draw_calls
from reliability.methods.audit.tally import Tally, tally
from reliability.run.state import State
from reliability.storage.journal import AuditPlan, AuditRepeats, Evaluation, Request


def plan_audit(state: State, context: Context, predictor: Predictor, calls: int) -> AuditPlan:
    """A further round of high-fidelity calls, independent of the rounds before it."""
    journal, inputs = state.journal, state.study.inputs
    random = context.random(f"audit-{len(journal.audit_plans)}")
    draws = draw_calls(predictor, context.data.points, calls, random)
    rows = zip(draws.points.tolist(), inputs.to_physical(draws.points).tolist(), strict=True)
    return AuditPlan(
        iteration=context.iteration,
        requests=tuple(
            Request(
                call=call,
                iteration=context.iteration,
                inputs=dict(zip(inputs.names, row, strict=True)),
                point=point,
            )
            for call, (point, row) in enumerate(rows, journal.next_call)
        ),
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
    outcomes = [
        no_value if (g := values[request.call]) is None else g
        for plan in plans
        for request in plan.requests
    ]
    return tally([_draws(plan) for plan in plans], np.array(outcomes))


def _draws(plan: AuditPlan) -> Draws:
    return Draws(
        np.array([request.point for request in plan.requests]),
        np.array(plan.weights),
        np.array(plan.depths),
        plan.layers,
        plan.pool_cov,
        plan.resolution,
    )
