"""The Nataf model: from Pearson correlations of the variables to those of their normal images."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq

from reliability.errors import suggest
from reliability.study.fields import FieldError, inside
from reliability.study.marginals import NODES, WEIGHTS, Array, Marginal

_ORDER = 100


def nataf_cholesky(
    marginals: Mapping[str, Marginal], correlation: Sequence[tuple[str, str, float]]
) -> Array:
    """Lower Cholesky factor (d, d) of the correlation matrix in normal space.

    By Mehler's formula, two variables whose normal images have correlation r have the Pearson
    correlation sum_k a_k b_k r^k, where a and b are their Hermite coefficients. So quadrature is
    needed once for each variable and not for each pair.
    """
    column = {name: index for index, name in enumerate(marginals)}
    matrix = np.eye(len(marginals))
    coefficients: dict[str, Array] = {}
    pairs: set[frozenset[str]] = set()
    for row, (first, second, pearson) in enumerate(correlation):
        with inside(row):
            for name in (first, second):
                if name not in marginals:
                    raise FieldError(f"'{name}' is no random variable.{suggest(name, marginals)}")
                if name not in coefficients:
                    coefficients[name] = _hermite_coefficients(name, marginals[name])
            if first == second:
                raise FieldError(f"'{first}' is paired with itself. Name two variables.")
            if (pair := frozenset((first, second))) in pairs:
                raise FieldError(f"the pair {first}, {second} is given twice. Keep one.")
            pairs.add(pair)
            i, j = column[first], column[second]
            series = coefficients[first] * coefficients[second]
            matrix[i, j] = matrix[j, i] = _normal_correlation(series, pearson)
    try:
        return np.asarray(np.linalg.cholesky(matrix), dtype=np.float64)
    except np.linalg.LinAlgError:
        raise FieldError(
            "no joint distribution in the Nataf model has these correlations: their matrix in "
            "normal space is not positive definite. Weaken them, and note that a pair which is "
            "not listed has correlation 0."
        ) from None


def _hermite_coefficients(name: str, marginal: Marginal) -> Array:
    """Coefficients of the standardised variable in the orthonormal Hermite polynomials of u."""
    mean, std = marginal.moments()
    if not math.isfinite(std):
        raise FieldError(f"'{name}' has no finite variance, so no correlation. Truncate it.")
    weighted = WEIGHTS * (marginal.to_physical(NODES) - mean) / std
    coefficients = np.zeros(_ORDER + 1)
    previous, current = np.ones_like(NODES), NODES
    for k in range(1, _ORDER + 1):
        coefficients[k] = weighted @ current
        previous, current = current, (NODES * current - math.sqrt(k) * previous) / math.sqrt(k + 1)
    return coefficients


def _normal_correlation(series: Array, pearson: float) -> float:
    if abs(pearson) >= 1:
        raise FieldError(
            f"a correlation lies strictly between -1 and 1, got {pearson:g}. "
            "For full dependence, use one variable in place of both."
        )
    lowest, highest = polyval(-1.0, series), polyval(1.0, series)
    if not lowest < pearson < highest:
        raise FieldError(
            f"these two distributions cannot have correlation {pearson:g}. "
            f"Choose one between {lowest:.4g} and {highest:.4g}."
        )
    powers = np.arange(len(series))
    return float(brentq(lambda r: series @ r**powers - pearson, -1, 1)) if pearson else 0.0
