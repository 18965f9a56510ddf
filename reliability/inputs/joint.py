"""How a study joins its variables: the correlation of their scores, and copulas."""

from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Array
from reliability.errors import suggest
from reliability.inputs.dependence.copulas import Copula, CopulaSpec
from reliability.inputs.dependence.nataf import (
    from_pearson,
    from_ranks,
    hermite_coefficients,
    repaired,
)
from reliability.inputs.random_input import RandomInput
from reliability.parsing.fields import FieldError, inside

Pair = tuple[str, str, float]

# Between two variables that jump, the Hermite series converges only this far.
_REACH_WITH_JUMPS = 0.97
# A repaired matrix keeps this eigenvalue, so that `to_standard` stays well conditioned.
_LEAST_EIGENVALUE = 1e-6


def correlated(pairs: Sequence[Pair]) -> set[str]:
    """The variables that have a coefficient other than 0."""
    return {name for *names, coefficient in pairs if coefficient for name in names}


def check_joinable(name: str, variables: Mapping[str, RandomInput], by_ranks: bool) -> None:
    if name not in variables:
        raise FieldError(f"'{name}' is no random variable.{suggest(name, variables)}")
    variable = variables[name]
    if variable.size:
        raise FieldError(
            f"'{name}' is an array. Give it an 'autocorrelation', or let one of its parameters "
            "depend on the other variable."
        )
    if variable.conditional:
        raise FieldError(
            f"'{name}' depends on {', '.join(variable.parents)} through its parameters, which "
            "state its dependence already."
        )
    if by_ranks and variable.jumps:
        raise FieldError(
            f"'{name}' is discrete or occasional, so its ranks are tied. Give a Pearson "
            "correlation, or let a parameter of the other variable depend on it."
        )


def normal_correlations(
    variables: Mapping[str, RandomInput], kind: str, pairs: Sequence[Pair], listed: bool
) -> dict[tuple[str, str], float]:
    """The correlation of each pair's normal scores. If `listed`, an error names the pair's row."""
    hermite = cache(lambda name: hermite_coefficients(name, variables[name].marginal))
    found: dict[tuple[str, str], float] = {}

    def convert(first: str, second: str, coefficient: float) -> float:
        for name in (first, second):
            check_joinable(name, variables, kind != "pearson")
        if first == second:
            raise FieldError(f"'{first}' is paired with itself. Name two variables.")
        if (first, second) in found or (second, first) in found:
            raise FieldError(f"the pair {first}, {second} is given twice. Keep one.")
        if abs(coefficient) >= 1:
            raise FieldError(
                f"a correlation lies strictly between -1 and 1, got {coefficient:g}. "
                "For full dependence, use one variable in place of both."
            )
        if kind != "pearson":
            return from_ranks(kind, coefficient)
        reach = _REACH_WITH_JUMPS if variables[first].jumps and variables[second].jumps else 1.0
        return from_pearson(hermite(first) * hermite(second), coefficient, reach)

    for row, (first, second, coefficient) in enumerate(pairs):
        with inside(row if listed else f"{first}, {second}"):
            found[first, second] = convert(first, second, coefficient)
    return found


def mixing_factor(
    variables: Mapping[str, RandomInput], correlations: Mapping[tuple[str, str], float]
) -> tuple[Array, str | None]:
    """The lower Cholesky factor (d, d) of the correlation of all scores, and a note on a repair."""
    ends = np.cumsum([0, *(variable.dimension for variable in variables.values())])
    axis, note = dict(zip(variables, ends.tolist(), strict=False)), None
    factor: NDArray[Any] = np.eye(ends[-1])
    for (first, second), value in correlations.items():
        factor[axis[first], axis[second]] = factor[axis[second], axis[first]] = value
    try:
        factor = np.linalg.cholesky(factor) if correlations else factor
    except np.linalg.LinAlgError:
        cure = "Weaken them, and note that a pair which is not listed has correlation 0."
        joined = np.ix_(*[sorted({axis[name] for pair in correlations for name in pair})] * 2)
        factor[joined], note = repaired(factor[joined], cure, _LEAST_EIGENVALUE)
        factor = np.linalg.cholesky(factor)
    for name, variable in variables.items():
        if variable.field and not variable.reduced:
            own = slice(axis[name], axis[name] + variable.dimension)
            factor[own, own] = variable.field.factor
    return np.asarray(factor, dtype=np.float64), note


def build_copulas(
    variables: Mapping[str, RandomInput], specs: Sequence[CopulaSpec], pairs: Sequence[Pair]
) -> dict[str, tuple[str, Copula]]:
    """Each copula with its first variable, under the name of its second variable."""
    taken = correlated(pairs)
    for row, spec in enumerate(specs):
        with inside(row, "variables"):
            for name in spec.variables:
                check_joinable(name, variables, by_ranks=True)
                if name in taken:
                    raise FieldError(
                        f"'{name}' has a correlation or a copula already, and the two do not "
                        "determine one joint distribution. Keep one."
                    )
                taken.add(name)
    return {spec.variables[1]: (spec.variables[0], spec.build()) for spec in specs}
