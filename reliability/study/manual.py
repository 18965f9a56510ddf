"""A limit state that rareflow cannot call: a person runs the model and tells the values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import ValidatorFunctionWrapHandler, field_validator, model_validator

from reliability.study.command import Names
from reliability.study.fields import FieldError, fold_key
from reliability.study.limit_state import LimitState


class ManualLimitState(LimitState):
    """`outputs` only names the responses, since nothing is read from a solver's files."""

    outputs: Names = []  # type: ignore[assignment]  # noqa: RUF012

    @field_validator("outputs", mode="wrap")
    @classmethod
    def _keep_names(cls, value: Any, read_names: ValidatorFunctionWrapHandler) -> Any:
        return read_names(list(value) if isinstance(value, Mapping) else value) if value else []

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.expression is not None and not self.has_responses:
            raise FieldError("name the model's responses, or remove this key.", "outputs")
        return self

    def files(self) -> list[Path]:
        return []

    def to_mapping(self) -> dict[str, Any]:
        named = self.has_responses and self.outputs
        return super().to_mapping() | ({"outputs": list(self.outputs)} if named else {})


def read_limit_state(value: Any, read_callable_form: ValidatorFunctionWrapHandler) -> Any:
    """A block that names no model is a manual one, unless it is a formula of the variables."""
    if isinstance(value, Mapping):
        keys = {fold_key(key): item for key, item in value.items()}
        declares_model = keys.get("inputs") is not None or "outputs" in keys
        if not keys.keys() & {"python", "command"} and ("expression" not in keys or declares_model):
            return ManualLimitState.model_validate(value)
    return read_callable_form(value)
