"""The array type of all numerical code, and the named arrays that a call of a model returns."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Of one call, over all its outputs.
MOST_ELEMENTS = 100_000


class Outputs(dict[str, float | Array]):
    """Floats and read-only float64 arrays (k,). Unlike a dict of arrays, it compares with ==."""

    def __init__(self, values: Mapping[str, Any] | None = None) -> None:
        super().__init__({name: _frozen(value) for name, value in (values or {}).items()})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        return self.keys() == other.keys() and all(
            np.array_equal(value, other[name]) for name, value in self.items()
        )

    def __ne__(self, other: object) -> bool:
        return not self == other

    def to_lists(self) -> dict[str, float | list[float]]:
        return {name: np.asarray(value).tolist() for name, value in self.items()}


def _frozen(value: Any) -> float | Array:
    array = np.asarray(value, dtype=np.float64)
    if array.ndim == 0:
        return float(array)
    if array.ndim > 1:
        raise ValueError(f"expected a number or a 1-D array, got shape {array.shape}")
    # A model may fill the same buffer again at its next call.
    array = array.copy() if array.flags.writeable else array
    array.flags.writeable = False
    return array


def too_many_elements(found: str) -> str:
    return (
        f"{found}, and the limit is {MOST_ELEMENTS:,} numbers for all the outputs of one call. "
        "Keep only the members or times that can govern, or reduce them in the model."
    )
