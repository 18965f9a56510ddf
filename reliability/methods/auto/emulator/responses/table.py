"""The responses of the calls so far, as one table of elements that a surrogate can learn."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from reliability.core.protocols import Array, Data, Formula
from reliability.expressions.expression import Expression, Step
from reliability.expressions.operations import Operation
from reliability.inputs import InputModel
from reliability.methods.auto.emulator.responses.formula import least


class Layout:
    """Where each response lies among the k rows. ``lengths`` holds None for a number."""

    def __init__(self, lengths: Mapping[str, int | None]) -> None:
        self.lengths = dict(lengths)
        ends = [0, *accumulate(length or 1 for length in lengths.values())]
        self.rows = dict(zip(lengths, map(slice, ends, ends[1:]), strict=True))
        self.size = ends[-1]

    def split(self, table: Array) -> dict[str, Array]:
        """The rows of a table (k, n) by name: (n,) for a number."""
        return {
            name: table[rows] if self.lengths[name] else table[rows.start]
            for name, rows in self.rows.items()
        }

    def label(self, row: int) -> str:
        for name, rows in self.rows.items():
            if rows.start <= row < rows.stop:
                return f"{name}[{row - rows.start}]" if self.lengths[name] else name
        return ""


@dataclass(frozen=True)
class ResponseTable:
    """Responses that depend on ``inputs`` alone, and the ``components`` of g in terms of them."""

    components: dict[str, Expression]
    inputs: tuple[str, ...]
    layout: Layout
    values: Array  # (k, n)
    ragged: Collection[str]


def tabulate(
    formula: Formula, data: Data, inputs: InputModel, ragged: Collection[str] = ()
) -> ResponseTable:
    """Tabulate the calls' responses. An array whose length varies gives way to its reductions."""
    calls: list[dict[str, Any]] = [dict(outputs) for outputs in data.outputs]
    shapes = {name: {np.shape(call.get(name, 0)) for call in calls} for name in calls[0]}
    ragged = {name for name in shapes if len(shapes[name]) > 1 or name in ragged}
    components, read = dict(formula.components), set(formula.model_inputs)
    if ragged:
        reductions: dict[Expression, str] = {}
        components = {
            name: _without_ragged(least(component), ragged, reductions)
            for name, component in components.items()
        }
        for call, row in zip(calls, inputs.to_physical(data.points), strict=True):
            known = inputs.terms(row[None])
            known |= {name: np.reshape(y, (-1, 1)) if np.ndim(y) else y for name, y in call.items()}
            for reduction, name in reductions.items():
                call[name] = known[name] = reduction.evaluate(known).item()
        read.update(*(reduction.names for reduction in reductions))
    used = set().union(*(component.names for component in components.values()))
    # Responses that g does not use are learnt too, for whoever asks the saved surrogate.
    complete = [name for name in calls[0] if all(name in call for call in calls)]
    names = [name for name in complete if name not in ragged]
    columns = {name: np.array([call[name] for call in calls], dtype=float) for name in names}
    columns = {name: y for name, y in columns.items() if name in used or np.isfinite(y).all()}
    return ResponseTable(
        components,
        tuple(name for name in inputs.names if name in read) or inputs.names,
        Layout({name: y.shape[1] if y.ndim > 1 else None for name, y in columns.items()}),
        np.vstack([column.T for column in columns.values()]),
        ragged,
    )


def _without_ragged(
    expression: Expression, ragged: set[str], reductions: dict[Expression, str]
) -> Expression:
    """Replace each reduction of a ragged array by a new name, and note it in ``reductions``."""

    def apply(operation: Operation, *terms: Sequence[Step]) -> list[Step]:
        steps = [*(step for term in terms for step in term), operation]
        part = Expression(tuple(steps))
        if not operation.reduces or not (arrays := sorted(part.names & ragged)):
            return steps
        name = f"{operation.name}({', '.join(arrays)})"
        if operation.name == "index":
            name = f"{arrays[0]}[{operation.position}]"
        while part not in reductions and name in reductions.values():
            name += "'"
        return [reductions.setdefault(part, name)]

    return Expression(tuple(expression.fold(lambda step: [step], apply)))
