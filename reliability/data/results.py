"""What a row's result means for its call: responses, from which g is computed, or g itself."""

import logging
import math
from collections.abc import Iterable, Mapping

import numpy as np

from reliability.arrays import Outputs
from reliability.data.responses import prefers_g
from reliability.data.rows import CallRow, known_components
from reliability.errors import StudyError
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import Answer, Misfit, ModelError, with_margins
from reliability.storage.records import Evaluation, Request
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, Fidelity

# Results that agree to five digits are the same.
_TOLERANCE = 1e-5
# How far the responses and a g beside them may each have been rounded.
_ROUNDING, _ROUNDING_OF_G = 1e-3, 1e-2

_log = logging.getLogger(__name__)


class Results:
    """Turns rows into evaluations.

    A fidelity's components are named by its formula, by the ``earlier`` calls, or by its first row.
    """

    def __init__(self, study: Study, earlier: Iterable[Evaluation] = ()) -> None:
        self._study, self._known = study, known_components(study, earlier)
        self._formulas = {level: Margins(spec, study) for level, spec in study.limit_states.items()}

    def evaluation(self, row: CallRow, request: Request) -> Evaluation:
        """The row's result as the answer to ``request``. Raises StudyError."""
        formula = self._formulas[request.fidelity]
        lacking = [name for name in formula.responses if name not in row.outputs]
        if row.outputs and lacking and row.values is None:
            raise row.refusal(f"no value for {', '.join(lacking)}. Give every response, or g.")
        if row.outputs and not lacking:
            try:
                return self._from_responses(row, request)
            except StudyError as error:
                if row.values is None or not prefers_g(self._study.limit_states[request.fidelity]):
                    raise
                _log.warning("%s The row's g is used, and its responses are not.", error)
        values = self._checked(row.values, row, request.fidelity)
        return Evaluation(request=request, values=values, error=row.error)

    def _from_responses(self, row: CallRow, request: Request) -> Evaluation:
        fidelity, formula = request.fidelity, self._formulas[request.fidelity]
        try:
            computed = with_margins(Answer(row.outputs), formula, request.inputs).values
        except Misfit as error:
            raise row.refusal(str(error)) from None
        except ModelError as error:
            if row.values is not None:
                raise row.refusal(f"there is a value of g, but {error}.") from None
            return Evaluation(request=request, outputs=error.answer.outputs, error=str(error))
        values = self._checked(computed, row, fidelity)
        assert values
        if row.values is not None:
            self._check_agreement(row, request, values)
            if prefers_g(self._study.limit_states[fidelity]):
                values = self._checked(row.values, row, fidelity)
        return Evaluation(request=request, values=values, outputs=row.outputs)

    def _checked(
        self, values: dict[str, float] | None, row: CallRow, fidelity: Fidelity
    ) -> dict[str, float] | None:
        """The ``values`` in the model's order. Refuses the row if they are of other components."""
        if values is None:
            return None
        names = self._known.setdefault(fidelity, tuple(values))
        if len(names) == 1 and list(values) == [SCALAR_COMPONENT]:
            values = {names[0]: values[SCALAR_COMPONENT]}
        if values.keys() != set(names):
            raise row.refusal(
                f"there are values for {', '.join(values)}, but the limit state has "
                f"{', '.join(names)}. Give a value for each of those, and for no other."
            )
        try:
            self._study.limit_states[fidelity].system.cut_sets(names)
        except StudyError as error:
            raise row.refusal(str(error)) from None
        return {name: values[name] for name in names}

    def _check_agreement(self, row: CallRow, request: Request, values: dict[str, float]) -> None:
        """Refuse a row whose g is at odds with the ``values`` that its responses give.

        Near g = 0 the rounding of a response is most of g, so its effect is allowed for.
        """
        formula, spec = self._formulas[request.fidelity], self._study.limit_states[request.fidelity]

        def with_system(margins: Mapping[str, float]) -> dict[str, float]:
            return {SCALAR_COMPONENT: spec.system.value(margins), **margins}

        computed, shown = with_system(values), row.values or {}
        slack = {name: _ROUNDING_OF_G * abs(value) for name, value in computed.items()}
        for name, output in row.outputs.items():
            moved = Outputs(row.outputs | {name: output * (1 + _ROUNDING)})
            margins = formula.at_point(request.inputs, moved, {})
            for component, value in with_system(margins).items():
                slack[component] += abs(value - computed[component])
        for name in shown:
            if name not in computed:
                raise row.refusal(f"the limit state has no component {name}. Delete its column.")
            if abs(shown[name] - computed[name]) > slack[name]:
                raise row.refusal(
                    f"{name} is {shown[name]}, but the responses give {computed[name]} in the "
                    "study's formula. Check their units, or delete the columns of g."
                )


def same_result(first: Evaluation, second: Evaluation) -> bool:
    """Whether two calls agree to five digits, or both failed. Shared responses decide, if any."""
    if shared := first.outputs.keys() & second.outputs.keys():
        return all(_same_output(first.outputs[name], second.outputs[name]) for name in shared)
    if first.values is None or second.values is None:
        return first.values is second.values
    others = second.values
    return all(
        math.isclose(value, others[name], rel_tol=_TOLERANCE)
        for name, value in first.values.items()
    )


def _same_output(first: float | np.ndarray, second: float | np.ndarray) -> bool:
    if np.shape(first) != np.shape(second):
        return False
    return bool(np.abs(first - second).max() <= _TOLERANCE * np.abs(first).max())
