"""The records that any journal may hold. A question adds its own kinds.

Version 2 added the outputs of each call, arrays among the inputs, and the questions' records.
Version 3 added the purposes of calls, and ``Repeats``.
"""

from typing import Any, Literal

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from reliability.arrays import Outputs
from reliability.core.progress import Frozen, Progress
from reliability.core.protocols import Purpose
from reliability.inputs.values import StoredValues
from reliability.storage.array_files import StoredOutputs
from reliability.study.limit_state import Fidelity

FORMAT_VERSION = 3


class Header(Frozen):
    kind: Literal["header"] = "header"
    version: int = FORMAT_VERSION


class Request(Frozen):
    """One call of g. Calls count from 1 over both fidelities; iteration 0 is the initial design."""

    call: int
    iteration: int
    inputs: StoredValues  # physical units
    point: tuple[float, ...]  # standard normal space
    fidelity: Fidelity = "high"
    repeats: int | None = None  # the first of the failed calls that this one tries again

    @property
    def first_call(self) -> int:
        return self.repeats or self.call


class PlannedCalls(Frozen):
    """Base of the records that announce calls. Each is written before any of its calls starts."""

    iteration: int
    requests: tuple[Request, ...]

    def purpose_of(self, call: int) -> Purpose:
        raise NotImplementedError


class Plan(PlannedCalls):
    """A batch, and the parts' memory when it was chosen.

    ``purposes`` has the calls that are neither of the initial design nor for learning.
    """

    kind: Literal["plan"] = "plan"
    memory: dict[str, Any] = Field(default_factory=dict)
    purposes: dict[int, Purpose] = Field(default_factory=dict)

    def purpose_of(self, call: int) -> Purpose:
        return self.purposes.get(call, Purpose.LEARNING if self.iteration else Purpose.DESIGN)


class Evaluation(Frozen):
    """A finished call: the value of each component, or the reason why there is none.

    ``outputs`` is what the model returned, and is empty where that is not known. It outlasts a
    formula that made no number of it. A component that is an array has its least element as value.
    """

    kind: Literal["evaluation"] = "evaluation"
    request: Request
    values: dict[str, float] | None = None
    error: str | None = None
    seconds: float = 0.0
    outputs: StoredOutputs = Field(default_factory=Outputs)
    # How often a pattern matched, where that was more than once and the last match was read.
    matches: dict[str, int] = Field(default_factory=dict)
    misfit: bool = False  # the error is a fault of the study, and says nothing about the point

    @model_serializer(mode="wrap")
    def _omit_unused(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Dump as version 1 did where possible, since a comparison's cell keys digest this."""
        optional = "outputs", "matches", "misfit"
        return {key: value for key, value in dump(self).items() if value or key not in optional}


class Block(Frozen):
    """Many calls by a method on g itself. Their values are in a file of the same number."""

    kind: Literal["block"] = "block"
    number: int
    calls: int
    failed_calls: int = 0
    error: str | None = None
    seconds: float = 0.0


class PriorEvaluations(Frozen):
    """Evaluations from before the run, such as the user's own. They count as none of its calls."""

    kind: Literal["given"] = "given"
    source: str
    evaluations: tuple[Evaluation, ...]


class Repeats(Frozen):
    """Further attempts at calls that gave no value. Version 2 wrote those of a batch as a Plan."""

    kind: Literal["repeats", "audit_repeats"] = "repeats"
    requests: tuple[Request, ...]


RECORDS = Header, Plan, Repeats, PriorEvaluations, Evaluation, Block, Progress
