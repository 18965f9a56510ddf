"""The ways to evaluate the limit state g."""

from pathlib import Path

from reliability.execution.models.command import CommandModel
from reliability.execution.models.expression import ExpressionModel
from reliability.execution.models.model import Model, ModelError
from reliability.execution.models.python import PythonModel
from reliability.execution.models.solver import end_running_solvers
from reliability.study import Study
from reliability.study.fields import FieldError
from reliability.study.limit_state import LimitState

__all__ = ["Model", "ModelError", "build_model", "end_running_solvers"]


def build_model(spec: LimitState, study: Study, calls_folder: Path | None = None) -> Model:
    """The model that `spec` describes. Imports the user's code, but does not call g.

    A command's calls get their folders in `calls_folder`, or else temporary ones. Building writes
    nothing. Raises StudyError.
    """
    try:
        if spec.command is not None:
            return CommandModel(spec, study, calls_folder)
        if spec.python is not None:
            return PythonModel(spec.python, spec.vectorized, study.inputs, study.folder)
        names = [*study.inputs.names, *study.inputs.constants]
        return ExpressionModel(spec.components(names), study.inputs)
    except FieldError as error:
        block = "low_fidelity" if spec is study.low_fidelity else "limit_state"
        raise study.error((block, *error.field), str(error)) from error.__cause__
