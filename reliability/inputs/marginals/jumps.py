"""Distributions with atoms: single values that have a probability of their own.

A whole interval of normal scores maps to an atom. Its inverse is that interval's median.
"""

import math
from abc import abstractmethod
from typing import Any, Self

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtri_exp

from reliability.inputs.marginals.marginal import (
    LARGEST_U,
    NODES,
    WEIGHTS,
    Array,
    Marginal,
    Maximum,
    from_log_tails,
    integrated_moments,
    log_mass,
    standardise,
)
from reliability.parsing.fields import FieldError

MOST_LEVELS = 1_000_000
_LEAST_LOG_MASS = -700.0
# A value this close to a level, relative to it, is that level as a table has rounded it.
_SAME_LEVEL = 1e-9
# Larger whole numbers are measures rather than counts, and would overflow NumPy's integers.
_LARGEST_COUNT = 1e6
# Stored points follow the order of the levels, so this ratio is part of their format.
_FAR_RARER = 0.2
# Searches may pass over a level that is this much rarer than one on either side of it.
_SLIVER = 0.05


class Jumping(Marginal):
    """A marginal with `atoms`. It `is_discrete` if it takes no other value."""

    atoms: Array
    is_discrete: bool

    @abstractmethod
    def interval(self, x: Array) -> tuple[Array, Array]:
        """The lowest and the highest score that give each value; NaN if none does."""

    def to_standard(self, x: Array) -> Array:
        return middle(*self.interval(x))

    @property
    def edges(self) -> Array:
        """The scores at which it enters or leaves an atom, in increasing order."""
        ends = np.unique([np.atleast_2d(end)[0] for end in self.interval(self.atoms)])
        return ends[np.isfinite(ends)]

    @property
    def is_count(self) -> bool:
        is_whole = (self.atoms % 1 == 0) & (np.abs(self.atoms) < _LARGEST_COUNT)
        return self.is_discrete and bool(is_whole.all())


def middle(lower: Array, upper: Array) -> Array:
    """The median of a standard normal variable between two scores."""
    with np.errstate(invalid="ignore"):
        below, above = (
            np.logaddexp(log_ndtr(side * lower), log_ndtr(side * upper)) - math.log(2)
            for side in (1, -1)
        )
    return np.where(lower == upper, lower, from_log_tails(below, above))


def normal_scores(marginal: Marginal, x: Array) -> Array:
    """The scores of the values x, under a marginal with or without atoms."""
    return marginal.to_standard(x) if isinstance(marginal, Jumping) else standardise(marginal, x)


def quadrature(marginal: Marginal) -> tuple[Array, Array]:
    """Scores and weights for an expectation; with atoms, a midpoint rule split at their edges."""
    if not isinstance(marginal, Jumping):
        return NODES, WEIGHTS
    ends = np.union1d(np.linspace(-12, 12, 24_001), marginal.edges.clip(-12, 12))
    with np.errstate(divide="ignore"):
        return (ends[:-1] + ends[1:]) / 2, np.exp(log_mass(ends[:-1], ends[1:]))


class Discrete(Jumping):
    """A distribution on distinct `values`, with these log probabilities up to a constant.

    The values rise with the score, unless the rare ones are put in the tails: a rare value between
    two common ones is otherwise a sliver of standard normal space, which no search would find.
    """

    is_discrete = True

    def __init__(self, values: Array, log_masses: Array, *, rare_in_tails: bool = False) -> None:
        order = np.argsort(values)
        order = order[np.isfinite(log_masses[order])]
        if len(order) < 2:
            raise FieldError("fewer than two values are possible. Write a constant as 'K: 1.5'.")
        self.atoms, self._log_masses = values[order], log_masses[order] - logsumexp(log_masses)
        by_score = _rare_in_tails(self._log_masses) if rare_in_tails else np.arange(len(order))
        self._by_score, self._places = self.atoms[by_score], np.argsort(by_score)
        below = np.logaddexp.accumulate(self._log_masses[by_score])[:-1]
        above = np.logaddexp.accumulate(self._log_masses[by_score][::-1])[-2::-1]
        self._ends = np.concatenate([[-np.inf], from_log_tails(below, above), [np.inf]])

    @classmethod
    def tabulated(cls, distribution: Any) -> Self:
        """Tabulate a frozen scipy.stats distribution on the integers until its masses underflow."""
        (start, end), median, reach = distribution.support(), float(distribution.median()), 64
        while 2 * reach <= MOST_LEVELS and math.isfinite(median):
            values = np.arange(max(start, median - reach), min(end, median + reach) + 1.0)
            log_masses = distribution.logpmf(values)
            is_end = (values[[0, -1]] == (start, end)) | (log_masses[[0, -1]] < _LEAST_LOG_MASS)
            if is_end.all():
                kept = log_masses >= _LEAST_LOG_MASS
                return cls(values[kept], log_masses[kept])
            reach *= 2
        raise FieldError(
            f"it has more than the limit of {MOST_LEVELS:,} values. Use a continuous distribution."
        )

    @property
    def probabilities(self) -> Array:
        return np.exp(self._log_masses)

    def between(self, lower: float, upper: float) -> "Discrete":
        """This distribution truncated to these bounds, which are included."""
        kept = (lower <= self.atoms) & (self.atoms <= upper)
        return Discrete(self.atoms[kept], self._log_masses[kept])

    def or_zero(self, occurs: float) -> "Discrete":
        is_zero, present = self.atoms == 0, self._log_masses + math.log(occurs)
        absent = np.logaddexp.reduce(present[is_zero], initial=math.log1p(-occurs))
        return Discrete(np.append(self.atoms[~is_zero], 0), np.append(present[~is_zero], absent))

    def to_physical(self, u: Array) -> Array:
        return self._by_score[np.searchsorted(self._ends[1:-1], u)]

    def interval(self, x: Array) -> tuple[Array, Array]:
        level = np.searchsorted((self.atoms[:-1] + self.atoms[1:]) / 2, x)
        missing = np.where(np.isclose(x, self.atoms[level], _SAME_LEVEL, 0), 0, np.nan)
        place = self._places[level]
        return self._ends[place] + missing, self._ends[place + 1] + missing

    def support(self) -> tuple[float, float]:
        return float(self.atoms[0]), float(self.atoms[-1])

    def moments(self) -> tuple[float, float]:
        mean = float(self.probabilities @ self.atoms)
        return mean, math.sqrt(self.probabilities @ (self.atoms - mean) ** 2)


def _rare_in_tails(log_masses: Array) -> np.ndarray:
    """The order of the levels by score: one that is far rarer than one further out moves out."""
    mode, sides = int(log_masses.argmax()), []
    for outwards in (np.arange(mode)[::-1], np.arange(mode, len(log_masses))):
        own = log_masses[outwards]
        beyond = np.maximum.accumulate(own[::-1])[::-1]
        ranks = np.where(own < beyond + math.log(_FAR_RARER), own, beyond)
        sides.append(outwards[np.argsort(-ranks, kind="stable")])
    return np.concatenate([sides[0][::-1], sides[1]])


def hidden_level(marginal: Jumping) -> float | None:
    """The rarest value, if any, whose scores are a sliver between those of far likelier ones."""
    if not marginal.is_discrete:
        return None
    lower, upper = marginal.interval(marginal.atoms)
    order = np.argsort(lower)
    with np.errstate(divide="ignore"):
        own = log_mass(lower[order], upper[order])
    around = np.minimum(np.maximum.accumulate(own), np.maximum.accumulate(own[::-1])[::-1])
    hidden = np.flatnonzero(own < around + math.log(_SLIVER))
    return float(marginal.atoms[order[hidden[own[hidden].argmin()]]]) if len(hidden) else None


def as_table(marginal: Jumping, *, rare_in_tails: bool) -> Discrete:
    """Any discrete marginal as a `Discrete`, with rising levels or the rare ones in the tails."""
    with np.errstate(divide="ignore"):
        log_masses = log_mass(*marginal.interval(marginal.atoms))
    return Discrete(marginal.atoms, log_masses, rare_in_tails=rare_in_tails)


class Occasional(Jumping):
    """A continuous `parent` with the probability `occurs`, and otherwise zero."""

    is_discrete = False

    def __init__(self, parent: Marginal, occurs: float) -> None:
        self.atoms, self._parent, self._occurs = np.zeros(1), parent, occurs
        self._log_occurs, (start, end) = math.log(occurs), parent.support()
        zero = standardise(parent, np.zeros(1))
        zero = np.where(start >= 0, -np.inf, np.where(end <= 0, np.inf, zero))
        self._lower, self._upper = self._thinned(zero), -self._thinned(-zero)

    def _thinned(self, v: Array) -> Array:
        """The u with Phi(u) = occurs x Phi(v)."""
        return np.asarray(ndtri_exp(self._log_occurs + log_ndtr(v)))

    def to_physical(self, u: Array) -> Array:
        side = np.where(u > self._upper, -1, 1)
        v = side * ndtri_exp(np.minimum(log_ndtr(side * u) - self._log_occurs, 0))
        x = self._parent.to_physical(v.clip(-LARGEST_U, LARGEST_U))
        return np.where((u > self._upper) | (u < self._lower), x, 0.0)

    def interval(self, x: Array) -> tuple[Array, Array]:
        v = standardise(self._parent, x)
        side = np.where(x > 0, -1, 1)
        u = side * self._thinned(side * np.where(np.isfinite(v), v, np.nan))
        # A value far in the parent's near tail must not round into the atom.
        u = np.where(x > 0, np.maximum(u, self._upper + 1e-13), np.minimum(u, self._lower - 1e-13))
        return np.where(x == 0, self._lower, u), np.where(x == 0, self._upper, u)

    def support(self) -> tuple[float, float]:
        start, end = self._parent.support()
        return np.minimum(start, 0.0), np.maximum(end, 0.0)

    def moments(self) -> tuple[float, float]:
        (mean, std), p = self._parent.moments(), self._occurs
        return p * mean, math.sqrt(p * std**2 + p * (1 - p) * mean**2)


class JumpingMaximum(Maximum, Jumping):
    """The largest of several values with atoms."""

    def __init__(self, parent: Jumping, count: float) -> None:
        super().__init__(parent, count)
        self._jumping, self.atoms, self.is_discrete = parent, parent.atoms, parent.is_discrete

    def interval(self, x: Array) -> tuple[Array, Array]:
        lower, upper = map(self.from_parent, self._jumping.interval(x))
        return lower, upper

    def to_standard(self, x: Array) -> Array:
        return middle(*self.interval(x))

    def moments(self) -> tuple[float, float]:
        return integrated_moments(self, *quadrature(self), tails_of=self._parent)


def largest_occurrence(marginal: Marginal, occurs: float, count: float) -> Marginal:
    """The largest of `count` values, each of `marginal` with the probability `occurs`, else 0."""
    if occurs < 1 and isinstance(marginal, Discrete):
        marginal = marginal.or_zero(occurs)
    elif occurs < 1:
        marginal = Occasional(marginal, occurs)
    if count == 1:
        return marginal
    if isinstance(marginal, Jumping):
        return JumpingMaximum(marginal, count)
    return Maximum(marginal, count)
