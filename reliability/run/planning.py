"""Turn batches into numbered calls, so that no point is paid for twice."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from scipy.spatial.distance import cdist

from reliability.core.protocols import Array, Batch, Context, Predictor
from reliability.inputs.values import Values
from reliability.run.cases import View
from reliability.run.state import State
from reliability.storage.records import Plan, Request
from reliability.study.limit_state import Fidelity
from reliability.study.sweep import Case

# From points, to where they lie in the space of the surrogate, and to the inputs of their calls.
Locate = Callable[[Array], tuple[Array, list[Values]]]


def locator(state: State, case: Case | None = None) -> Locate:
    """For the points of one case of a sweep, or else for those of the surrogate's own space."""
    inputs = state.study.inputs
    if case:
        return case.locate
    return lambda points: (points, [inputs.named(row) for row in inputs.to_physical(points)])


def plan_batch(state: State, batch: Batch, context: Context, locate: Locate | None = None) -> Plan:
    """The ``replicates`` are points of the surrogate's own space, whatever ``locate`` takes."""
    journal, model_input = state.journal, state.study.call_key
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
        if points is None or not len(points):
            continue
        is_replicate = points is batch.replicates
        places, inputs = (locator(state) if is_replicate or not locate else locate)(points)
        for point, values in zip(places.tolist(), inputs, strict=True):
            if is_replicate:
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


def plan_design(state: State, context: Context) -> Plan:
    sweep = state.study.sweep
    return plan_batch(
        state, state.initial_design(), context, sweep.locate_design if sweep else None
    )


def plan_for(
    state: State, batch: Batch, context: Context, chosen_in: Context, on: Predictor
) -> Plan:
    """A batch that was chosen in another context than the run's, if ``on`` is a sweep's view."""
    if not isinstance(on, View):
        return plan_batch(state, batch, context)
    if batch.replicates is not None:
        rows = cdist(batch.replicates, chosen_in.data.points).argmin(1)
        batch = replace(batch, replicates=context.data.points[rows])
    return plan_batch(state, batch, context, on.case.locate)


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
