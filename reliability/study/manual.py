"""A limit state that rareflow cannot call: a person runs the model and tells the values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import ValidatorFunctionWrapHandler, model_validator

from reliability.study.fields import fold_key
from reliability.study.limit_state import LimitState

_FORMS = {"expression", "python", "command"}


class ManualLimitState(LimitState):
    @model_validator(mode="after")
    def _check_form(self) -> Self:
        return self

    def files(self) -> list[Path]:
        return []


def read_limit_state(value: Any, read_callable_form: ValidatorFunctionWrapHandler) -> Any:
    """A block that names no model is a manual one."""
    if isinstance(value, Mapping) and not _FORMS.intersection(map(fold_key, value)):
        return ManualLimitState.model_validate(value)
    return read_callable_form(value)
