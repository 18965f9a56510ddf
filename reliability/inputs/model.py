"""The inputs of a study: its constants, and the joint distribution of its random variables."""

from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator

from reliability.arrays import Array
from reliability.inputs.caveats import FittedSample, check_formulas, check_sample
from reliability.inputs.conditional import fixed_terms, parse_formulas
from reliability.inputs.dependence.copulas import CopulaSpec
from reliability.inputs.dependence.correlation import Correlation, Correlations
from reliability.inputs.description import describe_variable
from reliability.inputs.joint import (
    build_copulas,
    check_joinable,
    correlated,
    mixing_factor,
    normal_correlations,
)
from reliability.inputs.random_input import RandomInput, build_input
from reliability.inputs.smooth import SmoothScores
from reliability.inputs.transform import Transform
from reliability.inputs.values import Values, titles_of
from reliability.inputs.variables import Constant, RandomVariable, Variable, VariableName
from reliability.parsing.document import Document
from reliability.parsing.fields import FieldError, Section, compose, inside

MAX_VARIABLES = 1000
MAX_DIMENSION, MAX_WIDTH = 2000, 10_000


class InputsSpec(Section):
    """The keys of a study that describe its inputs."""

    variables: dict[VariableName, Variable]
    correlation: Correlations = Field(
        default=None, description="Of the physical variables; Pearson's unless it has a type"
    )
    copulas: list[CopulaSpec] | None = None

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


class InputModel(Transform):
    """A study's inputs: the transform of its random variables, its constants, and their specs.

    `names` are those of the random variables, and `titles` those of their physical columns, such
    as `R` and `E[0]`. `samples` are those of the fits, and `caveats` what a reader should be told.
    """

    def __init__(self, spec: InputsSpec, folder: Path = Path()) -> None:
        self.specs, self.copulas = dict(spec.variables), spec.copulas or []
        self.constants: dict[str, Any] = {
            name: np.array(one.value) if isinstance(one.value, list) else one.value
            for name, one in self.specs.items()
            if isinstance(one, Constant)
        }
        # The constants in the shapes that formulas take: an array is (k, 1).
        self.constant_terms = {
            name: value[:, None] if np.ndim(value) else value
            for name, value in self.constants.items()
        }
        self.samples: dict[str, FittedSample] = {}
        self.caveats: list[str] = []
        with inside("variables"):
            built = self._build_variables(folder)
        variables = {name: built[name] for name in self.specs if name in built}
        with inside("correlation"):
            cholesky = self._correlate(variables, spec.correlation or [])
        paired = correlated(self.pairs)
        variables |= {name: variables[name].uncorrelated() for name in variables.keys() - paired}
        with inside("copulas"):
            copulas = build_copulas(variables, self.copulas, self.pairs)
        super().__init__(variables, list(built), cholesky, copulas)
        for name in built:
            with inside("variables", name):
                self.caveats += check_formulas(self, name)
        self.all_names = (*self.names, *self.constants)
        self.sizes = {name: one.size for name, one in variables.items()}
        self.sizes |= {name: len(x) if np.ndim(x) else None for name, x in self.constants.items()}
        self.titles = tuple(title for name in self.names for title in self.titles_of(name))
        self._counts = {name for name, one in built.items() if one.jumps and one.jumps.is_count}

    def _build_variables(self, folder: Path) -> dict[str, RandomInput]:
        """Build the random variables, each after those that it depends on."""
        random = {name: one for name, one in self.specs.items() if isinstance(one, RandomVariable)}
        if not random:
            raise FieldError("nothing is random. Give a variable a distribution.")
        formulas, order = {}, TopologicalSorter[str]()
        for name, variable in random.items():
            with inside(name):
                formulas[name] = parse_formulas(variable, self.specs)
            named = {other for formula in formulas[name].values() for other in formula.names}
            order.add(name, *sorted(named & random.keys()))
        try:
            names = list(order.static_order())
        except CycleError as error:
            circle = error.args[1]
            raise FieldError(f"it depends on itself: {' -> '.join(circle)}.", circle[0]) from None
        built: dict[str, RandomInput] = {}
        for name in names:
            with inside(name):
                fixed = fixed_terms(random[name], formulas[name], self.constant_terms)
                variable = self._fitted(name, random[name], fixed, folder)
                varying = {key: one for key, one in formulas[name].items() if key not in fixed}
                built[name] = build_input(
                    name, variable, fixed, varying, self.constant_terms, built
                )
            if (field := built[name].field) and field.note:
                self.caveats.append(f"The autocorrelation of {name} {field.note}")
        if sum(one.size or 1 for one in built.values()) > MAX_WIDTH:
            raise FieldError(f"more than the limit of {MAX_WIDTH:,} random elements.")
        if (dimension := sum(one.dimension for one in built.values())) > MAX_DIMENSION:
            raise FieldError(
                f"{dimension:,} independent numbers, and the limit is {MAX_DIMENSION:,}. Use "
                "fewer elements, or lower a field's variance_kept."
            )
        return built

    def _fitted(
        self, name: str, variable: RandomVariable, fixed: dict[str, float], folder: Path
    ) -> RandomVariable:
        if variable.fit:
            variable = self.specs[name] = variable.fitted(fixed, folder)
        if variable.fit and variable.fit.values:
            sample = FittedSample(name, np.sort(variable.fit.values), variable.parent(fixed))
            self.samples[name] = sample
            self.caveats += check_sample(sample, variable, fixed)
        return variable

    def _correlate(self, variables: Mapping[str, RandomInput], given: Any) -> Array:
        is_bare = not isinstance(given, Correlation)
        correlation = Correlation(pairs=given) if is_bare else given
        for name in correlation.variables or ():
            if name not in variables:
                check_joinable(name, variables, by_ranks=False)
        scalars = [name for name, variable in variables.items() if not variable.size]
        self.correlation_type, self.pairs = correlation.type, correlation.as_pairs(scalars)
        listed = correlation.matrix is None
        with inside(*[] if is_bare else ["pairs" if listed else "matrix"]):
            normal = normal_correlations(variables, correlation.type, self.pairs, listed)
        cholesky, note = mixing_factor(variables, normal)
        if note:
            self.caveats.append(f"The correlation matrix {note}")
        return cholesky

    @classmethod
    def from_mapping(cls, mapping: Mapping[str, Any]) -> Self:
        """Read `variables`, `correlation` and `copulas` as a study file gives them."""
        with Document(mapping).locating_errors():
            return cls(InputsSpec.model_validate(mapping))

    def to_mapping(self, *, with_samples: bool = True) -> dict[str, Any]:
        """The inputs as a study file gives them. A fit keeps its estimates even without samples."""
        variables = {
            name: one.to_mapping(with_sample=with_samples)
            if isinstance(one, RandomVariable)
            else one.to_mapping()
            for name, one in self.specs.items()
        }
        pairs, kind = [list(row) for row in self.pairs], self.correlation_type
        return {
            "variables": variables,
            "correlation": pairs if kind == "pearson" else {"type": kind, "pairs": pairs},
            **({"copulas": [one.model_dump() for one in self.copulas]} if self.copulas else {}),
        }

    @cached_property
    def smooth(self) -> SmoothScores:
        return SmoothScores(self)

    def titles_of(self, name: str) -> list[str]:
        """The titles of a variable's or a constant's columns: `R`, or `E[0]`, `E[1]` and so on."""
        return titles_of(name, self.sizes[name])

    def named(self, row: Array) -> Values:
        """One physical point (width,) as a model gets it: floats, counts as int, and arrays."""
        numbers = row.tolist()
        values: Values = {
            name: row[span].copy() if self.sizes[name] else numbers[span.start]
            for name, span in self.columns.items()
        }
        return values | {name: round(values[name]) for name in self._counts if not self.sizes[name]}

    def row(self, values: Mapping[str, Any]) -> Array:
        """The inverse of `named`."""
        row = np.empty(self.width)
        for name, span in self.columns.items():
            row[span] = values[name]
        return row

    def key(self, values: Mapping[str, Any], names: Sequence[str]) -> tuple[Hashable, ...]:
        """A hashable key that two points share if they agree in the variables `names`."""
        return tuple(tuple(values[name]) if self.sizes[name] else values[name] for name in names)

    def terms(self, x: Array) -> dict[str, Any]:
        """The constants, and the variables at physical points (n, width), for a formula."""
        return self.constant_terms | self.split(x)

    def impossibility(self, row: Array, point: Array, reach: float) -> str | None:
        """Why the physical `row`, whose standard `point` is given, is beyond `reach`; else None."""
        if (within := np.abs(point) <= reach).all():
            return None
        known = self.split(row[None])
        with np.errstate(all="ignore"):
            scores = {
                name: one.to_scores(known[name], known) for name, one in self.variables.items()
            }
        axis = int(within.argmin())
        unlikely = next(name for name, span in self.axes.items() if axis < span.stop)
        name = next((name for name in scores if not np.isfinite(scores[name]).all()), unlikely)
        variable, (lower, upper) = self.variables[name], self._descriptions[name]["support"]
        if np.isfinite(scores[name]).all():
            cause = f"as unlikely as {reach:g} standard deviations from the mean, or more"
        elif variable.conditional and not variable.reduced:
            cause = "outside its distribution's support, given its parameters there"
        elif not ((lower <= known[name]) & (known[name] <= upper)).all():
            cause = f"outside its distribution's support, {lower:g} to {upper:g}"
        elif variable.reduced:
            cause = "outside its field's range: it is rougher than the terms kept can follow"
        else:
            cause = "outside its distribution: it is none of its values"
        if variable.reduced:
            return f"{name} is {cause}"
        at = int(np.nan_to_num(np.abs(scores[name]), nan=np.inf).argmax())
        return f"{self.titles_of(name)[at]} = {known[name].flat[at]} is {cause}"

    def medians(self) -> Values:
        return self.named(self.to_physical(np.zeros((1, self.dimension)))[0])

    def describe(self) -> list[dict[str, Any]]:
        """Each variable as understood, constants included, in the order of the study."""
        return list(self._descriptions.values())

    @cached_property
    def _descriptions(self) -> dict[str, dict[str, Any]]:
        return {name: describe_variable(name, spec, self) for name, spec in self.specs.items()}

    @cached_property
    def means(self) -> Array:
        """The mean of each physical column, (width,)."""
        return self._by_column("mean")

    @cached_property
    def stds(self) -> Array:
        return self._by_column("std")

    def _by_column(self, key: str) -> Array:
        return self.row({name: self._descriptions[name][key] for name in self.names})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, InputModel):
            return NotImplemented
        return self.names == other.names and self.to_mapping() == other.to_mapping()

    def __hash__(self) -> int:
        return hash(self.names)

    def __repr__(self) -> str:
        return f"InputModel({', '.join(self.specs)})"
