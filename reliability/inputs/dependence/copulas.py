"""Archimedean copulas of two variables, as Rosenblatt transforms of their normal scores.

With z1 and z2 the scores, w is that of P[Z2 <= z2 | z1], and is independent of z1. The formulas
(Joe 2014, Dependence Modeling with Copulas, ch. 4) are arranged in a = -log Phi(z1),
b = -log Phi(z2) and q = -log Phi(w), which keep their precision in both tails.
"""

from dataclasses import dataclass
from typing import Annotated, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import exprel, log_expit, log_ndtr, ndtr, ndtri, ndtri_exp

from reliability.inputs.marginals.marginal import Array, from_log_tails
from reliability.parsing.fields import AnyCase, FieldError, Fraction, Names, Section

# Scores are clipped here, so that a product of two tail probabilities does not underflow.
_REACH = 26.0


class Copula(Protocol):
    def second(self, first: Array, w: Array) -> Array:
        """The second variable's score z2, from the first's, z1, and the independent score w."""

    def independent(self, first: Array, second: Array) -> Array:
        """The independent score w, from the two variables' scores z1 and z2."""


def _minus_log(score: Array) -> Array:
    return np.asarray(-log_ndtr(score.clip(-_REACH, _REACH)))


def _log_expm1(x: Array) -> Array:
    return x + np.log(-np.expm1(-x))


@dataclass(frozen=True)
class GumbelCopula:
    """Large values go together. With t = log(a^theta + b^theta) / theta - log a,
    q = a (e^t - 1) + (theta - 1) t.
    """

    theta: float

    def second(self, first: Array, w: Array) -> Array:
        a, q, slope = _minus_log(first), _minus_log(w), self.theta - 1
        # q is convex in t, so Newton's method descends from this upper bound to the root.
        t = np.minimum(q / (a + slope), np.log1p(q / a))
        for _ in range(60):
            step = (a * np.expm1(t) + slope * t - q) / (a * np.exp(t) + slope)
            t = t - step
            if not (step > 1e-9 * t).any():
                break
        return np.asarray(ndtri_exp(-a * np.exp(_log_expm1(self.theta * t) / self.theta)))

    def independent(self, first: Array, second: Array) -> Array:
        a, b = _minus_log(first), _minus_log(second)
        t = np.logaddexp(0, self.theta * np.log(b / a)) / self.theta
        return np.asarray(ndtri_exp(-a * np.expm1(t) - (self.theta - 1) * t))


@dataclass(frozen=True)
class ClaytonCopula:
    """Small values go together. e^(theta q / (1 + theta)) - 1 = e^(-theta a) (e^(theta b) - 1)."""

    theta: float

    def second(self, first: Array, w: Array) -> Array:
        a, q, theta = _minus_log(first), _minus_log(w), self.theta
        b = np.logaddexp(0, theta * a + _log_expm1(q * theta / (1 + theta))) / theta
        return np.asarray(ndtri_exp(-b))

    def independent(self, first: Array, second: Array) -> Array:
        a, b, theta = _minus_log(first), _minus_log(second), self.theta
        q = np.logaddexp(0, _log_expm1(theta * b) - theta * a) * (1 + theta) / theta
        return np.asarray(ndtri_exp(-q))


@dataclass(frozen=True)
class FrankCopula:
    """Neither tail goes together. With u = Phi(sign z1) and v = Phi(z2), the odds of Phi(w) are
    e^(theta (v - u)) (1 - e^(-theta v)) / (1 - e^(-theta (1 - v))).
    """

    theta: float
    sign: float

    def second(self, first: Array, w: Array) -> Array:
        log_odds, theta = log_ndtr(w) - log_ndtr(-w), self.theta

        def tail(side: int) -> Array:
            m = side * log_odds + theta * ndtr(side * self.sign * first)
            exponent = m + np.log(-np.expm1(-theta)) - np.logaddexp(0, m - theta)
            return np.asarray(np.logaddexp(0, exponent) / theta)

        below, above = tail(1), tail(-1)
        return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above).clip(1e-300))

    def independent(self, first: Array, second: Array) -> Array:
        theta, score = self.theta, second.clip(-_REACH, _REACH)
        log_odds = theta * (ndtr(score) - ndtr(self.sign * first))
        log_odds += np.log(np.expm1(-theta * ndtr(score)) / np.expm1(-theta * ndtr(-score)))
        return from_log_tails(log_expit(log_odds), log_expit(-log_odds))


def _frank_tau(theta: float) -> float:
    """1 - 4 (1 - D(theta)) / theta, with Debye's function D."""
    if theta < 1e-3:
        return theta / 9
    debye = quad(lambda t: 1 / exprel(t), 0, min(theta, 100.0))[0] / theta
    return float(1 - 4 * (1 - debye) / theta)


class CopulaSpec(Section):
    """Joins two variables. `tau` is Kendall's."""

    family: Annotated[Literal["gumbel", "clayton", "frank"], AnyCase]
    variables: Names
    tau: Annotated[Fraction, Field(ge=-0.99, le=0.99)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.variables) != 2:
            raise FieldError("a copula joins two different variables.", "variables")
        if self.tau == 0:
            raise FieldError("0 is independence. Remove this copula.", "tau")
        if self.tau < 0 and self.family != "frank":
            raise FieldError(f"the {self.family} copula has no negative tau. Use frank.", "tau")
        return self

    def build(self) -> Copula:
        if self.family == "gumbel":
            return GumbelCopula(1 / (1 - self.tau))
        if self.family == "clayton":
            return ClaytonCopula(2 * self.tau / (1 - self.tau))
        theta = brentq(lambda theta: _frank_tau(theta) - abs(self.tau), 0, 1e3, xtol=1e-300)
        return FrankCopula(theta, np.sign(self.tau))
