"""``sweep`` and ``solve_for``: a number of the study that varies, and the inputs at each value."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainValidator, ValidationError

from reliability.inputs.changes import inputs_with, number_at, split_path
from reliability.inputs.common_space import CONSTANT_REACH, common_inputs
from reliability.inputs.marginals.marginal import LARGEST_U, Array
from reliability.inputs.model import InputModel
from reliability.inputs.values import Values
from reliability.parsing.document import first_fault
from reliability.parsing.fields import (
    FieldError,
    Fractions,
    Section,
    inside,
    read_fraction,
    read_numbers,
)

MOST_VALUES = 200
# ``solve_for`` looks for a crossing of the target between each two of so many values.
GRID_SIZE = 11
_BEYOND = 25.0


class SweptValues(Section):
    """``range`` widens the surrogate's, to take in earlier calls at other values."""

    values: Fractions
    range: Fractions = []  # noqa: RUF012 (pydantic copies a default)


def _read_swept(value: Any) -> SweptValues:
    given = value if isinstance(value, Mapping) else {"values": read_numbers(value, read_fraction)}
    swept = SweptValues.model_validate(given)
    if len(set(swept.values)) < len(swept.values):
        raise FieldError("a value is given twice. Keep one.")
    if len(swept.values) > MOST_VALUES:
        raise FieldError(f"more than the limit of {MOST_VALUES} values.")
    if len({*swept.values, *swept.range}) < 2:
        raise FieldError("give two values or more. For one, change the study or use --set.")
    return swept


def _read_bounds(value: Any) -> SweptValues:
    bounds = read_numbers(value, read_fraction)
    if len(bounds) != 2 or bounds[0] >= bounds[1]:
        raise FieldError(f"expected its bounds as [lower, upper], got {value!r:.60}.")
    return SweptValues(values=bounds)


def _one_name(value: Any) -> Any:
    if not isinstance(value, Mapping) or len(value) != 1:
        raise FieldError(
            "expected one name with its numbers, as in {depth: [3, 5]} or {load.mean: [8, 12]}."
        )
    return value


_Swept = Annotated[
    SweptValues, PlainValidator(_read_swept, json_schema_input_type=list[float | str] | SweptValues)
]
_Bounds = Annotated[
    SweptValues,
    PlainValidator(_read_bounds, json_schema_input_type=tuple[float | str, float | str]),
]
SweepSpec = Annotated[dict[str, _Swept], BeforeValidator(_one_name)]
SolveSpec = Annotated[dict[str, _Bounds], BeforeValidator(_one_name)]


class Sweep:
    """``path`` names a constant or a parameter, which the ``stated`` inputs have as ``written``.

    ``values`` are those of a sweep, or a grid between the bounds if it ``solves``. One surrogate
    serves them all, in the space of the ``common`` inputs.
    """

    def __init__(self, path: str, spec: SweptValues, stated: InputModel, *, solves: bool) -> None:
        self.path, self.spec, self.stated, self.solves = path, spec, stated, solves
        self.written = number_at(stated.to_mapping()["variables"], path)
        self.name, keys = split_path(path, stated.specs)
        self.is_constant, self.unit = not keys, None
        if self.is_constant or keys[0] in ("mean", "std", "median", "quantiles", "lower", "upper"):
            self.unit = stated.specs[self.name].unit
        self.values = tuple(spec.values)
        if solves:
            lower, upper = spec.values
            spacing = np.geomspace if 0 < 10 * lower < upper else np.linspace
            inner = (float(f"{x:.12g}") for x in spacing(lower, upper, GRID_SIZE)[1:-1])
            self.values = (lower, *inner, upper)
        taken_in = [*self.values, *spec.range, *[self.written] * (not solves)]
        self.span = min(taken_in), max(taken_in)
        inputs = {value: self._inputs_at(value) for value in taken_in}
        with _explained("for all values at once"):
            self.common, self.moved = common_inputs(self.name, self.span, [*inputs.values()])
        self._cases = {value: Case(self, value, one) for value, one in inputs.items()}

    def at(self, value: float) -> "Case":
        return self._cases.get(value) or Case(self, value, self._inputs_at(value))

    def gap(self, value: float, others: Iterable[float]) -> float:
        """From a constant's value to the nearest of the others, as a share of the whole range."""
        marginal = self.common.variables[self.name].marginal
        own, *scores = marginal.to_standard(np.array([value, *others]))
        return float(np.abs(np.subtract(scores, own)).min(initial=np.inf)) / (2 * CONSTANT_REACH)

    def to_mapping(self) -> dict[str, Any]:
        numbers = self.spec.model_dump() if self.spec.range else list(self.spec.values)
        return {"solve_for" if self.solves else "sweep": {self.path: numbers}}

    def locate_design(self, points: Array) -> tuple[Array, list[Values]]:
        """As ``Case.locate``, for a design in the common space. Each point takes the nearest value.

        A parameter has no axis there, so its design is that of the middle value.
        """
        values = np.sort(self.values)
        chosen = np.full(len(points), values[len(values) // 2])
        if self.is_constant:
            wanted = self.common.values(points, [self.name])[self.name]
            chosen = values[np.abs(wanted[:, None] - values).argmin(1)]
            points = np.delete(points, self.common.axes[self.name], axis=1)
        found = [self.at(x).locate(u[None]) for x, u in zip(chosen.tolist(), points, strict=True)]
        places = np.reshape([place for place, _ in found], (-1, self.common.dimension))
        return places, [inputs for _, (inputs,) in found]

    def _inputs_at(self, value: float) -> InputModel:
        if value == self.written:
            return self.stated
        with _explained(f"at {value:g}"):
            return inputs_with(self.stated, {self.path: value})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sweep):
            return NotImplemented
        return (self.to_mapping(), self.stated) == (other.to_mapping(), other.stated)

    def __hash__(self) -> int:
        return hash(self.path)


@dataclass(frozen=True)
class Case:
    """The ``inputs`` at one swept value, and the map from their space to the common one."""

    sweep: Sweep
    value: float
    inputs: InputModel

    def to_common(self, points: Array) -> Array:
        """The points (n, d) of the common space that have the same physical values."""
        own, sweep = self.inputs, self.sweep
        scores = own.scores_by_name(points, own.names)
        values = own.values_at({name: scores[name] for name in own.with_ancestors(sweep.moved)})
        for name in sweep.moved:
            scores[name] = _finite(sweep.common.variables[name].to_scores(values[name], {}))
        if sweep.is_constant:
            scores[sweep.name] = np.full((1, len(points)), self._score)
        return sweep.common.from_scores(np.vstack([scores[name] for name in sweep.common.names]).T)

    @cached_property
    def _score(self) -> float:
        """Of a constant's value, in the common space."""
        variable = self.sweep.common.variables[self.sweep.name]
        return float(variable.to_scores(np.array([self.value]), {}).item())

    def from_common(self, points: Array, inputs: Sequence[Values]) -> Array:
        """Where calls at these common ``points`` and physical ``inputs`` lie, at this value.

        Those that this case's distributions rule out lie far away, and apart from each other.
        """
        own, common = self.inputs, self.sweep.common
        scores = common.scores_by_name(points, common.names)
        known = own.split(np.reshape([own.row(values) for values in inputs], (-1, own.width)))
        with np.errstate(all="ignore"):
            for name in self.sweep.moved:
                found = own.variables[name].to_scores(known[name], known)
                beyond = np.where(found < 0, -_BEYOND, _BEYOND) + scores[name]
                scores[name] = np.where(np.abs(found) < _BEYOND, found, beyond)
        return own.from_scores(np.vstack([scores[name] for name in own.names]).T)

    def locate(self, points: Array) -> tuple[Array, list[Values]]:
        """The common points, and the inputs that a model gets there, with the value itself."""
        own, sweep = self.inputs, self.sweep
        constant = {sweep.name: self.value} if sweep.is_constant else {}
        named = (own.named(row) | constant for row in own.to_physical(points))
        in_order = [{name: values[name] for name in sweep.common.names} for values in named]
        return self.to_common(points), in_order


def read_sweep(
    sweep: Mapping[str, SweptValues] | None,
    solve_for: Mapping[str, SweptValues] | None,
    stated: InputModel,
) -> Sweep | None:
    """Raises FieldError."""
    if not (given := sweep or solve_for):
        return None
    ((path, spec),) = given.items()
    with inside("sweep" if sweep else "solve_for", path):
        return Sweep(path, spec, stated, solves=not sweep)


def _finite(scores: Array) -> Array:
    return np.nan_to_num(scores, nan=LARGEST_U).clip(-LARGEST_U, LARGEST_U)


@contextmanager
def _explained(when: str) -> Iterator[None]:
    """A fault of other inputs than the study's own is one of the sweep."""
    try:
        yield
    except (FieldError, ValidationError) as error:
        field, message = first_fault(error)
        place = ".".join(map(str, field[1:] if field[:1] == ("variables",) else field))
        raise FieldError(f"{when}, {place}: {message}" if place else message) from None
