"""Distributions of one variable, as increasing maps from a standard normal u to the value x.

Probabilities stay in logarithms, or on the side of the nearer tail, since Phi(9) rounds to 1.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.special import gamma, gammaln, log_ndtr, ndtr, ndtri, ndtri_exp

Array = NDArray[np.float64]

# Phi(-37.5) is about the smallest normal float; nothing further out has a probability.
LARGEST_U = 37.5

# The trapezoidal rule against the normal density, which converges geometrically.
NODES = np.linspace(-16.0, 16.0, 641)
WEIGHTS = np.exp(-0.5 * NODES**2) / np.exp(-0.5 * NODES**2).sum()


class Marginal(Protocol):
    """One random variable. Both maps work element by element on one-dimensional arrays."""

    def to_physical(self, u: Array) -> Array: ...

    def to_standard(self, x: Array) -> Array:
        """Defined inside the support."""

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


def weibull_cov(shape: float) -> float:
    """Coefficient of variation of a Weibull variable that starts at zero."""
    return math.sqrt(math.expm1(gammaln(1 + 2 / shape) - 2 * gammaln(1 + 1 / shape)))


class Truncated:
    """`parent` given that it lies between two bounds.

    This is the parent's map applied to a truncated standard normal variable v, so it serves
    every distribution, with bounds however far out in a tail.
    """

    def __init__(self, parent: Marginal, lower: float, upper: float) -> None:
        start, end = parent.support()
        self._parent = parent
        self._lower, self._upper = max(lower, start), min(upper, end)
        with np.errstate(all="ignore"):
            v_lower, v_upper = parent.to_standard(np.array([self._lower, self._upper]))
            self._v_lower = v_lower if lower > start else -math.inf
            self._v_upper = v_upper if upper < end else math.inf
            self.log_mass = float(_log_mass(self._v_lower, self._v_upper))

    def to_physical(self, u: Array) -> Array:
        # Phi(v) = Phi(-u) Phi(v_lower) + Phi(u) Phi(v_upper), and likewise Phi(-v).
        left, right = log_ndtr(-u), log_ndtr(u)
        below = np.logaddexp(left + log_ndtr(self._v_lower), right + log_ndtr(self._v_upper))
        above = np.logaddexp(left + log_ndtr(-self._v_lower), right + log_ndtr(-self._v_upper))
        x = self._parent.to_physical(_from_log_tails(below, above))
        return np.clip(x, self._lower, self._upper)

    def to_standard(self, x: Array) -> Array:
        v = np.clip(self._parent.to_standard(x), self._v_lower, self._v_upper)
        below, above = _log_mass(self._v_lower, v), _log_mass(v, self._v_upper)
        return _from_log_tails(below - self.log_mass, above - self.log_mass)

    def support(self) -> tuple[float, float]:
        return self._lower, self._upper

    def moments(self) -> tuple[float, float]:
        x = self.to_physical(NODES)
        mean = float(WEIGHTS @ x)
        std = math.sqrt(WEIGHTS @ (x - mean) ** 2)
        if math.isfinite(self._upper - self._lower):
            return mean, std
        # A heavy tail that is left uncut still has no moments, whatever a finite sum says.
        parent_mean, parent_std = self._parent.moments()
        return (
            mean if math.isfinite(parent_mean) else math.nan,
            std if math.isfinite(parent_std) else math.nan,
        )


def _log_mass(lower: Array | float, upper: Array | float) -> Array:
    """log P[lower < U < upper] for a standard normal U."""
    mirror = np.greater(lower, 0)
    small = log_ndtr(np.where(mirror, -upper, lower))
    large = log_ndtr(np.where(mirror, -lower, upper))
    return np.where(small < large, large + np.log(-np.expm1(small - large)), -np.inf)


def _from_log_tails(below: Array, above: Array) -> Array:
    """The u with log Phi(u) = below and log Phi(-u) = above, from the more precise of the two."""
    u = ndtri_exp(np.minimum(below, above))
    return np.where(below < above, u, -u)
