"""An earlier call of a model, in the terms of a study with other inputs or another formula."""

from collections.abc import Collection

import numpy as np

from reliability.data.prior import FURTHEST
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import Answer, ModelError, with_margins
from reliability.storage.records import Evaluation, Request
from reliability.study import Study

# How much of an old call's field the terms of a changed field may miss, in standard deviations.
# The miss would be an error in g at the call's point, where a surrogate takes g as exact.
_LARGEST_MISS = 0.005


def adopted(
    done: Evaluation, formula: Margins, study: Study, unchanged: Collection[str]
) -> Evaluation | None:
    """The call as a given evaluation of the study, or None if the inputs rule its point out.

    ``unchanged`` are the variables that have the distribution which they had at the call.
    Raises Misfit if the formula does not fit the call's outputs.
    """
    model, fidelity, given = study.space, done.request.fidelity, done.request.inputs
    read, kept = study.model_inputs(fidelity), dict.fromkeys(model.names, np.nan)
    for name in model.names:
        if np.size(given.get(name, ())) != (model.sizes[name] or 1):
            continue
        # Under another distribution, the old value of an unread variable could lie anywhere.
        is_same = name in unchanged and not model.variables[name].conditional
        if name in read or is_same or (done.values and not done.outputs):
            kept[name] = given[name]
    row = model.completed(model.row(kept)[None])
    point = model.to_standard(row)[0]
    if not (np.abs(point) <= FURTHEST).all():
        return None
    known = model.split(row)
    fields = ((one, known[name]) for name, one in model.variables.items() if one.reduced)
    if any(field.misses(x, known).item() > _LARGEST_MISS for field, x in fields):
        return None
    inputs = model.named(row[0])
    request = Request(call=0, iteration=0, inputs=inputs, point=point.tolist(), fidelity=fidelity)
    if not formula.components and done.error and not done.misfit:
        # The call gave no value, or other components than the run's other calls.
        return Evaluation(request=request, error=done.error)
    if not (done.outputs or study.limit_states[fidelity].is_formula):
        return Evaluation(request=request, values=done.values, error=done.error)
    try:
        answer = with_margins(Answer(done.outputs, done.matches), formula, inputs)
    except ModelError as error:
        return Evaluation(request=request, **vars(error.answer), error=str(error))
    return Evaluation(request=request, **vars(answer))
