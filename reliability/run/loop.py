"""The one loop. It proposes calls and observes their ends, and a driver makes them."""

from collections.abc import Collection, Sequence

from reliability.core.status import Status
from reliability.run.conclusion import conclude
from reliability.run.iteration import iterate
from reliability.run.observer import Observer, finish
from reliability.run.question import Closing, Question
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.storage.records import Evaluation, Request

# With fewer, there is nothing to fit.
FEWEST_VALUES = 3


class Loop:
    """Goes on from wherever the journal stands. With a ``closing``, it does only that."""

    def __init__(
        self,
        question: Question,
        steps: Steps,
        observers: Sequence[Observer] = (),
        closing: Closing | None = None,
    ) -> None:
        self.result: Conclusion | None = None
        self._question, self._state = question, question.state
        self._steps, self._observers, self._closing = steps, observers, closing
        if closing:
            closing.plan(steps.other)
            return
        state = self._state
        if not state.journal.iteration:
            state.journal.append(question.first_plan(state.context()))
        if plan := question.plan_on_resuming():
            state.journal.append(plan)
        # A run that a failed call had stopped tries that call again.
        state.ledger.repeat(state.ledger.stopping)

    def propose(self, count: int, pending: Collection[int] = ()) -> list[Request]:
        """The calls to make next, besides those with the ids ``pending``, which are under way.

        Calls that are planned already come first, however many. Only without any does an iteration
        choose ``count`` new ones. Empty if the run has its ``result``, or must wait for a call.
        """
        ledger = self._state.ledger
        while self.result is None:
            waiting = [request for request in ledger.pending if request.call not in pending]
            if ledger.stopping:
                return [] if pending else self._end(conclude(self._question, Status.MODEL_FAILED))
            if waiting:
                return waiting
            if ledger.retry():
                continue
            if pending and (self._closing or ledger.calls_left <= 0):
                return []
            if self._closing:
                return self._end(self._closing.conclude())
            next_id = ledger.next_id
            self._iterate(count)
            if pending and ledger.next_id == next_id:
                return []
        return []

    def observe(self, evaluation: Evaluation) -> None:
        """Take the end of a call, in any order and from any thread."""
        evaluation = self._state.ledger.enter(evaluation)
        for observer in self._observers:
            observer.evaluated(self._state, evaluation)
        if evaluation.values:
            # A cut set that names no component of the model is refused now, and not a design later.
            system = self._state.study.limit_states[evaluation.request.fidelity].system
            system.cut_sets(list(evaluation.values))

    def _iterate(self, count: int) -> None:
        state, context = self._state, self._state.context()
        if len(context.data.values) < _fewest_values(state):
            if not state.ledger.pending:
                status = Status.MODEL_FAILED if state.method.max_calls else Status.UNVERIFIED
                self._end(conclude(self._question, status))
            return
        self._closing = iterate(self._question, self._steps, context, count)
        for observer in self._observers:
            observer.iterated(state, state.journal.history[-1])
        if self._closing:
            self._closing.plan(self._steps.other)

    def _end(self, result: Conclusion) -> list[Request]:
        self.result = finish(self._state, result, self._observers)
        return []


def _fewest_values(state: State) -> int:
    """How many values a first fit needs. A model of one discrete variable may have fewer."""
    inputs, (name, *others) = state.study.space, state.study.model_inputs("high")
    jumps = inputs.variables[name].jumps
    if jumps and jumps.is_discrete and not others and (inputs.sizes[name] or 1) == 1:
        return min(FEWEST_VALUES, len(jumps.atoms))
    return FEWEST_VALUES
