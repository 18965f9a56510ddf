"""A distribution's parameters: numbers, or arrays where they follow other variables."""

import math
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.parsing.fields import FieldError

# A float, or an array that broadcasts against the points.
Parameter = Any


class OutOfRange(Exception):
    """Arrays of parameters give no distribution at the places `where`."""

    def __init__(self, where: NDArray[np.bool_]) -> None:
        super().__init__()
        self.where = where


def require(holds: Any, message: Callable[[], str], *field: str) -> None:
    """Check a condition on parameters. Raises FieldError for numbers, and OutOfRange for arrays."""
    if np.ndim(holds) == 0 and not holds:
        raise FieldError(message(), *field)
    if not np.all(holds):
        raise OutOfRange(~holds)


def has_arrays(*parameters: Parameter) -> bool:
    return any(map(np.ndim, parameters))


def functions_for(*parameters: Parameter) -> ModuleType:
    """NumPy for arrays, else `math`: their last digits differ, and stored runs have used `math`."""
    return np if has_arrays(*parameters) else math
