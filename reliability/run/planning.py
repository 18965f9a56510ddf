"""Turn batches into numbered calls, so that no point is paid for twice."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import repeat

import numpy as np
from scipy.spatial.distance import cdist

from reliability.arrays import Array
from reliability.core.protocols import Batch, Context, Purpose, Reason
from reliability.inputs.values import Values
from reliability.methods.designs.levels import with_distinct_points
from reliability.methods.designs.space_filling import still_needed
from reliability.run.query import as_they_are
from reliability.run.review import Reading
from reliability.run.state import State
from reliability.storage.records import Plan, Request
from reliability.study.limit_state import Fidelity

# From points, to where they lie in the emulator's space, and to the inputs of their calls.
Locate = Callable[[Array], tuple[Array, list[Values]]]


def initial_design(state: State) -> Batch:
    """The method's design, less what the prior evaluations make up for."""
    context = state.context()
    batch, data = state.parts.design.initial_batch(context), context.data
    read, random = state.study.model_inputs("high"), context.random("distinct design")
    high, low = with_distinct_points(batch.points, context.inputs, read, random), batch.low_points
    if data.low and low is not None:
        if high is not batch.points:
            # A design of two fidelities is nested, and begins with the points of g.
            low = np.vstack([high, low[len(high) :]])
        low = still_needed(low, data.low.points)
    return Batch(still_needed(high, data.points), low)


def plan_batch(state: State, batch: Batch, context: Context, locate: Locate | None = None) -> Plan:
    """Number the batch's new points, and fill in its receipts.

    ``locate`` is for points that are not in the emulator's space. The replicates always are.
    """
    key_of, next_id = state.study.call_key, state.ledger.next_id
    known = {
        key_of(call.request.fidelity, call.request.inputs): call.first_id
        for call in reversed(state.ledger.with_given)
    }
    requests: list[Request] = []
    purposes: dict[int, Purpose] = {}
    for fidelity, point, inputs, reason in _wanted(state, batch, locate):
        key, call = key_of(fidelity, inputs), next_id + len(requests)
        if known.setdefault(key, call) == call or reason.purpose == Purpose.REPLICATE:
            requests.append(
                Request(
                    call=call,
                    iteration=context.iteration,
                    inputs=inputs,
                    point=point,
                    fidelity=fidelity,
                )
            )
            if reason.purpose != Purpose.LEARNING:
                purposes[call] = reason.purpose
        if reason.receipt is not None:
            reason.receipt["call"] = known[key]
    return Plan(
        iteration=context.iteration,
        requests=tuple(requests),
        memory=context.memory,
        purposes=purposes,
    )


def plan_for(state: State, batch: Batch, context: Context, lead: Reading) -> Plan:
    """Plan a batch that was chosen for the ``lead``'s query. ``context`` is the run's own."""
    if lead.query.embedding and batch.replicates is not None:
        rows = cdist(batch.replicates, lead.context.data.points).argmin(1)
        batch = replace(batch, replicates=context.data.points[rows])
    return plan_batch(state, batch, context, lead.query.locate)


def _wanted(
    state: State, batch: Batch, locate: Locate | None
) -> Iterator[tuple[Fidelity, tuple[float, ...], Values, Reason]]:
    """Each point of the batch, with its inputs, in the order in which calls are numbered."""
    in_space, learning = partial(as_they_are, state.study.space), repeat(Reason(Purpose.LEARNING))

    def located(points: Array | None, by: Locate) -> list[tuple[tuple[float, ...], Values]]:
        if points is None or not len(points):
            return []
        places, inputs = by(points)
        return list(zip(map(tuple, places.tolist()), inputs, strict=True))

    # A replicate has the very inputs of the first call, which no round trip would keep.
    earlier = (call.request for call in state.ledger.with_given)
    first = {request.point: request.inputs for request in earlier if request.fidelity == "high"}
    for point, inputs in located(batch.replicates, in_space):
        yield "high", point, first.get(point, inputs), Reason(Purpose.REPLICATE)
    high = located(batch.points, locate or in_space)
    for (point, inputs), reason in zip(high, batch.reasons or learning, strict=bool(batch.reasons)):
        yield "high", point, inputs, reason
    for point, inputs in located(batch.low_points, locate or in_space):
        yield "low", point, inputs, Reason(Purpose.LEARNING)
