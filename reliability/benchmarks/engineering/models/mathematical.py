"""Test functions of standard normal variables, without units."""

from functools import cache

import numpy as np

from reliability.benchmarks.arrays import Array
from reliability.benchmarks.engineering.models.elements import gather

_CELLS, _TERMS = 100, 50
_MIDPOINTS = (np.arange(_CELLS) + 0.5) / _CELLS


def parabola(u1: Array, u2: Array) -> Array:
    """Slightly off centre, so that its two design points differ in distance."""
    return 5 - u2 - 0.5 * (u1 - 0.1) ** 2


def himmelblau(u1: Array, u2: Array) -> Array:
    """Himmelblau's function, shifted and stretched. It fails around each of its minima."""
    x, y = 0.75 * u1 - 0.5, 0.75 * u2 - 0.5
    return ((x**2 + y) / 1.81 - 11) ** 2 + ((x - 0.5 + y**2) / 1.81 - 7) ** 2 - 50


@cache
def _field_modes() -> Array:
    """The leading Karhunen-Loeve modes (terms, cells) for the correlation exp(-|h| / 0.1)."""
    variances, modes = np.linalg.eigh(np.exp(-np.abs(_MIDPOINTS - _MIDPOINTS[:, None]) / 0.1))
    # The sign of an eigenvector depends on the library; each mode here starts above zero.
    scaled = modes * np.sign(modes[0]) * np.sqrt(variances)
    return scaled.T[::-1][:_TERMS]


def diffusion(**terms: Array) -> Array:
    """2.53 less y(1), where -(a y')' = 1 with y(0) = 0 and y'(1) = 0.

    log a is 0.6 times a standard Gaussian field, whose coefficients are ``u1`` to ``u50``.
    """
    resistivity = np.exp(-0.6 * gather(terms, "u", _TERMS) @ _field_modes())
    return 2.53 - resistivity @ (1 - _MIDPOINTS) / _CELLS
