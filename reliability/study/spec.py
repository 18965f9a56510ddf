"""The keys of a study file, and how each is read."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, WrapValidator, model_validator
from scipy.special import ndtr

from reliability.inputs.model import InputsSpec
from reliability.parsing.fields import (
    AnyCase,
    AtOnce,
    FieldError,
    Fraction,
    Label,
    Natural,
    Number,
    Section,
    fold_keys,
    inside,
    read_label,
)
from reliability.study.executor import ExecutorSpec
from reliability.study.limit_state import LimitState
from reliability.study.manual import read_limit_state
from reliability.study.references import is_reference
from reliability.study.sweep import SolveSpec, SweepSpec
from reliability.tables.frame import Frame, is_frame

# One call where the surrogate predicts failure, and one where it does not.
FEWEST_AUDIT_CALLS = 2


def _read_method(value: Any) -> dict[str, Any]:
    if value is None:
        return {}
    if not isinstance(value, str | Mapping):
        raise FieldError(f"expected a method's name or a mapping with 'name', got {value!r:.60}.")
    return _fold_method({"name": value} if isinstance(value, str) else value)


def _fold_method(mapping: Mapping[str, Any]) -> dict[str, Any]:
    folded = fold_keys(mapping)
    if is_reference(folded.get("name")):
        # The class's name and the values of its options are the team's own, letter for letter.
        return folded | {"name": folded["name"].strip()}
    for key, value in folded.items():
        with inside(key):
            if key == "name" and isinstance(value, str):
                value = value.strip().lower()
            elif key == "label" and value is not None:
                value = read_label(str(value))
            folded[key] = _fold_setting(value)
    return folded


def _fold_setting(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_fold_setting(item) for item in value]
    return _fold_method(value) if isinstance(value, Mapping) else value


def _read_audit(value: Any) -> int | None:
    text = str(value).strip().lower()
    if value is None or text == "false":
        return None if value is None else False
    if not (text.isascii() and text.isdigit()) or int(text) < FEWEST_AUDIT_CALLS:
        raise FieldError(
            f"expected a number of calls, at least {FEWEST_AUDIT_CALLS}, or false; got "
            f"{value!r:.60}. Without this key, a formula is audited and a model is not."
        )
    return int(text)


def _read_data(value: Any) -> Path | Frame | None:
    if is_frame(value):
        return Frame.of(value)
    if not isinstance(value, str | os.PathLike | None):
        raise FieldError(f"expected the path of a table, or a data frame; got {value!r:.60}.")
    return None if value is None else Frame() if value == Frame.LABEL else Path(value)


_AuditCalls = Annotated[int, Field(ge=FEWEST_AUDIT_CALLS)]
_Audit = Annotated[
    int | None,
    PlainValidator(_read_audit, json_schema_input_type=_AuditCalls | Literal[False] | None),
]
_Data = Annotated[
    Path | Frame | None, PlainValidator(_read_data, json_schema_input_type=Path | None)
]
_LimitState = Annotated[LimitState, WrapValidator(read_limit_state)]


class Settings(Section):
    """The keys that a caller may override."""

    method: Annotated[
        dict[str, Any], BeforeValidator(_read_method, json_schema_input_type=str | dict[str, Any])
    ] = {}  # noqa: RUF012 (pydantic copies a default)
    batch_size: AtOnce = 1
    max_calls: Natural | None = None
    seed: Natural = 0
    audit: _Audit = None


class QuestionKeys(Section):
    """What is asked beyond one Pf."""

    sweep: SweepSpec | None = Field(None, description="A constant or a parameter, with its values")
    solve_for: SolveSpec | None = Field(
        None, description="A constant or a parameter, with its bounds"
    )


class Target(Section):
    """The reliability that is required."""

    target_beta: Annotated[Number, Field(gt=0, le=8)] | None = None
    target_pf: Annotated[Fraction, Field(gt=0, lt=1)] | None = None

    @model_validator(mode="after")
    def _check_one_way(self) -> Self:
        if self.target_beta and self.target_pf:
            raise FieldError("give target_beta or target_pf, not both.", "target_pf")
        return self

    @property
    def pf(self) -> float | None:
        return float(ndtr(-self.target_beta)) if self.target_beta else self.target_pf


class StudySpec(QuestionKeys, Target, Settings, InputsSpec):
    """A study file."""

    name: Label | None = None
    description: Label | None = None
    author: Label | None = None
    limit_state: _LimitState = Field({}, validate_default=True)
    low_fidelity: _LimitState | None = None
    data: _Data = None
    reuse: bool = False
    executor: ExecutorSpec = ExecutorSpec()
    workers: AtOnce | None = None
    device: Annotated[Literal["auto", "cpu", "cuda"], AnyCase] = "auto"
    accuracy: Annotated[Fraction, Field(ge=0.01, lt=1)] = 0.1
    stop_when_decided: bool = False
    folder: Path = Path()

    @model_validator(mode="before")
    @classmethod
    def _drop_editor_hint(cls, data: Any) -> Any:
        if isinstance(data, Mapping):
            return {key: value for key, value in data.items() if key != "$schema"}
        return data

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        for key in ("stop_when_decided", "solve_for"):
            if getattr(self, key) and not self.pf:
                raise FieldError("needs a target. Add target_beta or target_pf.", key)
        if self.solve_for and (self.sweep or self.stop_when_decided):
            other = "sweep" if self.sweep else "stop_when_decided"
            raise FieldError(f"give solve_for or {other}, not both.", "solve_for")
        return self
