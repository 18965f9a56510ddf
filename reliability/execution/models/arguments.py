"""The arguments of a Python model: each input by its keyword, or several as one array x."""

import inspect
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from reliability.arrays import Array
from reliability.errors import suggest
from reliability.inputs import InputModel
from reliability.parsing.fields import FieldError
from reliability.study.limit_state import LimitState


class Arguments:
    """Builds a function's arguments from its ``inputs``, of which those in ``x_order`` go in x."""

    def __init__(self, function: Callable[..., Any], spec: LimitState, model: InputModel) -> None:
        self._model, self._vectorized, names = model, spec.vectorized, model.all_names
        self.inputs, self.x_order = spec.reads(names), tuple[str, ...]()
        signature = _signature(function)
        infers_inputs = spec.has_responses and spec.inputs is None
        self._array = _array_parameter(signature, names) if signature else None
        if signature and self._array:
            named = _named_variables(signature, names)
            # Constants keep their place, so that making one of a variable moves no other.
            self.x_order = tuple(
                spec.x_order or (name for name in spec.inputs or model.specs if name not in named)
            )
            if unread := [name for name in self.x_order if name not in self.inputs]:
                raise FieldError(f"'{unread[0]}' is in x_order, but not among 'inputs'. Add it.")
        elif spec.x_order:
            raise FieldError("x_order is for a function of one array x. Remove it.")
        elif infers_inputs and signature and not _collects_others(signature):
            self.inputs = tuple(_named_variables(signature, names))
        single = [name for name in self.inputs if name not in self.x_order]
        keywords = _keywords(signature, single, names, self._array) if signature else single
        self._keywords = dict(zip(keywords, single, strict=True))
        self._random = [name for name in self.inputs if name in model.variables]
        if not self._random:
            raise FieldError("the function names no random variable. Give it those it reads.")

    def at(self, points: Array) -> tuple[list[Array], dict[str, Any]]:
        """The positional and keyword arguments at points (n, width); n is 1 unless vectorized.

        Arrays are copies, so that a function which works in place alters nothing of the caller's.
        """
        model = self._model
        if self._vectorized:
            columns = model.split(points)
            values = {name: np.array(columns[name].T, order="C") for name in self._random}
        else:
            values = model.named(points[0])
        for name, constant in model.constants.items():
            values[name] = constant.copy() if model.sizes[name] else constant
        keywords = {keyword: values[name] for keyword, name in self._keywords.items()}
        if not self._array:
            return [], keywords
        parts = (
            np.broadcast_to(values[name], (len(points), size))
            if (size := model.sizes[name])
            else np.broadcast_to(values[name], len(points))
            for name in self.x_order
        )
        x = np.column_stack(list(parts)).astype(np.float64)
        return [x if self._vectorized else x[0]], keywords


def _array_parameter(signature: inspect.Signature, names: Sequence[str]) -> str | None:
    """The first parameter, if it is x or X, has no default, and is no variable's name.

    Under any other name, a misspelt variable would silently get an array.
    """
    first = next(iter(signature.parameters.values()), None)
    if first is None or first.name not in ("x", "X") or first.name in names:
        return None
    is_positional = first.kind in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD)
    return first.name if is_positional and first.default is first.empty else None


def _collects_others(signature: inspect.Signature) -> bool:
    return any(one.kind == one.VAR_KEYWORD for one in signature.parameters.values())


def _named_variables(signature: inspect.Signature, names: Sequence[str]) -> list[str]:
    """Those of `names` that the function has a parameter for."""
    keywords = zip(names, _spelt(names, signature), strict=True)
    return [name for name, keyword in keywords if keyword in signature.parameters]


def _keywords(
    signature: inspect.Signature, names: Sequence[str], variables: Sequence[str], array: str | None
) -> list[str]:
    """The keyword for each of `names`, which are those of the `variables` that the model gets.

    Raises FieldError if the function cannot take them all after its `array`, or needs more.
    """
    keywords = _spelt(names, signature)
    kind = "variable" if len(names) == len(variables) else "of its inputs"
    cure = f"It is called with one keyword for each {kind}: {', '.join(names)}."
    for name, parameter in signature.parameters.items():
        collects = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if name in (*keywords, array) or parameter.default is not parameter.empty or collects:
            continue
        if name in variables:
            raise FieldError(f"the function's argument '{name}' is not among 'inputs'. Add it.")
        raise FieldError(
            f"the function's argument '{name}' is not a variable.{suggest(name, variables)} {cure} "
            "To get them as one array, name its first argument x."
        )
    try:
        signature.bind(*[array] if array else [], **dict.fromkeys(keywords))
    except TypeError as error:
        raise FieldError(
            f"the function does not fit the variables ({error}). {cure} "
            "Add **others to take those it does not name."
        ) from None
    return keywords


def _signature(function: Callable[..., Any]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # compiled code may have none; the first call will tell
        return None


def _spelt(names: Sequence[str], signature: inspect.Signature) -> list[str]:
    """Each name as the signature spells it: Python makes a Greek mu of a micro sign, say."""
    normalised = (unicodedata.normalize("NFKC", name) for name in names)
    return [
        normal if normal in signature.parameters and normal not in names else name
        for name, normal in zip(names, normalised, strict=True)
    ]
