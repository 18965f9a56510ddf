"""Which variables a Python function takes, and under which keywords."""

import inspect
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any

from reliability.errors import suggest
from reliability.study.fields import FieldError


def named_variables(function: Callable[..., Any], names: Sequence[str]) -> list[str]:
    """Those of `names` that the function has a parameter for: all, if it collects **others."""
    signature = _signature(function)
    parameters = signature.parameters.values() if signature else ()
    if signature is None or any(one.kind == one.VAR_KEYWORD for one in parameters):
        return list(names)
    keywords = zip(names, _spelt(names, signature), strict=True)
    return [name for name, keyword in keywords if keyword in signature.parameters]


def match_signature(
    function: Callable[..., Any], names: Sequence[str], variables: Sequence[str]
) -> list[str]:
    """The keyword for each of `names`, which are those of the `variables` that the model gets.

    Raises FieldError if the function cannot take them all, or needs more.
    """
    signature = _signature(function)
    if signature is None:
        return list(names)
    keywords = _spelt(names, signature)
    kind = "variable" if len(names) == len(variables) else "of its inputs"
    cure = f"It is called with one keyword for each {kind}: {', '.join(names)}."
    for name, parameter in signature.parameters.items():
        collects = parameter.kind in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if name in keywords or parameter.default is not parameter.empty or collects:
            continue
        if name in variables:
            raise FieldError(f"the function's argument '{name}' is not among 'inputs'. Add it.")
        raise FieldError(
            f"the function's argument '{name}' is not a variable.{suggest(name, variables)} {cure}"
        )
    try:
        signature.bind(**dict.fromkeys(keywords))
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
