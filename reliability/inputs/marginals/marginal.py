"""Distributions of one variable, as increasing maps from a standard normal u to the value x.

Probabilities stay in logarithms, or on the side of the nearer tail, since Phi(9) rounds to 1.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import boxcox, gamma, gammaln, inv_boxcox, log_ndtr, ndtr, ndtri, ndtri_exp
from scipy.stats import genextreme

from reliability.arrays import Array
from reliability.inputs.marginals.parameters import Parameter

# Phi(-37.5) is about the smallest normal float; nothing further out has a probability.
LARGEST_U = 37.5

# The trapezoidal rule against the normal density, which converges geometrically.
NODES = np.linspace(-16.0, 16.0, 641)
WEIGHTS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()


class Marginal(Protocol):
    """One random variable. Both maps work element by element, and broadcast against parameters."""

    def to_physical(self, u: Array) -> Array: ...

    def to_standard(self, x: Array) -> Array:
        """The scores of values x, which must lie inside the support."""

    def support(self) -> tuple[float, float]: ...

    def moments(self) -> tuple[float, float]:
        """Mean and standard deviation; not finite where they do not exist."""


@dataclass(frozen=True)
class Normal:
    mean: float
    std: float

    def to_physical(self, u: Array) -> Array:
        return self.mean + self.std * u

    def to_standard(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std


@dataclass(frozen=True)
class Lognormal:
    log_mean: float
    log_std: float

    def to_physical(self, u: Array) -> Array:
        return np.exp(self.log_mean + self.log_std * u)

    def to_standard(self, x: Array) -> Array:
        return (np.log(x) - self.log_mean) / self.log_std

    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    def moments(self) -> tuple[float, float]:
        mean = math.exp(self.log_mean + self.log_std**2 / 2)
        return mean, mean * math.sqrt(math.expm1(self.log_std**2))


@dataclass(frozen=True)
class Gumbel:
    """The distribution of the largest value."""

    loc: float
    scale: float

    def to_physical(self, u: Array) -> Array:
        return np.asarray(self.loc - self.scale * np.log(-log_ndtr(np.minimum(u, LARGEST_U))))

    def to_standard(self, x: Array) -> Array:
        return np.asarray(ndtri_exp(-np.exp((self.loc - x) / self.scale)))

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def moments(self) -> tuple[float, float]:
        return self.loc + np.euler_gamma * self.scale, self.scale * math.pi / math.sqrt(6)


@dataclass(frozen=True)
class Uniform:
    lower: float
    upper: float

    def to_physical(self, u: Array) -> Array:
        from_bound = (self.upper - self.lower) * ndtr(-np.abs(u))
        return np.where(u < 0, self.lower + from_bound, self.upper - from_bound)

    def to_standard(self, x: Array) -> Array:
        below, above = x - self.lower, self.upper - x
        u = ndtri(np.minimum(below, above) / (self.upper - self.lower))
        return np.where(below < above, u, -u)

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def moments(self) -> tuple[float, float]:
        return (self.lower + self.upper) / 2, (self.upper - self.lower) / math.sqrt(12)


@dataclass(frozen=True)
class Weibull:
    """The distribution of the smallest value above `loc`; exponential at shape 1."""

    shape: float
    scale: float
    loc: float = 0.0

    def to_physical(self, u: Array) -> Array:
        return np.asarray(self.loc + self.scale * (-log_ndtr(-u)) ** (1 / self.shape))

    def to_standard(self, x: Array) -> Array:
        return np.asarray(-ndtri_exp(-(((x - self.loc) / self.scale) ** self.shape)))

    def support(self) -> tuple[float, float]:
        return self.loc, math.inf

    def moments(self) -> tuple[float, float]:
        excess = self.scale * float(gamma(1 + 1 / self.shape))
        return self.loc + excess, excess * weibull_cov(self.shape)


@dataclass(frozen=True)
class Gev:
    """The generalised extreme value distribution, exp(-(1 + shape (x - loc) / scale)^(-1 / shape)).

    A positive shape is the heavy tail, as in Coles (2001). scipy's c has the opposite sign.
    """

    loc: float
    scale: float
    shape: float

    def to_physical(self, u: Array) -> Array:
        hazard = -log_ndtr(np.minimum(u, LARGEST_U))
        return np.asarray(self.loc - self.scale * boxcox(hazard, -self.shape))

    def to_standard(self, x: Array) -> Array:
        return np.asarray(ndtri_exp(-inv_boxcox((self.loc - x) / self.scale, -self.shape)))

    def support(self) -> tuple[Parameter, Parameter]:
        with np.errstate(divide="ignore"):
            end = self.loc - np.divide(self.scale, self.shape)
        return np.where(self.shape > 0, end, -np.inf)[()], np.where(self.shape < 0, end, np.inf)[()]

    def moments(self) -> tuple[Parameter, Parameter]:
        with np.errstate(all="ignore"):
            mean, variance = genextreme.stats(-self.shape, self.loc, self.scale)
        return mean, np.sqrt(variance)


@dataclass(frozen=True)
class Triangular:
    lower: float
    mode: float
    upper: float

    def to_physical(self, u: Array) -> Array:
        width, below, above = self.upper - self.lower, ndtr(u), ndtr(-u)
        rise, fall = (self.mode - self.lower) / width, (self.upper - self.mode) / width
        is_rising = np.where(u < 0, below < rise, above > fall)
        # Each as a share of the width, from the nearer end and without cancellation.
        rising, falling = np.sqrt(below * rise), np.sqrt(above * fall)
        from_lower = np.where(is_rising, rising, (below + above * rise) / (1 + falling))
        from_upper = np.where(is_rising, (above + below * fall) / (1 + rising), falling)
        return np.where(u < 0, self.lower + width * from_lower, self.upper - width * from_upper)

    def to_standard(self, x: Array) -> Array:
        width = self.upper - self.lower
        rise, fall = (self.mode - self.lower) / width, (self.upper - self.mode) / width
        left, right = (x - self.lower) / width, (self.upper - x) / width
        with np.errstate(all="ignore"):
            below = np.where(x < self.mode, left**2 / rise, (left * (1 + right) - rise) / fall)
            above = np.where(x < self.mode, (right * (1 + left) - fall) / rise, right**2 / fall)
        return np.where(below < above, ndtri(below), -ndtri(above))

    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def moments(self) -> tuple[float, float]:
        rise, width = self.mode - self.lower, self.upper - self.lower
        return self.lower + (rise + width) / 3, math.sqrt((rise**2 + width**2 - rise * width) / 18)


def weibull_cov(shape: float) -> float:
    """Coefficient of variation of a Weibull variable from zero; of a Frechet one, at -shape."""
    return math.sqrt(math.expm1(gammaln(1 + 2 / shape) - 2 * gammaln(1 + 1 / shape)))


class Truncated:
    """The distribution `parent`, truncated to two bounds.

    This is the parent's map applied to a truncated standard normal variable v, so it serves
    every distribution, with bounds however far out in a tail.
    """

    def __init__(self, parent: Marginal, lower: Parameter, upper: Parameter) -> None:
        start, end = parent.support()
        self._parent = parent
        self._lower, self._upper = np.maximum(lower, start), np.minimum(upper, end)
        with np.errstate(all="ignore"):
            v_lower, v_upper = (
                parent.to_standard(np.atleast_1d(bound)) for bound in (self._lower, self._upper)
            )
            v_lower = np.where(lower > start, v_lower, -math.inf)
            v_upper = np.where(upper < end, v_upper, math.inf)
            self._v_lower, self._v_upper = v_lower, v_upper
            self.log_mass = log_mass(v_lower, v_upper)

    def to_physical(self, u: Array) -> Array:
        # Phi(v) = Phi(-u) Phi(v_lower) + Phi(u) Phi(v_upper), and likewise Phi(-v).
        left, right = log_ndtr(-u), log_ndtr(u)
        below = np.logaddexp(left + log_ndtr(self._v_lower), right + log_ndtr(self._v_upper))
        above = np.logaddexp(left + log_ndtr(-self._v_lower), right + log_ndtr(-self._v_upper))
        x = self._parent.to_physical(from_log_tails(below, above))
        return np.clip(x, self._lower, self._upper)

    def to_standard(self, x: Array) -> Array:
        v = np.clip(self._parent.to_standard(x), self._v_lower, self._v_upper)
        below, above = log_mass(self._v_lower, v), log_mass(v, self._v_upper)
        return from_log_tails(below - self.log_mass, above - self.log_mass)

    def support(self) -> tuple[float, float]:
        return self._lower, self._upper

    def moments(self) -> tuple[float, float]:
        if math.isfinite(self._upper - self._lower):
            return integrated_moments(self, NODES, WEIGHTS)
        return integrated_moments(self, NODES, WEIGHTS, tails_of=self._parent)


class Maximum:
    """The largest of `count` independent values of `parent`, whose distribution is F^count."""

    def __init__(self, parent: Marginal, count: float) -> None:
        self._parent, self._count = parent, count

    def to_physical(self, u: Array) -> Array:
        v = ndtri_exp(log_ndtr(u) / self._count)
        return self._parent.to_physical(np.minimum(v, LARGEST_U))

    def from_parent(self, v: Array) -> Array:
        """The score of the value that has the score v under the parent."""
        return np.asarray(ndtri_exp(self._count * log_ndtr(v)))

    def to_standard(self, x: Array) -> Array:
        return self.from_parent(self._parent.to_standard(x))

    def support(self) -> tuple[float, float]:
        return self._parent.support()

    def moments(self) -> tuple[float, float]:
        return integrated_moments(self, NODES, WEIGHTS, tails_of=self._parent)


def integrated_moments(
    marginal: Marginal, nodes: Array, weights: Array, tails_of: Marginal | None = None
) -> tuple[float, float]:
    """The mean and the standard deviation by quadrature; NaN for any that `tails_of` lacks."""
    x = marginal.to_physical(nodes)
    mean = float(weights @ x)
    # A heavy tail has no moments, whatever a finite sum says.
    exist = np.isfinite(tails_of.moments()) if tails_of else True
    mean, std = np.where(exist, [mean, math.sqrt(weights @ (x - mean) ** 2)], math.nan)
    return float(mean), float(std)


def standardise(marginal: Marginal, x: Array) -> Array:
    """The normal image of x, where a value on a bound counts as one rounding error inside it."""
    lower, upper = marginal.support()
    with np.errstate(all="ignore"):
        on_bound = (x == lower) | (x == upper)
        inward = x
        if on_bound.any():
            median = marginal.to_physical(np.zeros(1))
            step = np.sign(median - x) * np.spacing(np.maximum(np.abs(x), np.abs(median)))
            inward = np.where(on_bound, x + step, x)
        u = marginal.to_standard(np.clip(inward, lower, upper))
    u = np.where(on_bound | np.isinf(u), np.clip(u, -LARGEST_U, LARGEST_U), u)
    return np.select([~np.isfinite(x), x < lower, x > upper], [x, -np.inf, np.inf], u)


def log_mass(lower: Array | float, upper: Array | float) -> Array:
    """log P[lower < U < upper] for a standard normal U."""
    mirror = np.greater(lower, 0)
    small = log_ndtr(np.where(mirror, -upper, lower))
    large = log_ndtr(np.where(mirror, -lower, upper))
    return np.where(small < large, large + np.log(-np.expm1(small - large)), -np.inf)


def from_log_tails(below: Array, above: Array) -> Array:
    """The u with log Phi(u) = below and log Phi(-u) = above, from the more precise of the two."""
    u = ndtri_exp(np.minimum(below, above))
    return np.where(below < above, u, -u)
