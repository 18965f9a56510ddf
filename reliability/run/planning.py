"""Turn batches into numbered calls, so that no point is paid for twice."""

from collections.abc import Iterable

from reliability.core.protocols import Array, Batch, Context
from reliability.run.state import State
from reliability.storage.journal import Plan, Request
from reliability.study.limit_state import Fidelity


def plan_batch(state: State, batch: Batch, context: Context) -> Plan:
    inputs, journal = state.study.inputs, state.journal
    earlier = [*journal.requests, *(done.request for done in journal.prior)]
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
