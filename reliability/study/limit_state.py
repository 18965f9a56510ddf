"""The `limit_state` block: what computes g, and what happens when a call fails."""

import sys
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, PrivateAttr, model_validator

from reliability.errors import StudyError, suggest
from reliability.expressions.expression import Expression, parse_expression
from reliability.inputs.model import InputModel
from reliability.parsing.fields import (
    AnyCase,
    FieldError,
    Label,
    Names,
    Natural,
    Positive,
    Section,
    compose,
    inside,
)
from reliability.parsing.paths import locate
from reliability.study.command import (
    ONE_SOURCE,
    Command,
    Output,
    Paths,
    check_output_names,
    locate_command,
)
from reliability.study.references import is_file_reference, source_files
from reliability.study.system import System

Fidelity = Literal["high", "low"]

SCALAR_COMPONENT = "g"
INPUTS_FILE = "inputs.json"
_COMMAND_KEYS = "templates", "extra_files", "keep_folders"
NOT_IMPORTABLE = "<not importable>"


def _read_formula(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise FieldError("expected a formula such as 'R - S', or 'name: formula' entries.")
    return str(value)


def _read_expression(value: Any) -> str | dict[str, str]:
    if not isinstance(value, Mapping) or not value:
        return _read_formula(value)
    formulas = {}
    for name, formula in value.items():
        with inside(str(name)):
            formulas[str(name)] = _read_formula(formula)
    return formulas


def _read_python(value: Any) -> str | Callable[..., Any]:
    if callable(value):
        function: Callable[..., Any] = value
        return function
    source, _, name = str(value).rpartition(":")
    if source == NOT_IMPORTABLE:
        raise FieldError(
            f"the model was a Python object ({name}) that cannot be imported by name. "
            "Pass the function itself again, or move it to a file and write 'model.py:margin'."
        )
    source, name = source.strip(), name.strip()
    if not (is_file_reference(source) or _is_dotted_name(source)) or not _is_dotted_name(name):
        raise FieldError(f"expected 'model.py:margin' or 'package.module:name', got {value!r}.")
    return f"{source}:{name}"


def _read_system(value: Any) -> System:
    try:
        return value if isinstance(value, System) else System.from_mapping(value)
    except StudyError as error:
        raise FieldError(str(error)) from None


def _is_dotted_name(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


_Formulas = Annotated[
    str | dict[str, str],
    PlainValidator(_read_expression, json_schema_input_type=str | dict[str, str]),
]
_Function = Annotated[
    str | Callable[..., Any], PlainValidator(_read_python, json_schema_input_type=str)
]
_System = Annotated[
    System, PlainValidator(_read_system, json_schema_input_type=str | list[list[str]])
]


class LimitState(Section):
    """The limit state g, where failure is g <= 0. `timeout` is in seconds for one call."""

    expression: _Formulas | None = None
    python: _Function | None = None
    vectorized: bool = False
    inputs: Names | None = None
    x_order: Names | None = Field(None, description="What a function of one array x finds in it")
    command: Command | None = None
    templates: Paths = []  # noqa: RUF012 (pydantic copies a default)
    extra_files: Paths = []  # noqa: RUF012
    outputs: dict[str, Output] = {}  # noqa: RUF012
    keep_folders: Annotated[Literal["all", "failed"], AnyCase] = "all"
    system: _System = System()
    cost: Positive = 1.0
    on_error: Annotated[Literal["stop", "skip", "fail", "safe"], AnyCase] = "stop"
    retries: Natural = 0
    timeout: Positive | None = None
    concurrency_limit: Label | None = None
    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.command is None:
            for key in _COMMAND_KEYS:
                if key in self.model_fields_set:
                    raise FieldError("belongs to a solver. Add 'command', or remove it.", key)
            if any(output.has_source for output in self.outputs.values()):
                raise FieldError("belongs to a solver. Add 'command', or remove it.", "outputs")
            if self.expression is None and self.python is None:
                raise FieldError("give one of 'expression', 'python' and 'command'.")
        elif self.python is not None or self.vectorized:
            raise FieldError("'command' takes neither 'python' nor 'vectorized'. Keep one form.")
        elif not self.outputs or self.expression is None:
            raise FieldError(
                "'command' needs 'outputs', the numbers to read from the solver, "
                "and 'expression', which makes g of them."
            )
        elif unread := [name for name, output in self.outputs.items() if not output.has_source]:
            raise FieldError(ONE_SOURCE, "outputs", unread[0])
        elif self.x_order:
            raise FieldError("belongs to a Python function. Remove it.", "x_order")
        return self

    @property
    def is_pointwise(self) -> bool:
        """Whether the model takes one point at a time, so that workers can share a block."""
        return self.command is not None or (self.python is not None and not self.vectorized)

    @property
    def is_formula(self) -> bool:
        """Whether `expression` is all there is, with no model behind it."""
        return self.expression is not None and not self.has_responses

    @property
    def has_responses(self) -> bool:
        """Whether a model gives responses, and `expression` makes g of them."""
        has_model = self.python or self.command or self.outputs or self.inputs
        return self.expression is not None and bool(has_model)

    def reads(self, names: Iterable[str]) -> tuple[str, ...]:
        """The variables and constants among `names` that the model gets."""
        return tuple(name for name in names if self.inputs is None or name in self.inputs)

    def responses(self, variable_names: Collection[str]) -> tuple[str, ...]:
        """The outputs that `expression` uses, in the order in which it first names them."""
        if not self.has_responses:
            return ()
        steps = (step for one in self.components(variable_names).values() for step in one.steps)
        names = dict.fromkeys(step for step in steps if isinstance(step, str))
        return tuple(name for name in names if name not in variable_names)

    def formulas(
        self, variable_names: Collection[str], output_names: Iterable[str]
    ) -> dict[str, Expression]:
        """Each component as a formula in the variables, the constants and the outputs.

        Without `expression` each output is a component, and may share a variable's name.
        """
        if self.expression is None:
            return {name: Expression((name,)) for name in output_names}
        return self.components(variable_names)

    def located_command(self) -> list[str]:
        """The command as it runs from a call's folder."""
        assert self.command
        local = {INPUTS_FILE, *(Path(name).name for name in self.templates + self.extra_files)}
        local.update(str(Path(output.file)) for output in self.outputs.values() if output.file)
        return locate_command(self.command, self._folder, local)

    def files(self) -> list[Path]:
        """The user's files that define the model, but not those that they import or include."""
        paths = [locate(name, self._folder) for name in self.templates + self.extra_files]
        if self.command:
            words = map(Path, self.located_command())
            paths += [word for word in words if word.is_relative_to(self._folder)]
        if self.python:
            reference = self.python if isinstance(self.python, str) else _reference(self.python)
            paths += source_files(reference, self._folder)
        found = (file for path in paths for file in (path, *sorted(path.rglob("*"))))
        return list(dict.fromkeys(file for file in found if file.is_file()))

    def components(self, names: Collection[str]) -> dict[str, Expression]:
        """The parsed expression of each component, as a formula in `names` and the outputs."""
        names = [*names, *self.outputs]
        given = self.expression
        formulas = given if isinstance(given, dict) else {SCALAR_COMPONENT: given or ""}
        if self.has_responses and not self.outputs:
            # Only a call shows what a function returns, so any other name may be a response.
            names += {word for text in formulas.values() for word in _words(text)} - {"pi", *names}
        components = {}
        for name, formula in formulas.items():
            with inside("expression", name) if isinstance(given, dict) else inside("expression"):
                components[name] = _parse_margin(formula, names)
        return components

    def resolved(self, variables: InputModel, folder: Path) -> Self:
        """A copy checked against the variables' names, with a model's path made absolute."""
        names = variables.all_names
        check_output_names(self.outputs, names)
        self._check_inputs(variables)
        resolved = self.model_copy()
        if self.command or self.python:
            resolved._folder = folder
        if self.expression is not None:
            try:
                self.system.cut_sets(list(self.components(names)))
            except StudyError as error:
                raise FieldError(str(error), "system") from None
        if self.has_responses and not self.command and not self.responses(names):
            raise FieldError(
                "it uses only variables, and no output of a model. Name an output, or keep "
                "'expression' alone.",
                "expression",
            )
        if isinstance(self.python, str):
            source, _, name = self.python.rpartition(":")
            if is_file_reference(source):
                path = (folder / Path(source).expanduser()).resolve()
                return resolved.model_copy(update={"python": f"{path}:{name}"})
        return resolved

    def _check_inputs(self, variables: InputModel) -> None:
        for key in ("inputs", "x_order"):
            for index, name in enumerate(getattr(self, key) or ()):
                if name not in variables.all_names:
                    hint = suggest(name, variables.all_names)
                    raise FieldError(f"'{name}' is not a variable.{hint}", key, index)
        if not self.reads(variables.names):
            raise FieldError("none of these is random. List all that the model reads.", "inputs")

    def to_mapping(self) -> dict[str, Any]:
        mapping = {key: value for key, value in self if value is not None}
        if self.command is None:
            mapping = {key: value for key, value in mapping.items() if key not in _COMMAND_KEYS}
        else:
            mapping |= self.model_dump(include={"command", *_COMMAND_KEYS}, exclude_none=True)
        # Only what is set, since the signatures of stored runs cover this mapping.
        outputs = self.outputs.items()
        mapping["outputs"] = {name: one.model_dump(exclude_defaults=True) for name, one in outputs}
        if not outputs:
            del mapping["outputs"]
        mapping |= {key: list(mapping[key]) for key in ("inputs", "x_order") if key in mapping}
        if callable(self.python):
            mapping["python"] = _reference(self.python)
        if isinstance(self.expression, dict):
            mapping["expression"] = dict(self.expression)
        return mapping | {"system": self.system.to_mapping()}


def _words(text: str) -> list[str]:
    return "".join(sign if f"_{sign}".isidentifier() else " " for sign in compose(text)).split()


def _parse_margin(formula: str, names: Collection[str]) -> Expression:
    expression = parse_expression(formula, names)
    if expression.is_comparison:
        raise FieldError(
            "g is a margin, not a condition: failure is g <= 0. For R < S as failure, write R - S."
        )
    return expression


def _reference(function: Callable[..., Any]) -> str:
    """`module:name` where that leads back to this very function, and else a marker."""
    module = getattr(function, "__module__", None) or "__main__"
    name = getattr(function, "__qualname__", type(function).__name__)
    start: Any = sys.modules.get(module)
    found = reduce(lambda owner, part: getattr(owner, part, None), name.split("."), start)
    importable = found is function and module != "__main__" and _is_dotted_name(module)
    return f"{module if importable else NOT_IMPORTABLE}:{name}"
