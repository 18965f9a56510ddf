"""Ask and tell: the one loop, with a person in the place of the evaluate step."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from reliability.data.rows import CallRow
from reliability.drivers.opening import prepare, reopen
from reliability.drivers.told import new_evaluations
from reliability.errors import StudyError
from reliability.execution.models import with_named_inputs
from reliability.methods.method import DirectMethod, build_method
from reliability.questions.register import question_of
from reliability.run.loop import Loop
from reliability.run.question import Closing
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import LimitState


def prepare_manual(study: Study) -> State:
    # A Python object is never called here, and would keep the stored study from loading.
    def storable(spec: LimitState) -> LimitState:
        unset = {"python": None, "vectorized": False}
        return spec.model_copy(update=unset) if callable(spec.python) else spec

    try:
        study = with_named_inputs(study, {})
    except StudyError as error:
        raise StudyError(f"{error} With 'inputs', the function need not be read.") from None
    low = storable(study.low_fidelity) if study.low_fidelity else None
    study = replace(study, limit_state=storable(study.limit_state), low_fidelity=low)
    if isinstance(method := build_method(study), DirectMethod):
        raise study.error(
            ("method",),
            f"{method.label} works on g itself, and cannot be driven by ask and tell. "
            "Choose a method with a surrogate, such as auto.",
        )
    return prepare(study, manual=True)


@contextmanager
def reopen_manual(
    folder: RunFolder, max_calls: int | None = None, on_error: str | None = None
) -> Iterator[tuple[State, Conclusion | None]]:
    """The run under its lock, and its result if it had ended and the settings leave it so."""
    if folder.read("study") is None:
        raise StudyError(f"{folder.path} is not the folder of a run.")
    if not folder.is_manual:
        raise StudyError(
            f"Run {folder.run_id} calls its model itself. Continue it with `rareflow resume`."
        )
    with folder.lock():
        had_ended = folder.read("result") is not None
        state = reopen(folder, max_calls=max_calls, on_error=on_error)
        yield state, advance(state) if had_ended else None


def advance(state: State, audit: Closing | None = None) -> Conclusion | None:
    """Take the loop, or only an ``audit``, as far as it goes. None if calls are then open."""
    if state.ledger.pending and not audit:
        return None
    loop = Loop(question_of(state), Steps(), closing=audit)
    loop.propose(state.study.batch_size)
    return loop.result


def record_rows(state: State, rows: Iterable[CallRow]) -> int:
    """Journal the new results in the rows, if every row is valid, and give their number."""
    new = new_evaluations(rows, state.study, state.ledger)
    for evaluation in new:
        state.ledger.enter(evaluation)
    return len(new)
