"""The Pf of the study as it is written."""

from dataclasses import dataclass

from reliability.core.protocols import Context, Predictor
from reliability.methods.method import DirectMethod
from reliability.questions.audit.audit import Audit, plan_to_learn
from reliability.run.emulator import Emulator
from reliability.run.planning import initial_design, plan_batch
from reliability.run.presentation import Presentation
from reliability.run.query import Query
from reliability.run.question import Findings
from reliability.run.result import Conclusion
from reliability.run.review import Read, Review
from reliability.run.state import State
from reliability.storage.records import Plan

_WRONG_SIGN = "Pf is above one half. Check the sign of the limit state: failure is g <= 0."


@dataclass(frozen=True)
class Probability:
    """One query, whose result is audited if the study asks for that or is only a formula."""

    state: State
    parent = None
    needs_calls = True

    def check(self) -> None:
        study, method = self.state.study, self.state.method
        if study.audit and isinstance(method, DirectMethod):
            raise study.error(
                ("audit",),
                f"{method.label} works on g itself, and has no surrogate to audit. Remove 'audit', "
                "or choose a method with a surrogate.",
            )

    def first_plan(self, context: Context) -> Plan:
        return plan_batch(self.state, initial_design(self.state), context)

    def plan_on_resuming(self) -> Plan | None:
        return plan_to_learn(self.state)

    def review(self, emulator: Emulator, read: Read) -> Review:
        reading = read(self.answered())
        return Review(reading, reading)

    def answered(self) -> Query:
        return Query.of(self.state.study)

    def findings(self, pf: float) -> Findings:
        return Findings(warnings=[_WRONG_SIGN] if pf > 0.5 else [])

    def closing(self, claim: Conclusion, predictor: Predictor) -> Audit:
        return Audit.of_study(self, claim, predictor)

    def tested(self, result: Conclusion) -> list[tuple[float | None, float]]:
        return [(None, result.pf)]

    def presentations(self) -> list[Presentation]:
        return []
