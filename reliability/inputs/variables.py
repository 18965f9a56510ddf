"""One entry of `variables` as it is written: a constant, or a distribution with its keys."""

import copy
import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    model_validator,
)

from reliability.inputs.dependence.random_field import Autocorrelation, Positions
from reliability.inputs.marginals.distributions import build_marginal, canonical_name, check_keys
from reliability.inputs.marginals.fit import Fit
from reliability.inputs.marginals.frozen import entries_of, is_frozen
from reliability.inputs.marginals.jumps import Discrete, largest_occurrence
from reliability.inputs.marginals.marginal import Marginal, Truncated
from reliability.inputs.marginals.parameters import Parameter, has_arrays, require
from reliability.inputs.marginals.quantiles import from_quantiles
from reliability.parsing.fields import (
    FieldError,
    Fractions,
    Label,
    Number,
    Numbers,
    Section,
    Size,
    compose,
    fold_keys,
    inside,
    read_fraction,
    read_number,
    read_number_or_list,
)

_BOUNDED_BY_NATURE = {"uniform", "beta", "triangular"}
# The keys that hold one number, or a formula in its place, beside a distribution's own.
_TERMS = "mean", "std", "cov", "lower", "upper", "median", "occurs", "max_of"
_SUM_TOLERANCE = 1e-6


def _read_bounds(value: Any) -> Any:
    """Read bounds from a pair or a mapping as [lower, upper], with None for an open side."""
    if isinstance(value, Mapping) and set(bounds := fold_keys(value)) <= {"lower", "upper"}:
        value = [bounds.get("lower"), bounds.get("upper")]
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise FieldError("expected [lower, upper], with null for a side that is left open.")
    open_ends = ("-inf", "-.inf"), ("inf", ".inf")
    return [None if str(side) in end else side for side, end in zip(value, open_ends, strict=True)]


def _number_or_formula(read: Any) -> PlainValidator:
    def read_either(value: Any) -> float | str:
        if isinstance(value, str):
            try:
                float(value.rstrip().removesuffix("%"))
            except ValueError:
                return compose(value).strip()
        return float(read(value))

    return PlainValidator(read_either, json_schema_input_type=float | str)


def _read_quantiles(value: Any) -> dict[str, float]:
    """Read quantiles, keyed by their probability as text, since JSON has only text keys."""
    if not isinstance(value, Mapping) or not value:
        raise FieldError("expected 'probability: value' entries, as in {0.05: 355}.")
    quantiles = {}
    for key, quantile in value.items():
        with inside(str(key)):
            if not 0 < (probability := read_fraction(key)) < 1:
                raise FieldError("a probability lies between 0 and 1. Write 5% as 0.05, or as 5%.")
            if repr(probability) in quantiles:
                raise FieldError("this probability is given twice. Keep one.")
            quantiles[repr(probability)] = read_number(quantile)
    return quantiles


_Term = Annotated[float | str, _number_or_formula(read_number)]
_Share = Annotated[float | str, _number_or_formula(read_fraction)]
_Quantiles = Annotated[
    dict[str, float], PlainValidator(_read_quantiles, json_schema_input_type=dict[Any, float])
]


class Constant(Section):
    """A number or an array without scatter, in the form that takes a unit."""

    value: Annotated[
        float | list[float],
        PlainValidator(read_number_or_list, json_schema_input_type=float | list[float]),
    ]
    unit: Label | None = None
    description: Label | None = None

    def to_mapping(self) -> Any:
        """The bare value, unless it has a unit or a description."""
        given = {key: copy.copy(value) for key, value in self if value is not None}
        return given if len(given) > 1 else given["value"]


class RandomVariable(Section):
    """A distribution. Keys beyond those named here are its own parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, _Term] = Field(init=False)

    distribution: Annotated[str, AfterValidator(canonical_name)]
    mean: _Term | None = None
    std: _Term | None = None
    cov: _Share | None = None
    lower: _Term | None = None
    upper: _Term | None = None
    truncate: (
        Annotated[tuple[Number | None, Number | None], BeforeValidator(_read_bounds)] | None
    ) = None
    median: _Term | None = None
    quantiles: _Quantiles | None = None
    values: Numbers | None = None
    probabilities: Fractions | None = None
    fit: Fit | None = None
    occurs: _Share | None = Field(default=None, description="Its probability; otherwise it is 0")
    max_of: _Term | None = Field(default=None, description="The largest of so many such values")
    size: Size | None = Field(default=None, description="Makes it an array of so many elements")
    autocorrelation: Autocorrelation | None = None
    positions: Positions | None = None
    unit: Label | None = None
    description: Label | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_own_keys(cls, data: Any) -> Any:
        """Refuse a key that the distribution does not take, before its value can raise an error."""
        keys, family = fold_keys(data) if isinstance(data, Mapping) else {}, None
        with suppress(FieldError):
            family = canonical_name(str(keys.get("distribution")))
        if family:
            own = [key for key in keys if key not in cls.model_fields and not key.isdigit()]
            check_keys(family, own, cls.model_fields)
        return data

    def to_mapping(self, *, with_sample: bool = True) -> dict[str, Any]:
        left_out: Any = None if with_sample else {"fit": {"values"}}
        return self.model_dump(mode="json", exclude_none=True, exclude=left_out)

    def terms(self) -> dict[str, float | str]:
        """The keys that hold one number, or a formula in its place."""
        given = {key: getattr(self, key) for key in _TERMS} | (self.model_extra or {})
        return {key: value for key, value in given.items() if value is not None}

    def fitted(self, terms: Mapping[str, float], folder: Path) -> Self:
        """A copy whose `fit` holds its sample and its estimates."""
        assert self.fit
        if varying := sorted(self.terms().keys() - terms.keys()):
            raise FieldError("beside 'fit', this must be one number.", varying[0])
        fixed = self._own(terms) | ({"quantiles": 0.0} if self.quantiles else {})
        with inside("fit"):
            fit = self.fit.resolved(self.distribution, fixed, self.unit, folder)
        return self.model_copy(update={"fit": fit})

    def marginal(self, terms: Mapping[str, Parameter]) -> Marginal:
        """The distribution of one element, given the value of each of its `terms`.

        It is truncated first, then made occasional, and then the largest of many.
        """
        occurs, count = terms.get("occurs", 1.0), terms.get("max_of", 1.0)
        if not 0 < occurs <= 1:
            raise FieldError(f"must be above 0 and at most 1, got {occurs:g}.", "occurs")
        if not count >= 1:
            raise FieldError(f"must be at least 1, got {count:g}.", "max_of")
        marginal = self.parent(terms)
        if bounds := self.bounds(terms):
            marginal = _truncate(marginal, *bounds, has_arrays(*terms.values()))
        return largest_occurrence(marginal, occurs, count)

    def parent(self, terms: Mapping[str, Parameter]) -> Marginal:
        """The distribution that the parameters describe, before truncate, occurs and max_of."""
        parameters = self._own(terms) | ((self.fit and self.fit.estimates) or {})
        quantiles = [(float(key), x) for key, x in (self.quantiles or {}).items()]
        if "median" in parameters:
            quantiles.append((0.5, parameters.pop("median")))
        if self.distribution == "discrete":
            return self._table(bool(parameters or quantiles))
        if self.values or self.probabilities:
            raise FieldError("'values' and 'probabilities' belong to the distribution 'discrete'.")
        try:
            if quantiles:
                parameters = from_quantiles(self.distribution, quantiles, parameters)
            marginal = build_marginal(self.distribution, parameters)
            if not has_arrays(*parameters.values()):
                marginal.moments()
        except ArithmeticError:
            raise FieldError("the parameters overflow a float. Check them and the units.") from None
        return marginal

    def bounds(self, terms: Mapping[str, Parameter]) -> tuple[Parameter, Parameter] | None:
        """The bounds of its truncation, with infinity for an open side; None if it has none."""
        lower, upper = self.truncate or (None, None)
        if self.distribution not in _BOUNDED_BY_NATURE:
            if self.truncate and terms.keys() & {"lower", "upper"}:
                raise FieldError("lower and upper truncate as well. Use one way.", "truncate")
            lower, upper = terms.get("lower", lower), terms.get("upper", upper)
        if lower is None and upper is None:
            return None
        return -math.inf if lower is None else lower, math.inf if upper is None else upper

    def _own(self, terms: Mapping[str, Parameter]) -> dict[str, Parameter]:
        truncating = () if self.distribution in _BOUNDED_BY_NATURE else ("lower", "upper")
        return {key: x for key, x in terms.items() if key not in ("occurs", "max_of", *truncating)}

    def _table(self, has_parameters: bool) -> Discrete:
        if has_parameters or not self.values:
            raise FieldError("discrete takes values, and their probabilities unless all are equal.")
        values = np.array(self.values)
        chances = np.array(self.probabilities or [1 / len(values)] * len(values))
        if len(set(self.values)) < len(values):
            raise FieldError("a value is given twice. Add up its probabilities.", "values")
        if len(chances) != len(values):
            raise FieldError(f"{len(chances)} for {len(values)} values.", "probabilities")
        if chances.min() < 0 or abs(chances.sum() - 1) > _SUM_TOLERANCE:
            # What is missing could be the rare level that decides Pf, so nothing is rescaled.
            raise FieldError(
                f"none may be negative, and they must sum to 1; these sum to {chances.sum():.8g}.",
                "probabilities",
            )
        with np.errstate(divide="ignore"):
            return Discrete(values, np.log(chances))


def _truncate(marginal: Marginal, lower: Parameter, upper: Parameter, varies: bool) -> Marginal:
    require(
        lower < upper, lambda: f"the lower bound ({lower:g}) must be below the upper ({upper:g})."
    )
    if isinstance(marginal, Discrete):
        return marginal.between(lower, upper)

    def is_empty() -> str:
        return f"no probability lies between {lower:g} and {upper:g}. Widen the bounds."

    start, end = marginal.support()
    require((lower < end) & (upper > start), is_empty)
    truncated = Truncated(marginal, lower, upper)
    has_mass = np.isfinite(truncated.log_mass)
    require(has_mass if varies else has_mass.item(), is_empty)
    return truncated


def _read_variable(value: Any) -> Constant | RandomVariable:
    if is_frozen(value):
        value = {"distribution": value}
    if isinstance(value, Mapping):
        keys = fold_keys(value)
        if is_frozen(frozen := keys.get("distribution")):
            del keys["distribution"]
            if twice := sorted(keys.keys() & (entries := entries_of(frozen)).keys()):
                raise FieldError("the frozen distribution sets this. Remove it.", twice[0])
            keys |= entries
        is_constant = "value" in keys and "distribution" not in keys
        return (Constant if is_constant else RandomVariable).model_validate(keys)
    try:
        return Constant(value=read_number_or_list(value))
    except FieldError as error:
        example = "{distribution: normal, mean: 10, std: 1}"
        raise FieldError(f"{error} A random variable is written {example}.") from None


def _check_name(name: str) -> str:
    if not name.isidentifier():
        raise FieldError(
            "a name holds letters, digits and '_', and starts with no digit. Rename it."
        )
    return compose(name)


VariableName = Annotated[str, AfterValidator(_check_name)]
Variable = Annotated[
    Constant | RandomVariable,
    PlainValidator(
        _read_variable, json_schema_input_type=float | list[float] | Constant | RandomVariable
    ),
]
