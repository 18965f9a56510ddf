"""The inputs of one call, by name, and as the flat columns of a table."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator

from reliability.arrays import Outputs

# A float for each number, an int for a count, and a float64 array (k,) for an array.
Values = dict[str, Any]


def titles_of(name: str, size: int | None) -> list[str]:
    return [name] if size is None else [f"{name}[{position}]" for position in range(size)]


def as_lists(values: Mapping[str, Any]) -> dict[str, Any]:
    """The values with each array as a list, as JSON needs them."""
    return {name: x.tolist() if isinstance(x, np.ndarray) else x for name, x in values.items()}


def flattened(values: Mapping[str, Any]) -> dict[str, float]:
    """The values as one number for each column title, such as `R` and `E[0]`."""
    flat: dict[str, float] = {}
    for name, value in as_lists(values).items():
        is_array = isinstance(value, list)
        flat.update(
            zip(titles_of(name, len(value)), value, strict=True) if is_array else {name: value}
        )
    return flat


def in_brief(value: Any, digits: int = 4) -> str:
    """A number, or the range of an array, as short text."""
    if not np.ndim(value):
        return f"{value:.{digits}g}"
    least, greatest = f"{np.min(value):.{digits}g}", f"{np.max(value):.{digits}g}"
    return f"[all {least}]" if least == greatest else f"[{least} to {greatest}]"


def _read(stored: Any) -> Values:
    if not isinstance(stored, Mapping):
        raise ValueError("expected numbers and arrays by name")
    others = Outputs({name: x for name, x in stored.items() if type(x) not in (int, float)})
    values = {name: others.get(name, x) for name, x in stored.items()}
    if not any(isinstance(x, np.ndarray) for x in others.values()):
        return values
    # Unlike a plain dict of arrays, this one compares with ==.
    comparable = Outputs()
    comparable.update(values)
    return comparable


StoredValues = Annotated[Values, PlainValidator(_read), PlainSerializer(as_lists)]
