"""Arrays whose last axis runs over elements: bars, defects, years."""

from collections.abc import Mapping

import numpy as np

from reliability.benchmarks.arrays import Array


def gather(variables: Mapping[str, Array], stem: str, count: int) -> Array:
    """The variables ``stem1`` to ``stem<count>`` as one array (..., count)."""
    return np.stack([variables[f"{stem}{number}"] for number in range(1, count + 1)], axis=-1)


def shared(value: Array) -> Array:
    """A value that all elements have in common, as (..., 1)."""
    return np.expand_dims(value, -1)
