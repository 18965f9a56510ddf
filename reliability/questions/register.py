"""The questions that a run can be asked. A new one is a folder, and its lines here."""

from reliability.questions.audit.records import AuditFinding, AuditPlan
from reliability.questions.curve.points import Curve
from reliability.questions.curve.presentation import CopiedCurve
from reliability.questions.probability.question import Probability
from reliability.questions.solve.question import SolveQuestion
from reliability.questions.sweep.question import SweepQuestion
from reliability.questions.what_if.origin import Origin, OriginPresentation
from reliability.questions.what_if.question import WhatIf
from reliability.run.presentation import Presentation
from reliability.run.question import Question
from reliability.run.result import Conclusion
from reliability.run.state import State

# By the key with which a study asks it.
_QUESTIONS = {"sweep": SweepQuestion, "solve_for": SolveQuestion}
# What they write into a journal.
QUESTION_RECORDS = AuditPlan, AuditFinding, Curve, Origin


def question_of(state: State) -> Question:
    sweep, origin = state.study.sweep, state.journal.last(Origin)
    asked = _QUESTIONS[sweep.key](state) if sweep else Probability(state)
    return WhatIf(asked, origin) if origin else asked


def presentations_of_copy(result: Conclusion) -> list[Presentation]:
    """What can still be shown of a result that has its fields, but not its run."""
    origins = [OriginPresentation(result.parent, result.changes)] if result.changes else []
    return [*origins, CopiedCurve()]
