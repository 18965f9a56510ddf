"""An audit that is asked for after the run has ended."""

from dataclasses import replace

from reliability.core.status import Status
from reliability.errors import StudyError
from reliability.methods.method import DirectMethod
from reliability.questions.audit.audit import Audit, planned_draws, wants_search
from reliability.questions.audit.records import audit_is_open, current_finding, current_rounds
from reliability.run.question import Question
from reliability.run.result import Conclusion
from reliability.run.steps import with_failed_calls
from reliability.study.spec import FEWEST_AUDIT_CALLS


def audit_of_stored_run(question: Question, calls: int | None) -> Audit:
    """The audit of the folder's result, with so many ``calls`` in all.

    Without ``calls``, a formula is searched, or an audit that broke off is finished.
    Raises StudyError if the run cannot be audited so. Calls nothing.
    """
    state = question.state
    assert state.folder
    run, journal = f"Run {state.folder.run_id}", state.journal
    if isinstance(state.method, DirectMethod):
        raise StudyError(
            f"{run} has no surrogate to audit: {state.method.label} works on g itself."
        )
    stored = state.folder.read("result")
    if stored is None or stored["status"] == Status.MODEL_FAILED:
        command = "ask" if state.manual else "resume"
        raise StudyError(
            f"{run} has not ended with a surrogate to audit. Go on with it first: "
            f"rareflow {command} {state.folder.run_id}"
        )
    if (saved := state.last_fit.load()) is None:
        raise StudyError(f"{run} has lost its last surrogate file. Resume it to fit that again.")
    if calls is not None and calls < FEWEST_AUDIT_CALLS:
        raise StudyError(f"--calls: an audit needs at least {FEWEST_AUDIT_CALLS}, not {calls}.")
    if calls is not None and calls < (planned := planned_draws(state)):
        raise StudyError(
            f"--calls counts all calls of the audit, and it has begun {planned} already. "
            f"Give {planned} to see it, or more to extend it."
        )
    search = wants_search(state, asked=calls is None and not audit_is_open(journal))
    if not (calls or search or current_rounds(journal)):
        raise StudyError("Say how many calls of the model the audit may make, as in --calls 200.")

    if (finding := current_finding(journal)) and stored.get("audit"):
        stored = finding.claim
    claim = Conclusion.from_dict(stored, state.ledger.evaluations(), journal.history)
    audit = question.closing(claim, with_failed_calls(saved.predictor, state.context()))
    assert isinstance(audit, Audit)
    return replace(audit, calls=calls or 0, is_searched=search)
