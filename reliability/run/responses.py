"""Whether the model's responses can be learnt in place of g."""

from collections.abc import Collection

import numpy as np

from reliability.core.protocols import Data, Formula
from reliability.study import Study


def learnable_formula(study: Study, data: Data) -> Formula | None:
    spec, inputs = study.limit_state, study.space
    first = data.outputs[0] if data.outputs else {}
    has_arrays = any(np.ndim(value) for outputs in data.outputs for value in outputs.values())
    if not (spec.has_responses or has_arrays) or obstacle(study, data):
        return None
    read = {*study.model_inputs("high"), *(study.model_inputs("low") if data.low else ())}
    components = spec.formulas([*inputs.names, *inputs.constants], first)
    return Formula(components, tuple(name for name in inputs.names if name in read))


def obstacle(study: Study, data: Data) -> str | None:
    """What keeps the responses from being learnt, with its cure."""
    needed = _needed(study, data)
    if study.limit_state.has_responses and not needed:
        return "the expression uses none of them"
    if lacking := sum(not outputs or not set(needed) <= outputs.keys() for outputs in data.outputs):
        return f"{lacking} earlier evaluations hold only g. Give their responses, or leave them out"
    cheap = data.low.outputs if data.low else ()
    if needed and not all(outputs.keys() & needed for outputs in cheap):
        return "the low-fidelity model gave none of them. Let it return the same responses"
    return None


def _needed(study: Study, data: Data) -> Collection[str]:
    if study.limit_state.has_responses:
        return study.limit_state.responses([*study.space.names, *study.space.constants])
    return data.component_names
