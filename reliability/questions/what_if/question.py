"""A what-if as a question: that of its parent, asked again from the parent's calls."""

from dataclasses import dataclass, replace

from reliability.core.protocols import Batch, Context, Predictor
from reliability.questions.audit.audit import Audit
from reliability.questions.probability.question import Probability
from reliability.questions.what_if.inheritance import inherited, replay
from reliability.questions.what_if.origin import Origin, OriginPresentation
from reliability.run.emulator import Emulator
from reliability.run.planning import plan_batch
from reliability.run.presentation import Presentation
from reliability.run.query import Query
from reliability.run.question import Findings
from reliability.run.result import Conclusion
from reliability.run.review import Read, Review
from reliability.run.state import State
from reliability.run.threads import one_thread
from reliability.storage.records import Plan


@dataclass(frozen=True)
class WhatIf:
    """The ``asked`` question again. With no call allowed, it claims only what its parent tested."""

    asked: Probability
    origin: Origin

    @property
    def state(self) -> State:
        return self.asked.state

    @property
    def parent(self) -> str | None:
        return self.origin.parent

    @property
    def needs_calls(self) -> bool:
        return self.state.method.max_calls > 0

    def check(self) -> None:
        self.asked.check()

    def first_plan(self, context: Context) -> Plan:
        with one_thread():
            replay(self.state.parts.surrogate, context)
        if self.needs_calls:
            return self.asked.first_plan(context)
        return plan_batch(self.state, Batch(context.data.points[:0]), context)

    def plan_on_resuming(self) -> Plan | None:
        return self.asked.plan_on_resuming()

    def review(self, emulator: Emulator, read: Read) -> Review:
        if self.needs_calls:
            return self.asked.review(emulator, read)
        return self.asked.review(emulator, lambda query: inherited(self.origin, read(query)))

    def answered(self) -> Query:
        return self.asked.answered()

    def findings(self, pf: float) -> Findings:
        found, origin = self.asked.findings(pf), self.origin
        fields = {**found.fields, "parent": origin.parent, "changes": origin.changes}
        return replace(found, fields=fields, warnings=[*found.warnings, *origin.notes])

    def closing(self, claim: Conclusion, predictor: Predictor) -> Audit:
        return replace(self.asked.closing(claim, predictor), question=self)

    def tested(self, result: Conclusion) -> list[tuple[float | None, float]]:
        """Nothing unless it made a call, or a chain of small what-ifs could lead anywhere."""
        return self.asked.tested(result) if result.calls else []

    def presentations(self) -> list[Presentation]:
        return [OriginPresentation(self.parent, self.origin.changes), *self.asked.presentations()]
