"""The ways to evaluate the limit state g."""

from reliability.models.expression import ExpressionModel
from reliability.models.model import Model, ModelError
from reliability.models.python import PythonModel
from reliability.study import Study
from reliability.study.fields import FieldError
from reliability.study.limit_state import LimitState

__all__ = ["Model", "ModelError", "build_model"]


def build_model(spec: LimitState, study: Study) -> Model:
    """The model that `spec` describes. Imports the user's code, but does not call g.

    Raises StudyError.
    """
    try:
        if spec.python is not None:
            return PythonModel(spec.python, spec.vectorized, study.inputs, study.folder)
        names = [*study.inputs.names, *study.inputs.constants]
        return ExpressionModel(spec.components(names), study.inputs)
    except FieldError as error:
        block = "low_fidelity" if spec is study.low_fidelity else "limit_state"
        raise study.error((block, *error.field), str(error)) from error.__cause__
