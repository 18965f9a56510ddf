"""The records of a journal.

Version 2 added the outputs of each call, audits, arrays among the inputs, curves and what-ifs.
"""

from typing import Any, Literal

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
)

from reliability.arrays import Outputs
from reliability.core.progress import Frozen, Progress
from reliability.core.status import Status
from reliability.inputs.values import StoredValues
from reliability.storage.array_files import StoredOutputs
from reliability.study.limit_state import Fidelity

FORMAT_VERSION = 2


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


class Plan(Frozen):
    """A batch, written before any of it is evaluated, and the parts' memory at that moment."""

    kind: Literal["plan"] = "plan"
    iteration: int
    requests: tuple[Request, ...]
    memory: dict[str, Any] = Field(default_factory=dict)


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
        """The keys of a comparison's cells cover this dump, and must not move."""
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


class AuditPlan(Frozen):
    """A round of calls that audit the surrogate of ``iteration``, written before any is made.

    The fields after ``requests`` are those of ``methods.audit.draws.Draws``. A request with
    the number 0 repeats a physical point: it keeps its weight, and is answered without a call.
    """

    kind: Literal["audit_plan"] = "audit_plan"
    iteration: int
    requests: tuple[Request, ...]
    weights: list[float]
    depths: list[float]
    layers: list[tuple[float, float]]
    pool_cov: float
    resolution: float


class AuditRepeats(Frozen):
    """Further attempts at an audit's calls that gave no value."""

    kind: Literal["audit_repeats"] = "audit_repeats"
    requests: tuple[Request, ...]


class AuditFinding(Frozen):
    """The end of an audit, with ``claim``, the result as the method gave it.

    If a formula was ``searched``, the surrogate has the wrong sign at the ``counterexamples``.
    """

    kind: Literal["audit"] = "audit"
    iteration: int
    audit: dict[str, Any]
    claim: dict[str, Any]
    searched: bool
    counterexamples: list[list[float]]  # standard normal space


class CurvePoint(Frozen):
    """An estimate at one swept value. It has a ``status`` once it needs no further call."""

    value: float
    progress: Progress
    status: Status | None = None


class Solution(Frozen):
    """Where Pf meets the target, and the ``safe`` side."""

    value: float
    interval: tuple[float, float]
    safe: Literal["above", "below"]


class Curve(Frozen):
    """The ``points`` that an iteration estimated afresh, and the ``value`` that its Pf is of."""

    kind: Literal["curve"] = "curve"
    iteration: int
    value: float
    points: tuple[CurvePoint, ...]
    solution: Solution | None = None


class WhatIf(Frozen):
    """The run asks again, with ``changes``, from the calls of its ``parent``.

    The parent's calls had ``tested`` these reliability indices, each with its swept value if the
    model reads one; none if it did not converge. Its interval had the relative half-width
    ``spread``. The model's inputs have moved by ``shift`` standard deviations.
    """

    kind: Literal["what_if"] = "what_if"
    parent: str | None
    changes: dict[str, Any]
    shift: float
    tested: tuple[tuple[float | None, float], ...]
    spread: float
    notes: tuple[str, ...] = ()


Record = (
    Header
    | Plan
    | PriorEvaluations
    | Evaluation
    | Block
    | Progress
    | AuditPlan
    | AuditRepeats
    | AuditFinding
    | Curve
    | WhatIf
)
