"""One random variable, ready for use: from its normal scores to its values, and back."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from reliability.expressions.expression import Expression
from reliability.inputs.conditional import Conditional, Known
from reliability.inputs.dependence.nataf import hermite_coefficients
from reliability.inputs.dependence.random_field import RandomField, build_field, locate_elements
from reliability.inputs.marginals.jumps import Jumping, as_table, normal_scores
from reliability.inputs.marginals.marginal import Array, Marginal
from reliability.inputs.variables import RandomVariable
from reliability.parsing.fields import MAX_SIZE, FieldError, inside


@dataclass(frozen=True)
class RandomInput:
    """A random number, or an array of `size` elements, whose parameters may follow its `parents`.

    If it has a `conditional`, `marginal` is the distribution at the parents' medians.
    """

    marginal: Marginal
    size: int | None = None
    conditional: Conditional | None = None
    parents: tuple[str, ...] = ()
    field: RandomField | None = None

    @property
    def reduced(self) -> RandomField | None:
        return self.field if self.field and self.field.is_reduced else None

    @property
    def jumps(self) -> Jumping | None:
        return self.marginal if isinstance(self.marginal, Jumping) else None

    @property
    def dimension(self) -> int:
        """The number r of its scores: one for each element, or each term of a reduced field."""
        return self.field.factor.shape[1] if self.field else self.size or 1

    def uncorrelated(self) -> "RandomInput":
        """This variable with its rare levels moved to the tails. Valid only without correlation."""
        if not (self.jumps and self.jumps.is_discrete):
            return self
        return replace(self, marginal=as_table(self.jumps, rare_in_tails=True))

    def to_physical(self, scores: Array, known: Known) -> Array:
        """Values (n,) or (k, n) from scores (r, n), given the parents among the `known`."""
        marginal = self._given(known)
        if self.size is None:
            return marginal.to_physical(scores[0])
        return marginal.to_physical(field.factor @ scores if (field := self.reduced) else scores)

    def to_scores(self, x: Array, known: Known) -> Array:
        scores = normal_scores(self._given(known), x)
        return field.terms(scores) if (field := self.reduced) else np.atleast_2d(scores)

    def misses(self, x: Array, known: Known) -> Array:
        """How far a reduced field's nearest terms stay from these values, in normal scores."""
        assert self.reduced
        return self.reduced.nearest(normal_scores(self._given(known), x))[1]

    def median(self, known: Known, count: int = 1) -> Array:
        return self.to_physical(np.zeros((self.dimension, count)), known)

    def _given(self, known: Known) -> Marginal:
        return self.conditional.marginal(known) if self.conditional else self.marginal


def build_input(
    name: str,
    variable: RandomVariable,
    fixed: Mapping[str, float],
    formulas: Mapping[str, Expression],
    constants: Known,
    earlier: Mapping[str, RandomInput],
) -> RandomInput:
    """Build a variable from its `fixed` terms and its `formulas`, which may name `earlier` ones."""
    named = {other for formula in formulas.values() for other in formula.names}
    parents, conditional = tuple(other for other in earlier if other in named), None
    if formulas:
        conditional = Conditional(variable, fixed, formulas, _at_score(0, earlier, constants))
    marginal = conditional.marginal({}) if conditional else variable.marginal(fixed)
    size, field, correlation = variable.size, None, variable.autocorrelation
    if correlation:
        if variable.positions and correlation.positions:
            raise FieldError("given twice. Keep one.", "positions")
        places = locate_elements(variable.positions or correlation.positions, size, constants)
        size = len(places)
        with inside("autocorrelation"):
            if size > MAX_SIZE:
                raise FieldError(f"more than the limit of {MAX_SIZE:,} positions.")
            if isinstance(marginal, Jumping):
                raise FieldError("the elements of a discrete or occasional array are independent.")
            if conditional:
                given = [_at_score(score, earlier, constants) for score in (0, -2, 2)]
                hermite = _common_shape(name, conditional, given)
            else:
                hermite = hermite_coefficients(name, marginal)
            field = build_field(correlation, places, hermite)
    elif variable.positions:
        raise FieldError("they serve only an 'autocorrelation'. Add one.", "positions")
    if conditional and conditional.size not in (None, size):
        raise FieldError(
            f"its parameters are arrays of {conditional.size} elements. Give it that 'size'."
        )
    return RandomInput(marginal, size, conditional, parents, field)


def _at_score(score: float, variables: Mapping[str, RandomInput], constants: Known) -> Known:
    known = dict(constants)
    for name, variable in variables.items():
        known[name] = variable.to_physical(np.full((variable.dimension, 1), score), known)
    return known


def _common_shape(name: str, conditional: Conditional, given: list[Known]) -> Array:
    """The elements' common Hermite coefficients, which exist if formulas only shift or scale."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(9)
    shapes = []
    for known in given:
        marginal = conditional.marginal(known)
        x = np.array([marginal.to_physical(np.array([node])).ravel() for node in nodes]).T
        x -= (x @ weights / weights.sum())[:, None]
        shapes.append(x / np.linalg.norm(x, axis=1, keepdims=True))
    if not np.allclose(np.vstack(shapes), shapes[0][0], atol=1e-5):
        raise FieldError(
            "the formulas change the shape of this distribution, and with it the field. Let them "
            "only shift or scale it, as a mean beside a fixed cov does."
        )
    return hermite_coefficients(name, conditional.first_element())
