"""The Nataf model: from correlations of the variables to those of their normal images."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq

from reliability.inputs.marginals.jumps import quadrature
from reliability.inputs.marginals.marginal import Array, Marginal
from reliability.parsing.fields import FieldError

_ORDER = 100
# The most that a repair may change a coefficient: about what rounding to two digits does.
LARGEST_REPAIR = 0.01
_NOTABLE_REPAIR = 1e-6


def hermite_coefficients(name: str, marginal: Marginal) -> Array:
    """Coefficients of the standardised variable in the orthonormal Hermite polynomials of u.

    By Mehler's formula, two variables whose normal images have correlation r have the Pearson
    correlation sum_k a_k b_k r^k, where a and b are their coefficients. So quadrature is
    needed once for each variable and not for each pair.
    """
    mean, std = marginal.moments()
    if not math.isfinite(std):
        raise FieldError(f"'{name}' has no finite variance, so no correlation. Truncate it.")
    nodes, weights = quadrature(marginal)
    weighted = weights * (marginal.to_physical(nodes) - mean) / std
    coefficients = np.zeros(_ORDER + 1)
    previous, current = np.ones_like(nodes), nodes
    for k in range(1, _ORDER + 1):
        coefficients[k] = weighted @ current
        previous, current = current, (nodes * current - math.sqrt(k) * previous) / math.sqrt(k + 1)
    return coefficients


def from_pearson(series: Array, pearson: float, reach: float = 1.0) -> float:
    """The normal correlation r, within +-`reach`, at which the power `series` equals `pearson`."""
    lowest, highest = polyval(-reach, series), polyval(reach, series)
    if not lowest < pearson < highest:
        raise FieldError(
            f"these two distributions cannot have correlation {pearson:g}. "
            f"Choose one between {lowest:.4g} and {highest:.4g}."
        )
    powers = np.arange(len(series))
    return float(brentq(lambda r: series @ r**powers - pearson, -reach, reach)) if pearson else 0.0


def from_ranks(kind: str, coefficient: float) -> float:
    """The normal correlation for a rank one. Exact for continuous variables (Kruskal 1958)."""
    if kind == "spearman":
        return 2 * math.sin(math.pi * coefficient / 6)
    return math.sin(math.pi * coefficient / 2)


def repaired(matrix: Array, cure: str, least: float) -> tuple[Array, str | None]:
    """The correlation matrix with its eigenvalues raised to `least`, and a note if that matters.

    This is the spectral method of Rebonato and Jaeckel (2000). A large change is refused.
    """
    values, vectors = np.linalg.eigh(matrix)
    low = values < least
    raised = matrix + (vectors[:, low] * (least - values[low])) @ vectors[:, low].T
    raised /= np.sqrt(np.outer(raised.diagonal(), raised.diagonal()))
    if (change := float(np.abs(raised - matrix).max())) > LARGEST_REPAIR:
        raise FieldError(
            "no joint distribution in the Nataf model has these correlations: their matrix in "
            f"normal space is not positive definite (eigenvalue {values[0]:.2g}). {cure}"
        )
    if change < _NOTABLE_REPAIR:
        return raised, None
    return raised, (
        f"had an eigenvalue of {values[0]:.2g} in normal space, and was repaired. No coefficient "
        f"changed by more than {change:.1g}."
    )
