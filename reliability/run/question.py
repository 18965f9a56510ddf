"""What the loop asks of a question. The questions themselves are in ``reliability.questions``."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from reliability.core.protocols import Context, Predictor
from reliability.run.emulator import Emulator
from reliability.run.presentation import Presentation
from reliability.run.query import Query
from reliability.run.result import Conclusion
from reliability.run.review import Read, Review
from reliability.run.state import State
from reliability.storage.records import Plan

# Wraps a function as a step with this name, which a flow shows as a task.
AsStep = Callable[[str, Callable[..., Any]], Callable[..., Any]]


@dataclass(frozen=True)
class Findings:
    """What a question adds to a result: ``fields`` of it, and warnings."""

    fields: Mapping[str, Any] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    has_verdict: bool = True


class Closing(Protocol):
    """The work between the last iteration and the result, which may take calls of its own."""

    def plan(self, as_step: AsStep) -> None:
        """Journal the calls that it needs."""

    def conclude(self) -> Conclusion:
        """Give the result, now that those calls have ended."""


class Question(Protocol):
    """Says which queries are open, given the answers so far, and what to report at the end.

    It keeps nothing of its own: all that it knows is in the journal of its ``state``.
    """

    @property
    def state(self) -> State: ...

    @property
    def parent(self) -> str | None:
        """The id of the run from whose calls this one starts, if there is one."""

    @property
    def needs_calls(self) -> bool:
        """False if it is answered from earlier calls alone, with no design and no model."""

    def check(self) -> None:
        """Raise StudyError if it cannot be answered, before any call."""

    def first_plan(self, context: Context) -> Plan:
        """The initial design, with the memory in the ``context``."""

    def plan_on_resuming(self) -> Plan | None:
        """A batch that must come before the next iteration, if there is one."""

    def review(self, emulator: Emulator, read: Read) -> Review:
        """``read`` the queries that this iteration needs, and say how to go on."""

    def answered(self) -> Query:
        """The query whose probability is the result's own Pf."""

    def findings(self, pf: float) -> Findings:
        """What it adds to a result with this Pf."""

    def closing(self, claim: Conclusion, predictor: Predictor) -> Closing:
        """What remains to be done once the method has made its ``claim`` from the ``predictor``."""

    def tested(self, result: Conclusion) -> list[tuple[float | None, float]]:
        """Each Pf that calls have borne out, with the value of any constant that they read."""

    def presentations(self) -> list[Presentation]:
        """How it shows in summaries, reports and records."""
