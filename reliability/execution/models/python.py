"""A limit state given by a Python function."""

import inspect
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from reliability.errors import suggest
from reliability.execution.importing import (
    describe_error,
    load_reference,
)
from reliability.execution.models.model import ModelError, finite_values, nan_where_not_finite
from reliability.study import InputModel
from reliability.study.fields import FieldError, inside
from reliability.study.limit_state import SCALAR_COMPONENT
from reliability.study.marginals import Array


class PythonModel:
    """Calls a function with one keyword for each variable: floats, or (n,) arrays if vectorized."""

    def __init__(
        self, function: str | Callable[..., Any], vectorized: bool, inputs: InputModel, folder: Path
    ) -> None:
        with inside("python"):
            self._function = _load(function, folder) if isinstance(function, str) else function
            self._keywords = _match_signature(self._function, [*inputs.names, *inputs.constants])
        self._vectorized = vectorized
        self._inputs = inputs

    def call(self, inputs: Mapping[str, float], call: int) -> dict[str, float]:
        point = np.array([[inputs[name] for name in self._inputs.names]], dtype=np.float64)
        return finite_values(self._evaluate(point))

    def call_block(self, points: Array) -> dict[str, Array]:
        if self._vectorized:
            return nan_where_not_finite(self._evaluate(points))
        components: dict[str, Array] = {}
        for row, point in enumerate(points):
            values = self._evaluate(point[None])
            components = components or {name: np.empty(len(points)) for name in values}
            if values.keys() != components.keys():
                raise ModelError(
                    f"the model returned the components {list(components)} at one point "
                    f"and {list(values)} at another"
                )
            for name, value in values.items():
                components[name][row] = value[0]
        return nan_where_not_finite(components)

    def _evaluate(self, points: Array) -> dict[str, Array]:
        """One call of the function, on exactly one point unless it is vectorized."""
        # A copy, so that a function which works in place cannot alter the caller's points.
        columns = points.T.astype(np.float64, order="C") if self._vectorized else points[0].tolist()
        values = [*columns, *self._inputs.constants.values()]
        try:
            result = self._function(**dict(zip(self._keywords, values, strict=True)))
        except (Exception, SystemExit) as error:
            raise ModelError(f"the model raised {describe_error(error)}") from error
        components = (
            result if isinstance(result, Mapping) and result else {SCALAR_COMPONENT: result}
        )
        return {
            str(name): _as_values(name, value, len(points)) for name, value in components.items()
        }


def _as_values(name: str, value: Any, count: int) -> Array:
    """What the function returned for one component, as an array (count,)."""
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
            f"the model returned {value!r:.60} for {name}; return a real number or a dict of them"
        )
    if array.size != count or array.squeeze().ndim > 1:
        raise ModelError(
            f"the model returned shape {array.shape} for {count} point(s); return one value "
            "of g for each point, and several components as a dict by name"
        )
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan)).reshape(count)


def _load(reference: str, folder: Path) -> Callable[..., Any]:
    function = load_reference(reference, folder)
    if not callable(function):
        source, _, name = reference.rpartition(":")
        raise FieldError(f"'{name}' in {source} is not a function. Name the one that returns g.")
    return function


def _match_signature(function: Callable[..., Any], names: Sequence[str]) -> list[str]:
    """The keyword for each variable. Raises FieldError if the function cannot take them all."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # compiled code may have none; the first call will tell
        return list(names)
    # Python normalises identifiers, so a micro sign in a signature has become a Greek mu.
    normalised = [unicodedata.normalize("NFKC", name) for name in names]
    keywords = [
        normal if normal in signature.parameters and normal not in names else name
        for name, normal in zip(names, normalised, strict=True)
    ]
    cure = f"It is called with one keyword for each variable: {', '.join(names)}."
    for name, parameter in signature.parameters.items():
        collects = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if name not in keywords and parameter.default is parameter.empty and not collects:
            raise FieldError(
                f"the function's argument '{name}' is not a variable.{suggest(name, names)} {cure}"
            )
    try:
        signature.bind(**dict.fromkeys(keywords))
    except TypeError as error:
        raise FieldError(
            f"the function does not fit the variables ({error}). {cure} "
            "Add **others to take those it does not name."
        ) from None
    return keywords
