"""A small change of one variable's mean or standard deviation, as a move of standard points.

The point u gives x(u; theta + h) under the changed distribution. The surrogate knows only the
study's own, so the move takes u to the point that gives the same x under that. All other scores
stay, which holds the copula and lets conditional variables follow their parents.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.inputs.conditional import (
    Known,
    evaluate,
    first_values,
    fixed_terms,
    parse_formulas,
)
from reliability.inputs.marginals.distributions import build_marginal
from reliability.inputs.marginals.jumps import largest_occurrence, normal_scores
from reliability.inputs.marginals.marginal import Marginal, Truncated, standardise
from reliability.inputs.marginals.parameters import OutOfRange, Parameter, has_arrays
from reliability.inputs.variables import RandomVariable
from reliability.parsing.fields import FieldError

Moment = Literal["mean", "std"]

# The step h, in standard deviations. Where a heavy tail makes those far wider than the central 68%
# of the values, it is in that width instead, down to the least step.
_STEP, _LEAST_STEP = 0.02, 0.001
# These keep their bounds and change their shape. All others shift and stretch.
_RESHAPED = {
    "lognormal": (),
    "weibull": ("loc",),
    "frechet": ("loc",),
    "gamma": ("loc",),
    "beta": ("lower", "upper"),
}
# The share of a change that the terms of a reduced field may fail to express.
_MOST_MISSED = 0.2
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


class NoDerivative(Exception):
    """A sensitivity does not exist. The message says why, and can follow "Not defined: "."""


@dataclass(frozen=True)
class _Stretched:
    """shift + factor x, where x follows ``parent``."""

    parent: Marginal
    shift: Parameter
    factor: Parameter

    def to_physical(self, u: Array) -> Array:
        return np.asarray(self.shift + self.factor * self.parent.to_physical(u))

    def to_standard(self, x: Array) -> Array:
        return standardise(self.parent, (x - self.shift) / self.factor)

    def support(self) -> tuple[Parameter, Parameter]:
        lower, upper = self.parent.support()
        return self.shift + self.factor * lower, self.shift + self.factor * upper

    def moments(self) -> tuple[Parameter, Parameter]:
        mean, std = self.parent.moments()
        return self.shift + self.factor * mean, self.factor * std


class MovedMoments:
    """Moves the moments of one variable's distribution, as it is before truncate, occurs or max_of.

    ``mean`` and ``std`` are that distribution's: at the parents' medians, and averaged over the
    elements, where its parameters are formulas. ``step`` is h. Raises NoDerivative.
    """

    def __init__(self, name: str, inputs: InputModel) -> None:
        self._name, self._inputs, self._variable = name, inputs, inputs.variables[name]
        spec, jumps = inputs.specs[name], self._variable.jumps
        assert isinstance(spec, RandomVariable)
        if jumps and jumps.is_discrete:
            raise NoDerivative("it is discrete")
        formulas = parse_formulas(spec, inputs.specs)
        self._spec, self._fixed = spec, fixed_terms(spec, formulas, inputs.constant_terms)
        self._formulas = {key: one for key, one in formulas.items() if key not in self._fixed}
        medians = inputs.values(np.zeros((1, inputs.dimension)), [name, *self._variable.parents])
        terms = self._terms(medians)
        # Quadrature gives finite moments for any tail, so test the first element's exact ones.
        if not np.isfinite(spec.parent(first_values(terms)).moments()).all():
            raise NoDerivative("it has no finite standard deviation")
        parent, mean, std = self._stated(terms)
        self.mean, self.std = float(np.mean(mean)), float(np.mean(std))
        lower, upper = (parent.to_physical(np.array([[score]])) for score in (-1.0, 1.0))
        width = min(self.std, float(np.mean(upper - lower)))
        self.step = max(_STEP * width, _LEAST_STEP * self.std)
        self._unconditional: dict[Moment, list[Marginal]] = {}

    def points(self, scores: Array, moment: Moment) -> Array:
        """The points (2, n, d) for a step up and a step down, from their scores (n, d)."""
        inputs, variable, axes = self._inputs, self._variable, self._inputs.axes[self._name]
        earlier = inputs.with_ancestors(variable.parents)
        known = inputs.values_at({name: scores.T[inputs.axes[name]] for name in earlier})
        own = variable.conditional.marginal(known) if variable.conditional else variable.marginal
        field = variable.reduced
        before = field.factor @ scores.T[axes] if field else scores.T[axes]
        moved = []
        for after in _scores_under(own, self._marginals(known, moment), before):
            change = after - before
            if field:
                terms, misses = field.nearest(change)
                if np.mean(misses**2) > _MOST_MISSED**2 * np.mean(change**2):
                    raise NoDerivative("the terms that its field keeps cannot express the change")
                change = terms
            changed = scores.copy()
            changed[:, axes] += change.T
            moved.append(inputs.from_scores(changed))
        return np.array(moved)

    def _terms(self, known: Known) -> dict[str, Parameter]:
        values = evaluate(self._formulas, {**self._inputs.constant_terms, **known})
        return {**self._fixed, **{key: np.atleast_2d(value) for key, value in values.items()}}

    def _stated(self, terms: dict[str, Parameter]) -> tuple[Marginal, Parameter, Parameter]:
        parent = self._spec.parent(terms)
        if not has_arrays(*terms.values()):
            return parent, *parent.moments()
        x = np.array([parent.to_physical(np.array([[node]])) for node in _NODES])
        mean = np.average(x, axis=0, weights=_WEIGHTS)
        return parent, mean, np.sqrt(np.average((x - mean) ** 2, axis=0, weights=_WEIGHTS))

    def _marginals(self, known: Known, moment: Moment) -> list[Marginal]:
        if moment in self._unconditional:
            return self._unconditional[moment]
        terms = self._terms(known)
        try:
            parent, mean, std = self._stated(terms)
            marginals = []
            for step in (self.step, -self.step):
                wanted = (mean + step, std) if moment == "mean" else (mean, std + step)
                marginals.append(self._finished(self._refitted(parent, mean, std, *wanted), terms))
        except (FieldError, OutOfRange):
            raise NoDerivative("a small change leaves the range of its distribution") from None
        if not self._variable.parents:
            self._unconditional[moment] = marginals
        return marginals

    def _refitted(
        self, parent: Marginal, mean: Parameter, std: Parameter, to_mean: Parameter, to: Parameter
    ) -> Marginal:
        family = self._spec.distribution
        if family in _RESHAPED:
            bounds = dict(zip(_RESHAPED[family], parent.support(), strict=False))
            return build_marginal(family, {"mean": to_mean, "std": to, **bounds})
        if not np.all(to > 0):
            raise FieldError("must be positive.", "std")
        return _Stretched(parent, to_mean - mean * to / std, to / std)

    def _finished(self, marginal: Marginal, terms: dict[str, Parameter]) -> Marginal:
        """Apply the variable's own truncation, occurrence and maximum to ``marginal``."""
        if bounds := self._spec.bounds(terms):
            marginal = Truncated(marginal, *bounds)
        return largest_occurrence(marginal, terms.get("occurs", 1.0), terms.get("max_of", 1.0))


def _scores_under(own: Marginal, changed: list[Marginal], scores: Array) -> Array:
    """The scores (2, k, n) under ``own`` of the values that the two changed marginals give.

    Where one value would leave the support, both move back by its step. The difference is then
    one-sided, and as wide as before.
    """

    def standard(values: Array) -> Array:
        return np.array([np.where(one == x, scores, normal_scores(own, one)) for one in values])

    with np.errstate(all="ignore"):
        x = own.to_physical(scores)
        pair = np.array([marginal.to_physical(scores) for marginal in changed])
        moved = standard(pair)
        if (outside := ~np.isfinite(moved)).any():
            moved = standard(np.where(outside, x, pair - ((pair - x) * outside).sum(0)))
    if not np.isfinite(moved).all():
        raise NoDerivative("failure lies where its distribution leaves no room for a change")
    return moved
