"""Numbers as solvers write them."""

import math
import re

from reliability.execution.models.model import ModelError

# Fortran writes D or Q for E, and drops the letter to make room for a third digit.
NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EDQ](?P<marked>[+-]?\d+)|(?P<bare>[+-]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)


def read_number(text: str) -> float:
    """The finite number that the whole text spells. Raises ModelError."""
    if number := NUMBER.fullmatch(text):
        value = float(f"{number['mantissa']}e{number['marked'] or number['bare'] or 0}")
        if math.isfinite(value):
            return value
    raise ModelError(f"{text!r:.60} is not a finite number")
