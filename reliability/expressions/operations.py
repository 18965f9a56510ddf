"""What the operators and functions of an expression compute. Elements lie along the first axis."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from reliability.arrays import Array


class ShapeError(ValueError):
    """The arrays that a formula got do not fit it."""


def is_array(value: Array) -> bool:
    return value.ndim == 2


def _extreme(function: np.ufunc, *terms: Array) -> Array:
    if len(terms) == 1 and is_array(terms[0]):
        return function.reduce(terms[0])
    return reduce(function, terms)


def _over_elements(function: Callable[..., Array], term: Array) -> Array:
    return function(term, axis=0) if is_array(term) else term


# These two pass a NaN on. NumPy would read it as true or false, and hide an undefined value.
def _compare(function: np.ufunc, left: Array, right: Array) -> Array:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, function(left, right))


def _where(condition: Array, then: Array, otherwise: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


_OF_ONE_TERM = "sqrt exp log log10 sin cos tan asin acos atan sinh cosh tanh abs sign floor ceil"
REDUCTIONS = "min", "max", "sum", "mean"
COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
# The number of terms of each function; None for any number.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(_OF_ONE_TERM.split(), 1),
    "atan2": 2,
    "min": None,
    "max": None,
    "sum": 1,
    "mean": 1,
    "where": 3,
}
_COMPUTE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in [*_OF_ONE_TERM.split(), "negative", "positive"]},
    **{name: partial(_compare, function) for name, function in COMPARISONS.items()},
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "atan2": np.arctan2,
    "min": partial(_extreme, np.minimum),
    "max": partial(_extreme, np.maximum),
    "sum": partial(_over_elements, np.sum),
    "mean": partial(_over_elements, np.mean),
    "where": _where,
}


class Operation(NamedTuple):
    """An operator or function of ``arity`` terms. "index" takes the element(s) at ``position``."""

    name: str
    arity: int
    position: int | tuple[int | None, int | None] = 0

    @property
    def reduces(self) -> bool:
        """Whether it makes a number of an array."""
        if self.name == "index":
            return isinstance(self.position, int)
        return self.name in REDUCTIONS and self.arity == 1

    def apply(self, *terms: Array) -> Array:
        if self.name == "index":
            return self._pick(terms[0])
        if len(lengths := {len(term) for term in terms if is_array(term)}) > 1:
            shown = " and ".join(map(str, sorted(lengths)))
            raise ShapeError(f"'{self.name}' joins arrays of {shown} elements")
        return _COMPUTE[self.name](*terms)

    def _pick(self, array: Array) -> Array:
        ends = [self.position] if isinstance(self.position, int) else self.position
        shown = ":".join("" if end is None else str(end) for end in ends)
        if not is_array(array):
            raise ShapeError(f"[{shown}] is asked of a number, which has no elements")
        if isinstance(self.position, int):
            if -len(array) <= self.position < len(array):
                return array[self.position]
        elif len(part := array[slice(*self.position)]) and all(
            abs(end or 0) <= len(array) for end in ends
        ):
            return part
        raise ShapeError(f"[{shown}] is asked of {len(array)} elements, of which the first is [0]")
