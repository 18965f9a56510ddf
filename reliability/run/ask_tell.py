"""Ask and tell: the one loop, with a person in the place of the evaluate step."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from reliability.data.responses import prefers_g, response_names
from reliability.data.rows import CallRow, known_components
from reliability.data.told import new_evaluations
from reliability.errors import StudyError
from reliability.execution.models import with_named_inputs
from reliability.methods.method import DirectMethod, build_method
from reliability.run.audit import Audit
from reliability.run.evaluation import CallsPending
from reliability.run.loop import record_evaluation, run_loop
from reliability.run.result import Result
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.storage.journal import Request
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, Fidelity, LimitState
from reliability.study.outputs import Outputs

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
        audit: int | None = None,
        runs_folder: str | Path | None = None,
    ) -> None:
        state = prepare_manual(
            Study.load(
                study,
                method=method,
                seed=seed,
                batch_size=batch_size,
                max_calls=max_calls,
                audit=audit,
            )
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

    def tell(self, results: Mapping[int, ArrayLike | Mapping[str, ArrayLike] | Exception]) -> None:
        """Record all of these results, by call number, or raise StudyError and record none.

        A result is the responses by name, or g, or the value of each component. An exception or
        NaN is a failed call.
        """
        if not isinstance(results, Mapping):
            raise StudyError("tell takes the results by call number, as in tell({1: 0.25}).")
        with self._current() as state:
            record_rows(state, [_as_row(call, outcome, state) for call, outcome in results.items()])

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


def audit_by_hand(state: State, audit: Audit) -> Result | None:
    """The audited result; or None, with the audit's calls left open for ``ask`` and ``tell``."""
    with suppress(CallsPending):
        return run_loop(state, _BY_HAND, audit=audit)
    return None


def record_rows(state: State, rows: Iterable[CallRow]) -> int:
    """Journal what is new in the rows, once all have passed, and count it."""
    new = new_evaluations(rows, state.study, state.journal)
    for evaluation in new:
        record_evaluation(state, evaluation)
    return len(new)


def _as_row(call: object, outcome: Any, state: State) -> CallRow:
    if not isinstance(call, Integral):
        raise StudyError(f"tell: expected the number of a call, got {call!r:.60}.")
    row = CallRow(f"call {call}", int(call), None, {}, None, None)
    if isinstance(outcome, Exception):
        return replace(row, error=str(outcome) or type(outcome).__name__)
    is_named = isinstance(outcome, Mapping) and bool(outcome)
    given = outcome if is_named else {SCALAR_COMPONENT: outcome}
    outputs = Outputs({str(name): _as_numbers(value, row) for name, value in given.items()})
    if not all(np.isfinite(value).all() for value in outputs.values()):
        return replace(row, error=f"given as {outputs!r:.200}")
    asked = (request.fidelity for request in state.journal.requests if request.call == call)
    fidelity: Fidelity = next(asked, "high")
    spec, study = state.limit_state(fidelity), state.study
    is_g = not is_named or outputs.keys().isdisjoint(response_names(spec, study))
    is_g |= prefers_g(spec) and outputs.keys() == set(known_components(study).get(fidelity, ()))
    if is_g and all(np.size(value) == 1 for value in outputs.values()):
        return replace(
            row, values={name: np.asarray(value).item() for name, value in outputs.items()}
        )
    if spec.expression is not None and not spec.has_responses:
        raise row.refusal("expected a number for each component of the study's formula.")
    return replace(row, outputs=outputs)


def _as_numbers(value: Any, row: CallRow) -> ArrayLike:
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    with suppress(TypeError, ValueError):
        array = np.asarray(value)
        if array.dtype.kind in "iuf" and array.size and array.squeeze().ndim <= 1:
            numbers = (
                np.ma.filled(value.astype(float), np.nan) if np.ma.isMaskedArray(value) else array
            )
            return numbers.reshape(-1) if array.ndim else numbers
    raise row.refusal(
        "expected a number or a 1-D array, one for each response or component, or an exception "
        f"for a failed call; got {value!r:.60}."
    )
