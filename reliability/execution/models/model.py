"""What every form of limit state offers, and how one of its calls fails."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from reliability.arrays import MOST_ELEMENTS, Array, Outputs
from reliability.errors import StudyError
from reliability.execution.models.margins import Margins


@dataclass(frozen=True)
class Answer:
    """What a call returned, and the margin of each component if the formula made one of it.

    ``matches`` has the number of matches of each pattern of which only the last was read.
    """

    outputs: Outputs = field(default_factory=Outputs)
    matches: dict[str, int] = field(default_factory=dict)
    values: dict[str, float] | None = None


class _Unanswered(Exception):
    """A call without a value of g. ``answer`` keeps any outputs that it gave all the same."""

    def __init__(self, message: str, answer: Answer | None = None) -> None:
        super().__init__(message)
        self.answer = answer or Answer()


class ModelError(_Unanswered):
    """A call of g gave no value. The message says why."""


class Misfit(_Unanswered, StudyError):
    """What the model returned does not fit the study. That is never a failure of the structure."""


class Model(Protocol):
    """Evaluates g in physical units, from any thread. The model adds the study's constants.

    Results are by component; a scalar g is the one component "g". Both calls may raise Misfit.
    """

    def call(self, inputs: Mapping[str, Any], call: int) -> Answer:
        """Finite values at one point, as call number `call` of the run. Raises ModelError."""

    def call_block(self, points: Array) -> dict[str, Array]:
        """Values (n,) at physical points, NaN where not finite. Other faults raise ModelError."""


def with_margins(answer: Answer, formula: Margins, inputs: Mapping[str, Any]) -> Answer:
    """The answer with its finite ``values``. Raises ModelError or Misfit."""
    for name, output in answer.outputs.items():
        if not (finite := np.isfinite(output)).all():
            position = int(np.argmin(finite))
            label = f"{name}[{position}]" if np.ndim(output) else name
            value = np.ravel(output)[position]
            raise ModelError(f"the model gave {label} = {value}, which is not a finite number")
    try:
        values = formula.at_point(inputs, answer.outputs, answer.matches)
    except StudyError as error:
        fits = sum(map(np.size, answer.outputs.values())) <= MOST_ELEMENTS
        raise Misfit(str(error), answer if fits else None) from None
    source = "formula" if answer.outputs else "model"
    for name, margin in values.items():
        if not math.isfinite(margin):
            reason = f"the {source} gave {name} = {margin}, which is not a finite number"
            raise ModelError(reason, answer)
    return replace(answer, values=values)


def joined(blocks: Iterable[Mapping[str, float | Array]]) -> dict[str, Array]:
    """The components of consecutive points or blocks of points, as one block."""
    parts: dict[str, list[float | Array]] = {}
    for block in blocks:
        if parts and block.keys() != parts.keys():
            raise ModelError(
                f"the model returned the components {list(parts)} at one point "
                f"and {list(block)} at another"
            )
        for name, value in block.items():
            parts.setdefault(name, []).append(value)
    return {name: np.hstack(values) for name, values in parts.items()}


def nan_where_not_finite(components: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.where(np.isfinite(value), value, np.nan) for name, value in components.items()}
