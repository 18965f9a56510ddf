"""What every form of limit state offers, and how one of its calls fails."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from reliability.study.marginals import Array


class ModelError(Exception):
    """A call of g gave no value. The message says why."""


class Model(Protocol):
    """Evaluates g in physical units, from any thread. The model adds the study's constants.

    Results are by component; a scalar g is the one component "g".
    """

    def call(self, inputs: Mapping[str, float], call: int) -> dict[str, float]:
        """Finite values at one point, as call number `call` of the run. Raises ModelError."""

    def call_block(self, points: Array) -> dict[str, Array]:
        """Values (n,) at points (n, d), NaN where not finite. Any other fault raises ModelError."""


def finite_values(components: Mapping[str, Array]) -> dict[str, float]:
    """The components of one point as floats. Raises ModelError for NaN or infinity."""
    values = {name: float(value.item()) for name, value in components.items()}
    for name, value in values.items():
        if not math.isfinite(value):
            raise ModelError(f"the model gave {name} = {value}, which is not a finite number")
    return values


def nan_where_not_finite(components: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.where(np.isfinite(value), value, np.nan) for name, value in components.items()}
