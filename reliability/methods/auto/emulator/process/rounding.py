"""Values that a solver has rounded: they lie on a grid, and are off by up to half its step."""

import numpy as np

from reliability.core.protocols import Array

# Fewer distinct values lie on some grid by chance, and a finer grid does not matter.
_FEWEST_LEVELS, _FINEST = 5, 1e-5


def grid_step(values: Array) -> float:
    """The greatest common divisor of the gaps between the values; zero if there is none."""
    tolerance = 1e-3 * _FINEST * np.ptp(values)
    gaps = np.diff(np.sort(values))
    gaps = np.sort(gaps[gaps > tolerance])
    if len(gaps) + 1 < _FEWEST_LEVELS:
        return 0.0
    step = gaps[0]
    for gap in gaps[1:].tolist():
        while (left := abs(gap - step * round(gap / step))) > tolerance:
            gap, step = step, left
        if step < _FINEST * np.ptp(values):
            return 0.0
    return float(step)


def rounding_variance(values: Array) -> float:
    """The variance of the rounding error, step^2 / 12, as a share of the values' own variance."""
    return float(grid_step(values) ** 2 / 12 / (values.var() or 1.0))


def centred(values: Array) -> Array:
    """Shift rounded values to put zero midway between the last failing and the first safe level."""
    if not (step := grid_step(values)):
        return values
    nearest = values[np.abs(values).argmin()]
    return values - (nearest - step * np.ceil(nearest / step - 1e-6)) - step / 2
