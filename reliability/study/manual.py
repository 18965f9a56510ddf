"""A limit state that rareflow cannot call: a person runs the model and tells the values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import TypeAdapter, ValidatorFunctionWrapHandler, field_validator, model_validator

from reliability.parsing.fields import LABEL_KEYS, FieldError, Names, fold_key, fold_keys
from reliability.study.limit_state import LimitState

_NAMES = TypeAdapter(Names)


class ManualLimitState(LimitState):
    """A limit state that a person evaluates. `outputs` only names and describes the responses."""

    @field_validator("outputs", mode="before")
    @classmethod
    def _keep_labels(cls, value: Any) -> Any:
        if not isinstance(value, Mapping):
            return {name: {} for name in _NAMES.validate_python(value)} if value else {}
        entries = {
            name: fold_keys(x) if isinstance(x, Mapping) else {} for name, x in value.items()
        }
        return {
            name: {key: keys[key] for key in LABEL_KEYS if key in keys}
            for name, keys in entries.items()
        }

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if self.expression is not None and not self.has_responses:
            raise FieldError("name the model's responses, or remove this key.", "outputs")
        return self

    def files(self) -> list[Path]:
        return []

    def to_mapping(self) -> dict[str, Any]:
        mapping = super().to_mapping()
        outputs = mapping.pop("outputs", {})
        if any(outputs.values()):
            return mapping | {"outputs": outputs}
        return mapping | ({"outputs": list(outputs)} if self.has_responses and outputs else {})


def read_limit_state(value: Any, read_callable_form: ValidatorFunctionWrapHandler) -> Any:
    """Read a block. One that names no model is manual, unless it is a formula of the variables."""
    if isinstance(value, Mapping):
        keys = {fold_key(key): item for key, item in value.items()}
        declares_model = keys.get("inputs") is not None or "outputs" in keys
        if not keys.keys() & {"python", "command"} and ("expression" not in keys or declares_model):
            return ManualLimitState.model_validate(value)
    return read_callable_form(value)
