"""The ledger: every call of a run once, with its id, its purpose and its state.

It is read off the journal, and is thread-safe. Only the fact that a call is running is not stored.
"""

import sys
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum

from reliability.core.progress import Frozen
from reliability.core.protocols import Purpose
from reliability.errors import StudyError
from reliability.storage.journal import Journal
from reliability.storage.records import (
    Evaluation,
    Plan,
    PlannedCalls,
    PriorEvaluations,
    Repeats,
    Request,
)
from reliability.study.limit_state import Fidelity, LimitState


class CallState(StrEnum):
    PLANNED = "planned"
    RUNNING = "running"
    DONE = "done"
    FAILED = "failed"  # it ended without a value


@dataclass
class Call:
    """One attempt at a point. Ids count from 1, and those of given evaluations down from -1."""

    id: int
    request: Request
    purpose: Purpose
    evaluation: Evaluation | None = None
    seen_from: int = 0  # the first iteration that had its evaluation
    is_running: bool = False

    @property
    def state(self) -> CallState:
        if self.evaluation:
            return CallState.FAILED if self.evaluation.values is None else CallState.DONE
        return CallState.RUNNING if self.is_running else CallState.PLANNED

    @property
    def first_id(self) -> int:
        """The id of the first attempt at its point."""
        return self.request.repeats or self.id

    @property
    def is_audit(self) -> bool:
        """An audit's calls are outside the budget, and one that fails never stops the run."""
        return self.purpose == Purpose.AUDIT


def evaluations_of(calls: Iterable[Call]) -> list[Evaluation]:
    return [call.evaluation for call in calls if call.evaluation]


def last_attempts(calls: Iterable[Call]) -> list[Call]:
    """The last of these calls at each point, in the order of the first."""
    return list({call.first_id: call for call in calls}.values())


class Ledger:
    """The calls of a run, with its ``budget`` of high-fidelity ones and its retries."""

    def __init__(
        self, journal: Journal, limit_states: Mapping[Fidelity, LimitState], budget: int
    ) -> None:
        self._journal, self._limit_states, self._budget = journal, limit_states, budget
        self._calls: dict[int, Call] = {}
        self._given: list[Call] = []
        self._failures: dict[int, list[Call]] = {}  # the attempts at each point that had one fail
        self._components: dict[Fidelity, dict[str, float]] = {}  # the first values of each model
        self._records_read = self._iteration = 0
        self._lock = threading.Lock()

    @property
    def calls(self) -> list[Call]:
        """All that the run has planned, by id."""
        with self._up_to_date():
            return list(self._calls.values())

    @property
    def with_given(self) -> list[Call]:
        """The evaluations that the run was given, and then its ``calls``."""
        calls = self.calls
        return [*self._given, *calls]

    @property
    def next_id(self) -> int:
        return len(self.calls) + 1

    @property
    def pending(self) -> list[Request]:
        """The calls that have not ended, be they planned or running."""
        return [call.request for call in self.calls if not call.evaluation]

    @property
    def running(self) -> list[int]:
        return [call.id for call in self.calls if call.state == CallState.RUNNING]

    def evaluations(self, fidelity: Fidelity | None = None) -> list[Evaluation]:
        """The method's ended calls, by id. They include neither given ones nor an audit's."""
        own = evaluations_of(call for call in self.calls if not call.is_audit)
        return [done for done in own if fidelity in (None, done.request.fidelity)]

    def outcomes(self, *, with_audits: bool = False) -> list[Evaluation]:
        """The given evaluations, and the last ended attempt at each point."""
        ended = last_attempts(call for call in self.with_given if call.evaluation)
        return evaluations_of(call for call in ended if with_audits or not call.is_audit)

    @property
    def spent(self) -> int:
        """The number of ended calls that count against the budget."""
        in_blocks = sum(block.calls for block in self._journal.blocks.values())
        return len(self.evaluations("high")) + in_blocks

    @property
    def cost(self) -> float:
        """The cost of the ``spent`` calls and of the low-fidelity ones."""
        counts = {"high": self.spent, "low": len(self.evaluations("low"))}
        return sum(counts[level] * spec.cost for level, spec in self._limit_states.items())

    @property
    def calls_left(self) -> int:
        """What remains of the budget once the pending calls have ended."""
        pending = (call for call in self.calls if not (call.evaluation or call.is_audit))
        return self._budget - self.spent - sum(call.request.fidelity == "high" for call in pending)

    @property
    def stopping(self) -> list[Call]:
        """The failed calls that end the run. No further call starts while there is one."""
        return [
            call
            for call in self._failed(with_retries=False)
            if not call.is_audit and self._limit_states[call.request.fidelity].on_error == "stop"
        ]

    def retry(self) -> bool:
        """Plan another attempt at each failed call with ``retries`` left. Say if any was."""
        # Once the run has gone on from an audit, the gaps in that audit no longer matter.
        return self.repeat(
            call
            for call in self._failed(with_retries=True)
            if not call.is_audit or call.request.iteration == self._iteration
        )

    def repeat(self, failed: Iterable[Call]) -> bool:
        """Plan another attempt at each, as far as the budget goes. Say if any was."""
        left, next_id, requests = self.calls_left, self.next_id, list[Request]()
        for call in failed:
            is_free = call.is_audit or call.request.fidelity == "low"
            left -= not is_free
            if is_free or left >= 0:
                update = {"call": next_id + len(requests), "repeats": call.first_id}
                requests.append(call.request.model_copy(update=update))
        if requests:
            self._journal.append(Repeats(requests=tuple(requests)))
        return bool(requests)

    @contextmanager
    def running_call(self, request: Request) -> Iterator[None]:
        """Show a call as running. If the block does not enter it, it is planned again."""
        with self._up_to_date():
            call = self._calls[request.call]
            call.is_running = True
        try:
            yield
        finally:
            call.is_running = False

    def enter(self, evaluation: Evaluation) -> Evaluation:
        """Journal an ended call. It has failed if its components are not those of earlier calls.

        Raises StudyError, once the call is stored, if its outputs do not fit the study.
        """
        with self._up_to_date():
            values, known = evaluation.values, self._components.get(evaluation.request.fidelity)
        if values and known and known.keys() != values.keys():
            reason = f"the model gave {values}, but its components were {', '.join(known)} before"
            evaluation = evaluation.model_copy(update={"values": None, "error": reason})
        try:
            self._journal.append(evaluation)
        except OSError:
            _print_unstored(evaluation)
            raise
        if evaluation.misfit:
            raise StudyError(evaluation.error)
        return evaluation

    def _failed(self, *, with_retries: bool) -> list[Call]:
        """The last attempts that gave no value, either with ``retries`` left or with none."""
        with self._up_to_date():
            failed = [
                last
                for *earlier, last in self._failures.values()
                if last.state == CallState.FAILED
                and (len(earlier) < self._limit_states[last.request.fidelity].retries)
                == with_retries
            ]
        return sorted(failed, key=lambda call: call.id)

    @contextmanager
    def _up_to_date(self) -> Iterator[None]:
        """Hold the lock, with every record of the journal read."""
        with self._lock:
            for record in self._journal.records[self._records_read :]:
                self._read(record)
                self._records_read += 1
            yield

    def _read(self, record: Frozen) -> None:
        match record:
            case PriorEvaluations():
                for done in record.evaluations:
                    self._given.append(Call(-1 - len(self._given), done.request, Purpose.GIVEN))
                    self._end(self._given[-1], done)
            case PlannedCalls() | Repeats():
                # A request with the id 0 is answered by an earlier call.
                for request in filter(lambda request: request.call, record.requests):
                    if isinstance(record, Repeats) or request.repeats:
                        call = Call(
                            request.call, request, self._planned(request.first_call).purpose
                        )
                        self._failures.setdefault(call.first_id, []).append(call)
                    else:
                        call = Call(request.call, request, record.purpose_of(request.call))
                    self._calls[call.id] = call
                if isinstance(record, Plan):
                    self._iteration = record.iteration + 1
            case Evaluation():
                self._end(call := self._planned(record.request.call), record)
                if call.state == CallState.FAILED:
                    self._failures.setdefault(call.first_id, [call])

    def _planned(self, call: int) -> Call:
        if call not in self._calls:
            raise StudyError(
                f"The journal has lost the plan of call {call}. Restore it from a copy."
            )
        return self._calls[call]

    def _end(self, call: Call, evaluation: Evaluation) -> None:
        call.evaluation, call.seen_from = evaluation, self._iteration
        if evaluation.values:
            self._components.setdefault(call.request.fidelity, evaluation.values)


def _print_unstored(evaluation: Evaluation) -> None:
    """Print, at full precision, a paid value that the journal could not take."""
    if paid := evaluation.outputs.to_lists() or evaluation.values:
        request = evaluation.request
        sys.stderr.write(
            f"rareflow: call {request.call} ({request.fidelity} fidelity) ended but could "
            f"not be stored: {request.inputs} gave {paid}\n"
        )
