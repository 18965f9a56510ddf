"""A limit state given by a Python function."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reliability.arrays import Array, Outputs
from reliability.errors import StudyError
from reliability.execution.importing import describe_error, load_reference
from reliability.execution.models.arguments import Arguments
from reliability.execution.models.margins import Margins
from reliability.execution.models.model import (
    Answer,
    Misfit,
    ModelError,
    joined,
    nan_where_not_finite,
    with_margins,
)
from reliability.parsing.fields import FieldError, compose, inside
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, LimitState

# A vectorized function gets a large block in parts, so that its responses stay near 32 MB.
_NUMBERS_AT_ONCE = 4_000_000
_FIRST_PART = 40


class PythonModel:
    """Calls a function with its ``arguments``: for one point, or for n if it is vectorized."""

    def __init__(self, spec: LimitState, study: Study) -> None:
        with inside("python"):
            self._function = _load(spec.python, study.folder)
            self.arguments = Arguments(self._function, spec, study.space)
        self._spec, self._inputs, self._formula = spec, study.space, Margins(spec, study)
        self._part = _FIRST_PART if spec.has_responses else _NUMBERS_AT_ONCE

    def call(self, inputs: Mapping[str, Any], call: int) -> Answer:
        point = self._inputs.row(inputs)[None]
        outputs = Outputs({name: value[..., 0] for name, value in self._respond(point).items()})
        return with_margins(Answer(outputs), self._formula, inputs)

    def call_block(self, points: Array) -> dict[str, Array]:
        return nan_where_not_finite(joined(self._in_parts(points)))

    def _in_parts(self, points: Array) -> Iterator[dict[str, Array]]:
        while len(points):
            size = self._part if self._spec.vectorized else 1
            part, points = points[:size], points[size:]
            outputs = self._respond(part)
            numbers = sum(value.size for value in outputs.values()) // len(part)
            if numbers > len(outputs) or self._spec.has_responses:
                self._part = max(1, _NUMBERS_AT_ONCE // numbers)
            yield self._margins(part, outputs)

    def _margins(self, points: Array, outputs: Mapping[str, Array]) -> dict[str, Array]:
        if not self._spec.has_responses and all(value.ndim == 1 for value in outputs.values()):
            return dict(outputs)
        finite = [np.isfinite(np.atleast_2d(value)).all(axis=0) for value in outputs.values()]
        has_value = np.all(finite, axis=0)
        if not has_value.any() and self._spec.has_responses:
            # A function may give up with a bare NaN, which is no fault of the formula.
            return {name: np.full(len(points), np.nan) for name in self._formula.components}
        try:
            margins = self._formula.at(points, outputs, {})
        except StudyError as error:
            raise Misfit(str(error)) from None
        return {name: np.where(has_value, margin, np.nan) for name, margin in margins.items()}

    def _respond(self, points: Array) -> dict[str, Array]:
        """Numbers (n,) and arrays (k, n) from one call. n is 1 unless it is vectorized."""
        positional, keywords = self.arguments.at(points)
        try:
            result = self._function(*positional, **keywords)
        except (Exception, SystemExit) as error:
            raise ModelError(f"the model raised {describe_error(error)}") from error
        outputs = result if isinstance(result, Mapping) and result else {SCALAR_COMPONENT: result}
        spell = compose if self._spec.has_responses else str
        return {
            spell(str(name)): self._shaped(name, _as_numbers(name, value), len(points))
            for name, value in outputs.items()
        }

    def _shaped(self, name: str, array: Array, count: int) -> Array:
        is_flat = array.squeeze().ndim <= 1
        point_axes = int(self._spec.vectorized)
        # A response of one element stays an array, since it may have more at the next call.
        stays_array = self._spec.has_responses and array.ndim > point_axes
        if array.size == count and is_flat and not stays_array:
            return array.reshape(count)
        if not array.size:
            raise ModelError(f"the model returned an empty array for {name}")
        if self._spec.vectorized and array.ndim == 2 and len(array) == count:
            return array.T
        if not self._spec.vectorized and is_flat:
            return array.reshape(-1, 1)
        expected = (
            "(n,) for a number or (n, k) for an array" if point_axes else "a number or a 1-D array"
        )
        reason = (
            f"the model returned shape {array.shape} for {count} point(s) as {name}; return "
            f"{expected}, and several of them as a dict by name"
        )
        if self._spec.has_responses:
            raise Misfit(str(self._formula.fault(FieldError(f"{reason}.", "python"))))
        raise ModelError(reason)


def _as_numbers(name: str, value: Any) -> Array:
    try:
        array = np.ma.asarray(value) if np.ma.isMaskedArray(value) else np.asarray(value)
    except (TypeError, ValueError, RuntimeError):
        array = np.asarray(None)
    if array.dtype.kind == "b":
        raise ModelError(
            f"the model returned True or False for {name}; return a margin, with failure at g <= 0"
        )
    if array.dtype.kind not in "iuf":
        raise ModelError(
            f"the model returned {value!r:.60} for {name}; return a real number, an array of "
            "them, or a dict of these"
        )
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))


def _load(reference: str | Callable[..., Any] | None, folder: Path) -> Callable[..., Any]:
    if callable(reference):
        return reference
    assert reference
    function = load_reference(reference, folder)
    if not callable(function):
        source, _, name = reference.rpartition(":")
        raise FieldError(f"'{name}' in {source} is not a function. Name the one that returns g.")
    return function
