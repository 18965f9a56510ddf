"""Which variables a Python function takes, and under which keywords."""

import inspect
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from reliability.errors import suggest
from reliability.parsing.fields import FieldError


def array_parameter(function: Callable[..., Any], names: Sequence[str]) -> str | None:
    """The first parameter, if it is x or X, has no default, and is no variable's name.

    Under any other name, a misspelt variable would silently get an array.
    """
    signature = _signature(function)
    first = next(iter(signature.parameters.values()), None) if signature else None
    if first is None or first.name not in ("x", "X") or first.name in names:
        return None
    is_positional = first.kind in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD)
    return first.name if is_positional and first.default is first.empty else None


def named_variables(
    function: Callable[..., Any], names: Sequence[str], *, with_others: bool = True
) -> list[str]:
    """Those of `names` that the function has a parameter for: all, if it collects **others."""
    signature = _signature(function)
    parameters = signature.parameters.values() if signature else ()
    if signature is None or (
        with_others and any(one.kind == one.VAR_KEYWORD for one in parameters)
    ):
        return list(names)
    keywords = zip(names, _spelt(names, signature), strict=True)
    return [name for name, keyword in keywords if keyword in signature.parameters]


def match_signature(
    function: Callable[..., Any], names: Sequence[str], variables: Sequence[str], array: str | None
) -> list[str]:
    """The keyword for each of `names`, which are those of the `variables` that the model gets.

    Raises FieldError if the function cannot take them all after its `array`, or needs more.
    """
    signature = _signature(function)
    if signature is None:
        return list(names)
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
    """Python normalises identifiers, so a micro sign in a signature has become a Greek mu."""
    normalised = (unicodedata.normalize("NFKC", name) for name in names)
    return [
        normal if normal in signature.parameters and normal not in names else name
        for name, normal in zip(names, normalised, strict=True)
    ]
