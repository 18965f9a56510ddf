"""Turn batches into numbered calls, so that no point is paid for twice."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from reliability.journal import Fidelity, Plan, Request
from reliability.protocols import Array, Batch, Context
from reliability.state import State

# Given points nearer than this in standard normal space stand in for one design point only.
DISTINCT = 0.3


def plan_design(state: State) -> Plan:
    """The initial design, less what the evaluations given beforehand make up for."""
    context = state.context()
    batch, data = state.parts.design.initial_batch(context), context.data
    batch = replace(batch, points=_still_needed(batch.points, data.points))
    if data.low and batch.low_points is not None:
        batch = replace(batch, low_points=_still_needed(batch.low_points, data.low.points))
    return plan_batch(state, batch, context)


def plan_batch(state: State, batch: Batch, context: Context) -> Plan:
    inputs, journal = state.study.inputs, state.journal
    earlier = [*journal.requests, *(done.request for done in journal.given)]
    known = {(request.fidelity, *request.inputs.values()) for request in earlier}
    requests: list[Request] = []
    wanted: dict[Fidelity, Array | None] = {"high": batch.points, "low": batch.low_points}
    for fidelity, points in wanted.items():
        if points is None:
            continue
        for point, row in zip(points.tolist(), inputs.to_physical(points).tolist(), strict=True):
            if (fidelity, *row) not in known:
                known.add((fidelity, *row))
                requests.append(
                    Request(
                        call=len(journal.requests) + len(requests) + 1,
                        iteration=context.iteration,
                        inputs=dict(zip(inputs.names, row, strict=True)),
                        point=point,
                        fidelity=fidelity,
                    )
                )
    return Plan(iteration=context.iteration, requests=tuple(requests), memory=context.memory)


def plan_repeats(state: State, failed: Iterable[Request]) -> Plan | None:
    """Further attempts at failed calls, each a call of its own, as far as the budget goes."""
    planned = state.journal.requests
    left = state.method.max_calls - sum(request.fidelity == "high" for request in planned)
    requests: list[Request] = []
    for request in failed:
        left -= request.fidelity == "high"
        if left >= 0 or request.fidelity == "low":
            update = {"call": len(planned) + len(requests) + 1, "repeats": request.first_call}
            requests.append(request.model_copy(update=update))
    return (
        state.journal.plans[-1].model_copy(update={"requests": tuple(requests)})
        if requests
        else None
    )


def _still_needed(design: Array, given: Array) -> Array:
    """The design points furthest from the given ones, enough to make up the size and the span."""
    if not len(given):
        return design
    distinct = int((~np.tril(cdist(given, given) < DISTINCT, -1).any(1)).sum())
    span = int(np.linalg.matrix_rank(given - given.mean(0), tol=DISTINCT))
    unspanned = min(design.shape[1], len(design) - 1) - span
    count = max(len(design) - distinct, unspanned + 2 if unspanned > 0 else 0)
    return design[np.sort(np.argsort(-cdist(design, given).min(1))[:count])]
