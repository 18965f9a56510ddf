"""Any continuous scipy.stats distribution as a marginal, made safe far into its tails."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri, ndtri_exp

from reliability.inputs.marginals.marginal import LARGEST_U, Array, Marginal
from reliability.inputs.marginals.parameters import has_arrays

# The scores at which a tail is probed. Further out, even sound quantile functions fail at times.
_PROBES = np.arange(1.0, 12.5, 0.5)
_ROUND_TRIP_TOLERANCE = 1e-7


class ScipyMarginal:
    """Wraps a frozen scipy.stats distribution."""

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution
        with _quietly():
            self._median = float(distribution.median())
            self._lower, self._upper = _Tail(distribution, -1), _Tail(distribution, +1)
            self._moments = float(distribution.mean()), float(distribution.std())

    def to_physical(self, u: Array) -> Array:
        x, low = np.empty_like(u), u < 0
        x[low] = self._lower.to_physical(-u[low])
        x[~low] = self._upper.to_physical(u[~low])
        return x

    def to_standard(self, x: Array) -> Array:
        u, low = np.empty_like(x), x < self._median
        u[low] = -self._lower.to_standard(x[low])
        u[~low] = self._upper.to_standard(x[~low])
        return u

    def support(self) -> tuple[float, float]:
        lower, upper = self._distribution.support()
        return float(lower), float(upper)

    def moments(self) -> tuple[float, float]:
        return self._moments


class VaryingScipyMarginal:
    """Wraps a frozen scipy.stats distribution with arrays for parameters, so without tail tables.

    Where scipy has no finite quantile beyond 8 standard deviations, that at 8 stands in.
    """

    def __init__(self, distribution: Any) -> None:
        self._distribution = distribution

    def to_physical(self, u: Array) -> Array:
        x = self._quantiles(u)
        if np.isfinite(x).all():
            return x
        return np.where(np.isfinite(x), x, self._quantiles(u.clip(-8, 8)))

    def _quantiles(self, u: Array) -> Array:
        # scipy skips a probability of NaN, so each quantile is computed once.
        tails = ndtr(-np.minimum(np.abs(u), LARGEST_U))
        with _quietly():
            lower = self._distribution.ppf(np.where(u < 0, tails, np.nan))
            upper = self._distribution.isf(np.where(u < 0, np.nan, tails))
        return np.where(u < 0, lower, upper)

    def to_standard(self, x: Array) -> Array:
        below, above = self._distribution.cdf(x), self._distribution.sf(x)
        return np.where(below < above, ndtri(below), -ndtri(above))

    def support(self) -> tuple[Any, Any]:
        return self._distribution.support()

    def moments(self) -> tuple[Any, Any]:
        return self._distribution.mean(), self._distribution.std()


def scipy_marginal(distribution: Any) -> Marginal:
    varies = has_arrays(*distribution.args, *distribution.kwds.values())
    return VaryingScipyMarginal(distribution) if varies else ScipyMarginal(distribution)


class _Tail:
    """One side of the median, as a function of the distance r = |u|.

    Many of scipy's quantile functions go through 1 - p and break down before r = 8. They are
    used as far as they survive a round trip; beyond, a table of the integrated density takes over.
    """

    def __init__(self, distribution: Any, side: int) -> None:
        self._side = side
        self._quantile = distribution.isf if side > 0 else distribution.ppf
        self._probability = distribution.sf if side > 0 else distribution.cdf
        self._reach = self._find_reach()
        self._r, self._outward = self._tabulate(distribution)

    def to_physical(self, r: Array) -> Array:
        x, near = self._side * np.interp(r, self._r, self._outward), r <= self._reach
        x[near] = self._quantile(ndtr(-r[near]))
        return x

    def to_standard(self, x: Array) -> Array:
        outward = self._side * x
        r, near = np.interp(outward, self._outward, self._r), outward <= self._outward[0]
        r[near] = -ndtri(self._probability(x[near]))
        return r

    def _find_reach(self) -> float:
        reach = 0.5
        for probes in np.array_split(_PROBES, 3):
            returned = -ndtri(_or_nan(self._round_trip, ndtr(-probes)))
            sound = np.logical_and.accumulate(abs(returned - probes) < _ROUND_TRIP_TOLERANCE)
            reach = probes[sound].max(initial=reach)
            if not sound.all():
                break
        return reach

    def _round_trip(self, probability: Array) -> Array:
        return np.asarray(self._probability(self._quantile(probability)))

    def _tabulate(self, distribution: Any) -> tuple[Array, Array]:
        """Increasing r from the reach outwards, and side * x at each."""
        inner, edge = self._side * self._quantile(ndtr(np.array([0.5, 0.0]) - self._reach))
        bound = self._side * distribution.support()[self._side > 0]
        # In t, a power-law tail has a log-linear density, which the rule below integrates exactly.
        t = 700 * np.linspace(0, 1, 4000) ** 4
        if np.isfinite(bound):
            outward, log_slope = bound - (bound - edge) * np.exp(-t), np.log(bound - edge) - t
        else:
            outward, log_slope = edge + (edge - inner) * np.expm1(t), np.log(edge - inner) + t
        log_density = _or_nan(distribution.logpdf, self._side * outward) + log_slope
        usable = np.logical_and.accumulate(np.isfinite(log_density) & (outward < bound))
        t, outward, log_density = t[usable], outward[usable], log_density[usable]
        change = np.maximum(np.abs(np.diff(log_density)), 1e-12)
        log_pieces = np.maximum(log_density[:-1], log_density[1:])
        log_pieces += np.log(np.diff(t) * -np.expm1(-change) / change)
        r = -ndtri_exp(np.logaddexp.accumulate(log_pieces[::-1])[::-1])
        beyond = (r > self._reach) & (outward[:-1] > edge)
        return np.append(self._reach, r[beyond]), np.append(edge, outward[:-1][beyond])


def _or_nan(function: Callable[[Array], Array], values: Array) -> Array:
    """The function's values, with NaN from the first one at which scipy gives up and raises."""
    try:
        return function(values)
    except (ArithmeticError, RuntimeError, ValueError):
        result, half = np.full(len(values), np.nan), len(values) // 2
        if half:
            result[:half] = _or_nan(function, values[:half])
            if not np.isnan(result[half - 1]):
                result[half:] = _or_nan(function, values[half:])
        return result


@contextmanager
def _quietly() -> Iterator[None]:
    """Silence the warnings that scipy gives where its tails break down."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
