"""Calls of g."""

import threading
import time
import weakref
from collections.abc import Callable, Sequence
from functools import partial

from reliability.execution.executor import Executor
from reliability.execution.models import Misfit, Model, ModelError
from reliability.execution.pool import Interrupted
from reliability.run.state import State
from reliability.storage.journal import Evaluation, Journal, Request

RecordCall = Callable[[Evaluation], None]


class CallsPending(Exception):
    """The evaluate step left calls open, as a person does. Run the loop again once they are in."""


# The journal is the one object that every copy of a run's state shares.
_executors: weakref.WeakKeyDictionary[Journal, Executor] = weakref.WeakKeyDictionary()


def executor_of(state: State) -> Executor:
    """The run's executor, which starts on first use and ends with ``close_executor``."""
    if state.journal not in _executors:
        executor = Executor(state.study, state.models, state.calls_folder)
        _executors[state.journal] = executor
        weakref.finalize(state.journal, executor.close)
    return _executors[state.journal]


def close_executor(state: State) -> None:
    """End the run's workers now, rather than when its state is collected."""
    if executor := _executors.pop(state.journal, None):
        executor.close()


def evaluate_point(model: Model, request: Request) -> Evaluation:
    """One call. A model that gives no value yields an evaluation with the reason."""
    start = time.perf_counter()
    reason, misfit = None, False
    try:
        answer = model.call(request.inputs, request.call)
    except (ModelError, Misfit) as error:
        answer, reason, misfit = error.answer, str(error), isinstance(error, Misfit)
    seconds = time.perf_counter() - start
    return Evaluation(request=request, **vars(answer), error=reason, misfit=misfit, seconds=seconds)


def _call_and_record(model: Model, request: Request, record: RecordCall) -> None:
    record(evaluate_point(model, request))


def evaluate_batch(
    state: State,
    requests: Sequence[Request],
    record: RecordCall,
    call: Callable[[Model, Request, RecordCall], None] = _call_and_record,
) -> None:
    """Make the calls on the study's executor, ``workers`` at once, and ``record`` each as it ends.

    ``call`` makes and records one; the Prefect flow passes a task.
    """
    if not requests:
        return
    executor, stop = executor_of(state), threading.Event()

    def record_unless_interrupted(evaluation: Evaluation) -> None:
        if evaluation.error and executor.interrupted.is_set():
            raise Interrupted("the run ended during the call")
        record(evaluation)

    def evaluate(request: Request) -> None:
        if not stop.is_set() and not state.stopping_requests():
            call(executor.models[request.fidelity], request, record_unless_interrupted)

    executor.run([partial(evaluate, request) for request in requests], stop)
