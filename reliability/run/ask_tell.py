"""Ask and tell: the one loop, with a person in the place of the evaluate step."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

from reliability.data.rows import CallRow
from reliability.data.told import new_evaluations
from reliability.errors import StudyError
from reliability.execution.models import with_named_inputs
from reliability.methods.method import DirectMethod, build_method
from reliability.run.loop import CallsPending, record_evaluation, run_loop
from reliability.run.result import Result
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.storage.journal import Request
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, LimitState

_BY_HAND = Steps(evaluate=lambda state, requests, record: None)


class Session:
    """An analysis whose calls you make yourself: ``ask``, evaluate, ``tell``, until ``result``.

    The arguments are those of ``analyze``, and the same seed gives the same points and Pf. With
    ``runs_folder`` the run is stored in ``folder``, and ``Session.open`` continues it later.
    """

    def __init__(
        self,
        study: str | Path | Mapping[str, Any] | Study,
        *,
        method: str | Mapping[str, Any] | None = None,
        seed: int | None = None,
        batch_size: int | None = None,
        max_calls: int | None = None,
        runs_folder: str | Path | None = None,
    ) -> None:
        state = prepare_manual(
            Study.load(study, method=method, seed=seed, batch_size=batch_size, max_calls=max_calls)
        )
        self._state = state if runs_folder is None else store_manual(state, Path(runs_folder))
        self._result: Result | None = None

    @classmethod
    def open(
        cls, folder: str | Path, *, max_calls: int | None = None, on_error: str | None = None
    ) -> Self:
        """Continue a stored session. The keywords replace the study's settings from now on."""
        session = cls.__new__(cls)
        with reopen_manual(RunFolder(Path(folder).resolve()), max_calls, on_error) as reopened:
            session._state, session._result = reopened
        return session

    @property
    def folder(self) -> Path | None:
        return self._state.folder.path if self._state.folder else None

    @property
    def result(self) -> Result | None:
        """None until the run has ended."""
        self.ask()
        return self._result

    def ask(self) -> list[Request]:
        """The open calls, each with its ``call`` number, ``inputs`` and ``fidelity``.

        The next batch is chosen once all of these are told. Empty when the run has ended.
        """
        with self._current() as state:
            self._result = self._result or advance(state)
            return [request.model_copy(deep=True) for request in state.journal.pending]

    def tell(self, results: Mapping[int, float | Mapping[str, float] | Exception]) -> None:
        """Record all of these results, by call number, or raise StudyError and record none.

        A result is g, or the value of each component. An exception or NaN is a failed call.
        """
        if not isinstance(results, Mapping):
            raise StudyError("tell takes the results by call number, as in tell({1: 0.25}).")
        rows = [_as_row(call, outcome) for call, outcome in results.items()]
        with self._current() as state:
            record_rows(state, rows)

    @contextmanager
    def _current(self) -> Iterator[State]:
        """Another process may have told results since, and they must not be written over."""
        folder = self._state.folder
        if folder is None:
            yield self._state
            return
        with folder.lock():
            self._state.journal.refresh()
            yield self._state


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
    return State.prepare(study, manual=True)


def store_manual(state: State, parent: Path) -> State:
    state = state.stored_in(parent)
    assert state.folder
    state.folder.write("manual", {})
    return state


@contextmanager
def reopen_manual(
    folder: RunFolder, max_calls: int | None = None, on_error: str | None = None
) -> Iterator[tuple[State, Result | None]]:
    """The run under its lock, and its result if it had ended and the settings leave it so."""
    if folder.read("study") is None:
        raise StudyError(f"{folder.path} is not the folder of a run.")
    if folder.read("manual") is None:
        raise StudyError(
            f"Run {folder.run_id} calls its model itself. Continue it with `rareflow resume`."
        )
    with folder.lock():
        had_ended = folder.read("result") is not None
        state = State.reopen(folder, max_calls=max_calls, on_error=on_error)
        yield state, advance(state) if had_ended else None


def advance(state: State) -> Result | None:
    """Go on until calls are open or the run ends."""
    if not state.journal.pending:
        with suppress(CallsPending):
            return run_loop(state, _BY_HAND)
    return None


def record_rows(state: State, rows: Iterable[CallRow]) -> int:
    """Journal what is new in the rows, once all have passed, and count it."""
    new = new_evaluations(rows, state.study, state.journal)
    for evaluation in new:
        record_evaluation(state, evaluation)
    return len(new)


def _as_row(call: object, outcome: Any) -> CallRow:
    if not isinstance(call, Integral):
        raise StudyError(f"tell: expected the number of a call, got {call!r:.60}.")
    row = CallRow(f"call {call}", int(call), None, {}, None, None)
    if isinstance(outcome, Exception):
        return replace(row, error=str(outcome) or type(outcome).__name__)
    given = outcome if isinstance(outcome, Mapping) and outcome else {SCALAR_COMPONENT: outcome}
    values = {}
    for name, value in given.items():
        number = value.item() if getattr(value, "size", None) == 1 else value
        if isinstance(number, bool) or not isinstance(number, Real):
            raise row.refusal(
                "expected a number, a number for each component, or an exception for a failed "
                f"call; got {value!r:.60}."
            )
        values[str(name)] = float(number)
    if not all(map(math.isfinite, values.values())):
        return replace(row, error=f"given as {values}")
    return replace(row, values=values)
