"""The ways to evaluate the limit state g."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from reliability.execution.child_guard import has_process_groups
from reliability.execution.models.command import CommandModel
from reliability.execution.models.expression import ExpressionModel
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import Answer, Misfit, Model, ModelError
from reliability.execution.models.python import PythonModel
from reliability.execution.models.solver import end_running_solvers
from reliability.parsing.fields import FieldError
from reliability.study import Study
from reliability.study.limit_state import Fidelity, LimitState

__all__ = [
    "Answer",
    "Misfit",
    "Model",
    "ModelError",
    "build_model",
    "end_running_solvers",
    "with_named_inputs",
]


def build_model(spec: LimitState, study: Study, calls_folder: Path | None = None) -> Model:
    """The model that `spec` describes. Imports the user's code, but does not call g.

    A command's calls get their folders in `calls_folder`, or else temporary ones. Building writes
    nothing. Raises StudyError.
    """
    _check_portable(spec, study)
    with _located(spec, study):
        if spec.command is not None:
            return CommandModel(spec, study, calls_folder)
        if spec.python is not None:
            return PythonModel(spec, study)
        return ExpressionModel(Margins(spec, study))


def with_named_inputs(study: Study, built: Mapping[Fidelity, Model]) -> Study:
    """The study with `inputs` and `x_order` spelt out where a function's parameters decide them.

    A stored study then says what its model reads, with no import. Builds what `built` lacks.
    """
    changes: dict[str, Any] = {}
    for fidelity, spec in study.limit_states.items():
        needs_inputs = spec.has_responses and spec.inputs is None
        if spec.python and (needs_inputs or fidelity in built):
            with _located(spec, study):
                model = built.get(fidelity) or PythonModel(spec, study)
            assert isinstance(model, PythonModel)
            found = {"inputs": list(model.arguments.inputs)} if needs_inputs else {}
            if model.arguments.x_order:
                found["x_order"] = list(model.arguments.x_order)
            if found:
                changes[study.block_of(spec)] = spec.model_copy(update=found)
    return replace(study, **changes)


@contextmanager
def _located(spec: LimitState, study: Study) -> Iterator[None]:
    try:
        yield
    except FieldError as error:
        raise study.error((study.block_of(spec), *error.field), str(error)) from error.__cause__


def _check_portable(spec: LimitState, study: Study) -> None:
    """Refuse what needs the pool of worker processes, on a system without process groups."""
    if has_process_groups():
        return
    name, is_command = study.executor.name, spec.command is not None
    if name == "dask" or (name == "processes" and not is_command):
        raise study.error(
            ("executor",),
            f"'{name}' needs Linux or macOS. Use 'threads', under which commands run in parallel "
            "too, or run rareflow in WSL.",
        )
    if spec.timeout is not None and not is_command:
        raise study.error(
            (study.block_of(spec), "timeout"),
            "without a 'command', a timeout needs Linux or macOS. Remove it, make the model a "
            "command, or run rareflow in WSL.",
        )
