"""The whole system's g as one expression in the responses, and the element that decides it."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from reliability.core.protocols import Array
from reliability.expressions.expression import Expression, Step
from reliability.expressions.operations import Operation, is_array
from reliability.study import System

NO_ELEMENT = -1
_LEAST, _GREATEST = Operation("min", 1), Operation("max", 1)


def least(component: Expression) -> Expression:
    """The least element of a component, since an array is a series system of its elements."""
    return Expression((*component.steps, _LEAST))


def system_expression(components: Mapping[str, Expression], system: System) -> Expression:
    margins = [least(component).steps for component in components.values()]
    cut_sets, steps = system.cut_sets(list(components)), list[Step]()
    for cut_set in cut_sets:
        steps += [*(step for k in cut_set for step in margins[k]), Operation("max", len(cut_set))]
    return Expression((*steps, Operation("min", len(cut_sets))))


def shortened(expression: Expression, arrays: Collection[str]) -> Expression:
    """An equal but cheaper expression: no reduction of a number, and no copy for max(abs(x))."""

    def apply(operation: Operation, *terms: tuple[list[Step], bool]) -> tuple[list[Step], bool]:
        steps = [step for term, _ in terms for step in term]
        has_array = any(flag for _, flag in terms)
        if operation.reduces and not has_array:
            return steps, False
        if operation == _GREATEST and steps[1:] == [Operation("abs", 1)]:
            lowest: list[Step] = [steps[0], _LEAST, Operation("negative", 1)]
            return [steps[0], _GREATEST, *lowest, 0.0, Operation("max", 3)], False
        return [*steps, operation], has_array and not operation.reduces

    return Expression(tuple(expression.fold(lambda step: ([step], step in arrays), apply)[0]))


def to_json(expression: Expression) -> list[Any]:
    return [list(step) if isinstance(step, Operation) else step for step in expression.steps]


def from_json(steps: Sequence[Any]) -> Expression:
    def operation(name: str, arity: int, index: Any) -> Operation:
        return Operation(name, arity, tuple(index) if isinstance(index, list) else index)

    return Expression(tuple(operation(*step) if isinstance(step, list) else step for step in steps))


def element_limits(
    expression: Expression, values: Mapping[str, Array], name: str, elements: np.ndarray
) -> Array:
    """How low and how high (2, m) each element may go by itself at one point before g fails.

    If g fails already, a limit is where g starts to fall further. NaN stands for no limit nearby.
    """
    if name not in values:
        return np.full((2, len(elements)), np.nan)
    array, columns = values[name], np.arange(len(elements))
    now, starts = expression.evaluate(values).item(), array[elements, 0]

    def is_beyond(tried: Array) -> np.ndarray:
        moved = np.repeat(array, len(elements), axis=1)
        moved[elements, columns] = tried
        g = expression.evaluate({**values, name: moved})
        return np.broadcast_to(g < min(now, 0), tried.shape)

    limits = []
    for side in (-1, 1):
        inside, outside = starts, starts + side * 3 * np.abs(array).max()
        exists = is_beyond(outside)
        for _ in range(20):
            middle = (inside + outside) / 2
            beyond = is_beyond(middle)
            inside, outside = np.where(beyond, inside, middle), np.where(beyond, middle, outside)
        limits.append(np.where(exists, outside, np.nan))
    return np.array(limits)


class _Traced(NamedTuple):
    value: Array
    element: np.ndarray  # broadcasts to the value's shape


def deciding_elements(
    expression: Expression, values: Mapping[str, Array], rows: Mapping[str, slice], count: int
) -> np.ndarray:
    """At each of ``count`` points, the row of the element that g follows, or NO_ELEMENT.

    ``rows`` numbers the elements of each response. Where several enter g at once, as in a sum, it
    is the one of greatest magnitude.
    """

    def operand(step: float | str) -> _Traced:
        value = np.asarray(values[step] if isinstance(step, str) else step, dtype=float)
        if step not in rows:
            return _Traced(value, np.array(NO_ELEMENT))
        span = rows[str(step)]
        numbers = np.arange(span.start, span.stop)
        return _Traced(value, numbers[:, None] if is_array(value) else numbers[0])

    with np.errstate(all="ignore"):
        return np.broadcast_to(expression.fold(operand, _trace).element, count)


def _trace(operation: Operation, *terms: _Traced) -> _Traced:
    value, name = operation.apply(*(term.value for term in terms)), operation.name
    if name == "index":
        elements = np.broadcast_to(terms[0].element, terms[0].value.shape)
        return _Traced(value, operation.apply(elements))
    if name == "where":
        chosen = np.where(terms[0].value != 0, terms[1].element, terms[2].element)
        return _Traced(value, np.where(chosen == NO_ELEMENT, terms[0].element, chosen))
    if operation.reduces and is_array(terms[0].value):
        choices, elements = np.broadcast_arrays(*terms[0])
    elif len(terms) == 1:
        return _Traced(value, terms[0].element)
    else:
        choices, elements = (
            np.array([np.broadcast_to(part, value.shape) for part in parts])
            for parts in zip(*terms, strict=True)
        )
    if name in ("min", "max"):
        best = choices.argmin(0) if name == "min" else choices.argmax(0)
    else:
        best = np.where(elements == NO_ELEMENT, -1, np.abs(choices)).argmax(0)
    return _Traced(value, np.take_along_axis(elements, best[None], 0)[0])
