"""Ask and tell from Python."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from reliability.arrays import Outputs
from reliability.data.responses import prefers_g, response_names
from reliability.data.rows import CallRow, known_components
from reliability.drivers.by_hand import advance, prepare_manual, record_rows, reopen_manual
from reliability.drivers.opening import store
from reliability.errors import StudyError
from reliability.interface.result import Result
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.storage.records import Request
from reliability.storage.run_folder import RunFolder
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, Fidelity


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
        set: Mapping[str, Any] | None = None,
        runs_folder: str | Path | None = None,
    ) -> None:
        loaded = Study.load(
            study,
            method=method,
            seed=seed,
            batch_size=batch_size,
            max_calls=max_calls,
            audit=audit,
            set=set,
        )
        state = prepare_manual(loaded)
        self._state = state if runs_folder is None else store(state, Path(runs_folder))
        self._result: Conclusion | None = None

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
        """The run's result, or None until it has ended."""
        self.ask()
        return Result.of(self._result, self._state) if self._result else None

    def ask(self) -> list[Request]:
        """The open calls, each with its ``call`` number, ``inputs`` and ``fidelity``.

        The next batch is chosen once all of these are told. Empty when the run has ended.
        """
        with self._current() as state:
            self._result = self._result or advance(state)
            return [request.model_copy(deep=True) for request in state.ledger.pending]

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
        """The state, locked and refreshed: results that another process has told must be kept."""
        folder = self._state.folder
        if folder is None:
            yield self._state
            return
        with folder.lock():
            self._state.journal.refresh()
            yield self._state


def _as_row(call: object, outcome: Any, state: State) -> CallRow:
    if not isinstance(call, Integral):
        raise StudyError(f"tell: expected the number of a call, got {call!r:.60}.")
    row = CallRow(f"call {call}", int(call))
    if isinstance(outcome, Exception):
        return replace(row, error=str(outcome) or type(outcome).__name__)
    is_named = isinstance(outcome, Mapping) and bool(outcome)
    given = outcome if is_named else {SCALAR_COMPONENT: outcome}
    outputs = Outputs({str(name): _as_numbers(value, row) for name, value in given.items()})
    if not all(np.isfinite(value).all() for value in outputs.values()):
        return replace(row, error=f"given as {outputs!r:.200}")
    asked = (one.request.fidelity for one in state.ledger.calls if one.id == call)
    fidelity: Fidelity = next(asked, "high")
    spec, study = state.study.limit_states[fidelity], state.study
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
