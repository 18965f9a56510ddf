"""The joint distribution of the inputs, and its map to and from standard normal space."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field, field_validator
from scipy.linalg import solve_triangular
from scipy.special import ndtri

from reliability.study.document import Document
from reliability.study.fields import FieldError, Fraction, Section, compose, inside
from reliability.study.marginals import LARGEST_U, Array, Marginal
from reliability.study.nataf import nataf_cholesky
from reliability.study.variables import RandomVariable, Variable, VariableName

MAX_VARIABLES = 1000
_POINTS_AT_ONCE = 4096  # a transposed block of this size stays in the cache


def _check_triple(row: Any) -> Any:
    if not isinstance(row, list | tuple) or len(row) != 3:
        raise FieldError("expected [name, name, coefficient], as in 'correlation: [[R, S, 0.3]]'.")
    return [compose(item) if isinstance(item, str) else item for item in row]


class InputsSpec(Section):
    """The keys of a study that describe its inputs."""

    variables: dict[VariableName, Variable]
    correlation: (
        list[Annotated[tuple[str, str, Fraction], BeforeValidator(_check_triple)]] | None
    ) = Field(default=None, description="Pearson correlations of the physical variables")

    @field_validator("variables", mode="before")
    @classmethod
    def _check_names(cls, variables: Any) -> Any:
        names = list(variables) if isinstance(variables, Mapping) else []
        if len(names) > MAX_VARIABLES:
            raise FieldError(f"more than the limit of {MAX_VARIABLES} variables.")
        first: dict[str, Any] = {}
        for name in names:
            if first.setdefault(compose(str(name)), name) != name:
                raise FieldError(f"'{name}' is given twice. Keep one.", str(name))
        return variables


class InputModel:
    """Random variables joined by the Nataf model, and constants.

    Points have one column for each of `names`, the random variables in the order of the study.
    """

    def __init__(self, spec: InputsSpec) -> None:
        self._variables = spec.variables
        self._correlation = spec.correlation or []
        self._marginals: dict[str, Marginal] = {}
        self.constants: dict[str, float] = {}
        for name, variable in spec.variables.items():
            if isinstance(variable, RandomVariable):
                with inside("variables", name):
                    self._marginals[name] = variable.marginal()
            else:
                self.constants[name] = variable
        if not self._marginals:
            raise FieldError("nothing is random. Give a variable a distribution.", "variables")
        self.names = tuple(self._marginals)
        self.all_names = (*self.names, *self.constants)
        self.dimension = len(self.names)
        self.means, self.stds = np.array([m.moments() for m in self._marginals.values()]).T
        with inside("correlation"):
            self.cholesky = nataf_cholesky(self._marginals, self._correlation)

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> Self:
        """Read `variables` and `correlation` as a study file gives them."""
        with Document(mapping).locating_errors():
            return cls(InputsSpec.model_validate(mapping))

    def to_mapping(self) -> dict[str, Any]:
        variables = {
            name: {"distribution": variable.distribution, **variable.parameters()}
            if isinstance(variable, RandomVariable)
            else variable
            for name, variable in self._variables.items()
        }
        return {"variables": variables, "correlation": [list(row) for row in self._correlation]}

    def to_physical(self, u: ArrayLike) -> Array:
        """Physical values (n, d) of independent standard normal points (n, d)."""
        points = self._as_points(u)
        x = np.empty(points.shape)
        for start in range(0, len(points), _POINTS_AT_ONCE):
            block = slice(start, start + _POINTS_AT_ONCE)
            rows = self.cholesky @ points[block].T if self._correlation else points[block].T.copy()
            for row, marginal in zip(rows, self._marginals.values(), strict=True):
                row[:] = marginal.to_physical(row)
            x[block] = rows.T
        return x

    def medians(self) -> dict[str, float]:
        row = self.to_physical(np.zeros((1, self.dimension)))[0]
        return dict(zip(self.names, row.tolist(), strict=True))

    def columns(self, u: Array, names: Sequence[str]) -> dict[str, Array]:
        """The physical values (n,) of these variables only."""
        scores = self.cholesky[[self.names.index(name) for name in names]] @ u.T
        return {
            name: self._marginals[name].to_physical(row)
            for name, row in zip(names, scores, strict=True)
        }

    def to_standard(self, x: ArrayLike) -> Array:
        """The inverse of `to_physical`.

        Finite inside the support and on its bounds; +-inf or NaN in the row of a point outside.
        """
        columns = zip(self._marginals.values(), self._as_points(x).T, strict=True)
        rows = np.array([_standardise(marginal, column) for marginal, column in columns])
        if self._correlation:
            rows = solve_triangular(self.cholesky, rows, lower=True, check_finite=False)
        return np.ascontiguousarray(rows.T)

    def describe(self) -> list[dict[str, Any]]:
        """Each variable as understood, constants included, in the order of the study.

        `mean` and `std` are those after truncation, `support` is a pair that may be infinite, and
        `quantiles` is the pair at 0.1% and 99.9%.
        """
        return [self._describe(name, variable) for name, variable in self._variables.items()]

    def _describe(self, name: str, variable: float | RandomVariable) -> dict[str, Any]:
        if isinstance(variable, RandomVariable):
            marginal = self._marginals[name]
            distribution, parameters = variable.distribution, variable.parameters()
            (mean, std), support = marginal.moments(), marginal.support()
            quantiles = tuple(marginal.to_physical(ndtri([0.001, 0.999])).tolist())
        else:
            distribution, parameters, mean, std = "constant", {}, variable, 0.0
            support = quantiles = (variable, variable)
        return {
            "name": name,
            "distribution": distribution,
            "mean": mean,
            "std": std,
            "parameters": parameters,
            "support": support,
            "quantiles": quantiles,
        }

    def _as_points(self, values: ArrayLike) -> Array:
        points = np.asarray(values, dtype=np.float64)
        if points.ndim != 2 or points.shape[1] != self.dimension:
            raise ValueError(f"expected points of shape (n, {self.dimension}), got {points.shape}")
        return points

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, InputModel):
            return NotImplemented
        return self.names == other.names and self.to_mapping() == other.to_mapping()

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        return f"InputModel({', '.join(self._variables)})"


def _standardise(marginal: Marginal, x: Array) -> Array:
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
