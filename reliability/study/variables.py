"""One entry of `variables`: a constant, or a distribution with its parameters and truncation."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, PlainValidator

from reliability.study.distributions import build_marginal, canonical_name
from reliability.study.fields import (
    FieldError,
    Fraction,
    Number,
    Section,
    compose,
    fold_keys,
    read_number,
)
from reliability.study.marginals import Marginal, Truncated

_BOUNDED_BY_NATURE = {"uniform", "beta"}


def _read_bounds(value: Any) -> Any:
    """[lower, upper] from that or from a mapping, with None for a side that is left open."""
    if isinstance(value, Mapping) and set(bounds := fold_keys(value)) <= {"lower", "upper"}:
        value = [bounds.get("lower"), bounds.get("upper")]
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise FieldError("expected [lower, upper], with null for a side that is left open.")
    open_ends = ("-inf", "-.inf"), ("inf", ".inf")
    return [None if str(side) in end else side for side, end in zip(value, open_ends, strict=True)]


class RandomVariable(Section):
    """A distribution. Keys beyond those named here are its own parameters."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number] = Field(init=False)

    distribution: Annotated[str, AfterValidator(canonical_name)]
    mean: Number | None = None
    std: Number | None = None
    cov: Fraction | None = None
    lower: Number | None = None
    upper: Number | None = None
    truncate: (
        Annotated[tuple[Number | None, Number | None], BeforeValidator(_read_bounds)] | None
    ) = None

    def parameters(self) -> dict[str, Any]:
        """Everything given but the name of the distribution, as JSON values."""
        return self.model_dump(mode="json", exclude_none=True, exclude={"distribution"})

    def marginal(self) -> Marginal:
        parameters = self.parameters()
        lower, upper = parameters.pop("truncate", (None, None))
        if self.distribution not in _BOUNDED_BY_NATURE:
            if self.truncate and parameters.keys() & {"lower", "upper"}:
                raise FieldError("lower and upper truncate as well. Use one way.", "truncate")
            lower, upper = parameters.pop("lower", lower), parameters.pop("upper", upper)
        try:
            marginal = build_marginal(self.distribution, parameters)
            marginal.moments()
        except ArithmeticError:
            raise FieldError("the parameters overflow a float. Check them and the units.") from None
        if lower is None and upper is None:
            return marginal
        return _truncate(
            marginal, -math.inf if lower is None else lower, math.inf if upper is None else upper
        )


def _truncate(marginal: Marginal, lower: float, upper: float) -> Marginal:
    if lower >= upper:
        raise FieldError(f"the lower bound ({lower:g}) must be below the upper ({upper:g}).")
    start, end = marginal.support()
    if lower < end and upper > start:
        truncated = Truncated(marginal, lower, upper)
        if math.isfinite(truncated.log_mass):
            return truncated
    raise FieldError(f"no probability lies between {lower:g} and {upper:g}. Widen the bounds.")


def _read_variable(value: Any) -> float | RandomVariable:
    if isinstance(value, Mapping):
        return RandomVariable.model_validate(value)
    try:
        return read_number(value)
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
    float | RandomVariable,
    PlainValidator(_read_variable, json_schema_input_type=float | RandomVariable),
]
