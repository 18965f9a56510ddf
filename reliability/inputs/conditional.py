"""Parameters that are formulas: of constants, or of other variables, which makes a condition."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray

from reliability.expressions.expression import Expression, parse_expression
from reliability.expressions.operations import ShapeError
from reliability.inputs.marginals.marginal import Array, Marginal
from reliability.inputs.marginals.parameters import OutOfRange, require
from reliability.inputs.variables import RandomVariable
from reliability.parsing.fields import FieldError

# Numbers (n,) and arrays (k, n) by name, where n may be 1 for all points.
Known = Mapping[str, Array | float]


def parse_formulas(variable: RandomVariable, names: Collection[str]) -> dict[str, Expression]:
    formulas = {}
    for key, text in variable.terms().items():
        if not isinstance(text, str):
            continue
        advice = (
            f"expected a number, got {text!r:.60}. Write it like 1.5 or 2.1e11, with a decimal "
            "point and no unit, or as a formula of other variables"
        )
        try:
            formulas[key] = parse_expression(text, names)
        except FieldError as error:
            raise FieldError(f"{advice}: {error}", key) from None
        # A range such as 10-12 must not pass for arithmetic.
        if not formulas[key].names:
            raise FieldError(f"{advice}.", key)
    return formulas


def evaluate(formulas: Mapping[str, Expression], known: Known) -> dict[str, Array]:
    values = {}
    for key, formula in formulas.items():
        try:
            values[key] = formula.evaluate(known)
        except ShapeError as error:
            raise FieldError(f"{error}.", key) from None
    return values


def first_values(terms: Known) -> dict[str, float]:
    """Each term at the first element and the first point."""
    return {key: float(np.ravel(value)[0]) for key, value in terms.items()}


class Conditional:
    """A distribution whose parameters differ from point to point, or from element to element.

    `typical` holds the constants and the medians. Where the formulas give no distribution, those
    at the medians stand in; a study in which that is likely enough to matter is refused.
    """

    def __init__(
        self,
        variable: RandomVariable,
        fixed: Mapping[str, float],
        formulas: Mapping[str, Expression],
        typical: Known,
    ) -> None:
        for key in formulas:
            if key in ("occurs", "max_of") or variable.distribution in ("poisson", "discrete"):
                raise FieldError("this may depend on constant numbers, but on nothing else.", key)
        self._variable, self._fixed, self._formulas = variable, fixed, formulas
        self._medians = {name: typical[name] for one in formulas.values() for name in one.names}
        self._typical = self._terms({})
        self.size = len(first) if (first := next(iter(self._typical.values()))).ndim > 1 else None
        try:
            self._build(self._typical)
        except OutOfRange as error:
            self._raise_at(self._typical, error.where)

    def marginal(self, known: Known) -> Marginal:
        """The distribution given the `known` parents, with any other parent at its median."""
        return self._with_stand_ins(self._terms(known))[0]

    def first_element(self) -> Marginal:
        """The distribution of the first element, with all parents at their medians."""
        return self._build(first_values(self._typical))

    def undefined(self, known: Known) -> NDArray[np.bool_]:
        """Whether the formulas give no distribution, at each of the n points."""
        return np.asarray(np.atleast_2d(self._with_stand_ins(self._terms(known))[1]).any(0))

    def check(self, known: Known) -> None:
        """Raises FieldError, with what is wrong at the first point without a distribution."""
        terms = self._terms(known)
        if (where := self._with_stand_ins(terms)[1]).any():
            self._raise_at(terms, where)

    def _terms(self, known: Known) -> dict[str, Array]:
        values = evaluate(self._formulas, {**self._medians, **known})
        if len(sizes := {len(value) for value in values.values() if value.ndim > 1}) > 1:
            shown = " and ".join(map(str, sorted(sizes)))
            raise FieldError(f"its parameters are arrays of {shown} elements.")
        arrays = np.broadcast_arrays(*map(np.atleast_1d, values.values()))
        return dict(zip(values, arrays, strict=True))

    def _build(self, terms: Mapping[str, Array | float]) -> Marginal:
        for key, value in terms.items():
            require(np.isfinite(value), lambda: "the formula has no finite value.", key)
        with np.errstate(all="ignore"):
            return self._variable.marginal({**self._fixed, **terms})

    def _with_stand_ins(self, terms: dict[str, Array]) -> tuple[Marginal, NDArray[np.bool_]]:
        undefined = np.zeros(next(iter(terms.values())).shape, bool)
        while True:
            try:
                return self._build(terms), undefined
            except OutOfRange as error:
                # Put the typical terms where this requirement failed, so it cannot fail again.
                undefined |= error.where
                terms = {
                    key: np.where(error.where, self._typical[key], terms[key]) for key in terms
                }

    def _raise_at(self, terms: Mapping[str, Array], where: NDArray[np.bool_]) -> None:
        """Raise the FieldError of the first place in `where`; only scalars can name the cause."""
        at_fault = {key: x[np.broadcast_to(where, x.shape)] for key, x in terms.items()}
        self._build(first_values(at_fault))
        raise FieldError("its parameters give no distribution.")


def fixed_terms(
    variable: RandomVariable, formulas: Mapping[str, Expression], constants: Known
) -> dict[str, float]:
    """The variable's terms that are one number: as written, or by a formula of constants."""
    terms = {key: value for key, value in variable.terms().items() if not isinstance(value, str)}
    of_constants = {key: one for key, one in formulas.items() if one.names <= constants.keys()}
    for key, value in evaluate(of_constants, constants).items():
        if value.ndim < 2:
            require(np.isfinite(value.item()), lambda: "the formula has no finite value.", key)
            terms[key] = value.item()
    return terms
