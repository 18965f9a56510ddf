"""Turn batches into numbered calls, so that no point is paid for twice."""

from collections.abc import Iterable

from reliability.core.protocols import Array, Batch, Context
from reliability.run.state import State
from reliability.storage.journal import Plan, Request
from reliability.study.limit_state import Fidelity


def plan_batch(state: State, batch: Batch, context: Context) -> Plan:
    inputs, journal, model_input = state.study.inputs, state.journal, state.study.call_key
    earlier = [
        *journal.requests,
        *journal.audit_requests,
        *(done.request for done in journal.prior),
    ]
    known = {model_input(request.fidelity, request.inputs) for request in earlier}
    requests: list[Request] = []
    wanted: list[tuple[Fidelity, Array | None]] = [
        ("high", batch.replicates),
        ("high", batch.points),
        ("low", batch.low_points),
    ]
    # A replicate has the very inputs of the first call, which no round trip would keep.
    first = {request.point: request.inputs for request in earlier if request.fidelity == "high"}
    for fidelity, points in wanted:
        if points is None:
            continue
        for point, row in zip(points.tolist(), inputs.to_physical(points), strict=True):
            values = inputs.named(row)
            if is_replicate := points is batch.replicates:
                values = first.get(tuple(point), values)
            if (key := model_input(fidelity, values)) not in known or is_replicate:
                known.add(key)
                requests.append(
                    Request(
                        call=journal.next_call + len(requests),
                        iteration=context.iteration,
                        inputs=values,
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
            call = state.journal.next_call + len(requests)
            update = {"call": call, "repeats": request.first_call}
            requests.append(request.model_copy(update=update))
    return (
        state.journal.plans[-1].model_copy(update={"requests": tuple(requests)})
        if requests
        else None
    )
