"""From a model's outputs to the margin of each component of g."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reliability.arrays import MOST_ELEMENTS, Array, Outputs, too_many_elements
from reliability.errors import StudyError, suggest
from reliability.expressions.expression import Expression
from reliability.expressions.operations import Operation, ShapeError, is_array
from reliability.parsing.fields import FieldError, inside
from reliability.study.limit_state import SCALAR_COMPONENT, LimitState
from reliability.study.study import Study


class Margins:
    """The `expression` of a limit state; without one, each output is a component as it stands.

    A StudyError from here is a fault of the study, and says nothing about the point.
    """

    def __init__(self, spec: LimitState, study: Study) -> None:
        self._spec, self._study = spec, study
        self._variables = study.space.all_names
        self.components = {} if spec.expression is None else spec.components(self._variables)
        self.responses = spec.responses(self._variables)

    def at_point(
        self, inputs: Mapping[str, Any], outputs: Outputs, matches: Mapping[str, int]
    ) -> dict[str, float]:
        """The margins of one call, NaN or infinite where the formula is.

        `matches` has the number of matches of each pattern of which only the last was read.
        """
        point = self._study.space.row(inputs)[None]
        columns = {name: np.asarray(value)[..., None] for name, value in outputs.items()}
        return {name: value.item() for name, value in self.at(point, columns, matches).items()}

    def at(
        self, points: Array, outputs: Mapping[str, Array], matches: Mapping[str, int]
    ) -> dict[str, Array]:
        """Margins (n,) at physical points (n, width), from numbers (n,) and arrays (k, n).

        An array of margins is a series system, and so counts as its least element.
        """
        try:
            size = sum(value.size for value in outputs.values()) // len(points)
            if size > MOST_ELEMENTS:
                raise FieldError(too_many_elements(f"the model gave {size:,} numbers"))
            margins = self._evaluate(points, outputs, matches) if self.components else outputs
            self._check_system(margins)
        except FieldError as error:
            raise self.fault(error) from None
        return {
            name: np.broadcast_to(_least(margin), len(points)) for name, margin in margins.items()
        }

    def fault(self, error: FieldError) -> StudyError:
        """The error, placed in this limit state's block of the study."""
        return self._study.error((self._study.block_of(self._spec), *error.field), str(error))

    def _evaluate(
        self, points: Array, outputs: Mapping[str, Array], matches: Mapping[str, int]
    ) -> dict[str, Array]:
        values = self._study.space.terms(points) | dict(outputs)
        self._check_names(outputs)
        margins = {}
        for name, expression in self.components.items():
            with inside("expression", *[name] * isinstance(self._spec.expression, dict)):
                try:
                    if matches:
                        _check_reductions(expression, values, matches)
                    margins[name] = expression.evaluate(values)
                except ShapeError as error:
                    if not outputs:
                        raise FieldError(f"{error}.") from None
                    shapes = _describe_shapes(outputs, expression.names)
                    raise FieldError(f"{error}. The model gave {shapes}.") from None
        return margins

    def _check_names(self, outputs: Mapping[str, Array]) -> None:
        for name in outputs:
            if name in self._variables or (name == "pi" and name not in self._spec.outputs):
                meaning = "a variable" if name in self._variables else "a constant of formulas"
                raise FieldError(f"the model's output '{name}' is also {meaning}. Rename one.")
        for name in self.responses:
            if name in outputs:
                continue
            if list(outputs) == [SCALAR_COMPONENT]:
                hint = f" It gave one value, which is named g. Return {{'{name}': ...}}."
            else:
                hint = suggest(name, [*outputs, *self._variables])
            raise FieldError(
                f"'{name}' is neither a variable nor an output of the model.{hint}", "expression"
            )

    def _check_system(self, margins: Mapping[str, Array]) -> None:
        is_one_array = len(margins) == 1 and all(map(is_array, margins.values()))
        if is_one_array and self._spec.system.structure == "parallel":
            raise FieldError(
                "the only component is an array, and the elements of an array are in series. For "
                "elements in parallel, take max(...) of it; otherwise remove 'parallel'.",
                "system",
            )


def _describe_shapes(outputs: Mapping[str, Array], names: set[str]) -> str:
    shapes = (
        f"{name} with {len(value)} elements" if is_array(value) else f"{name} as a number"
        for name, value in outputs.items()
        if name in names
    )
    return ", ".join(shapes) or "nothing that this formula uses"


def _least(margin: Array) -> Array:
    """The least element of an array of margins; NaN if any element, least or not, is not finite."""
    if not is_array(margin):
        return margin
    return np.where(np.isfinite(margin).all(axis=0), margin.min(axis=0), np.nan)


def _check_reductions(
    expression: Expression, values: Mapping[str, float | Array], matches: Mapping[str, int]
) -> None:
    """Refuse to reduce or index a history's last match alone, whose peak would look plausible."""
    Term = tuple[Array, set[str]]

    def operand(step: float | str) -> Term:
        if isinstance(step, str):
            return np.asarray(values[step]), {step} & matches.keys()
        return np.asarray(step), set()

    def apply(operation: Operation, *terms: Term) -> Term:
        names = set().union(*(names for _, names in terms))
        if names and (operation.reduces or operation.name == "index") and not is_array(terms[0][0]):
            name, is_index = min(names), operation.name == "index"
            raise FieldError(
                f"{'an element' if is_index else operation.name} is taken of one number: the "
                f"pattern of '{name}' matched {matches[name]} times, and only the last match is "
                f"read. Add 'all: true' to the output '{name}' to read every match."
            )
        return np.asarray(operation.apply(*(value for value, _ in terms))), names

    with np.errstate(all="ignore"):
        expression.fold(operand, apply)
