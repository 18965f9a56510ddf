"""Calls of g."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial

from reliability.executors.remote import Interrupted
from reliability.executors.session import session_of
from reliability.journal import Evaluation, Request
from reliability.models import Model, ModelError
from reliability.state import State

Recorder = Callable[[Evaluation], None]


def evaluate_point(model: Model, request: Request) -> Evaluation:
    """One call. A model that gives no value yields an evaluation with the reason."""
    start = time.perf_counter()
    values, reason = None, None
    try:
        values = model.call(request.inputs, request.call)
    except ModelError as error:
        reason = str(error)
    seconds = time.perf_counter() - start
    return Evaluation(request=request, values=values, error=reason, seconds=seconds)


def _call_and_record(model: Model, request: Request, record: Recorder) -> None:
    record(evaluate_point(model, request))


def evaluate_batch(
    state: State,
    requests: Sequence[Request],
    record: Recorder,
    call: Callable[[Model, Request, Recorder], None] = _call_and_record,
) -> None:
    """Make the calls on the study's executor, ``workers`` at once, and ``record`` each as it ends.

    ``call`` makes and records one; the Prefect flow passes a task.
    """
    if not requests:
        return
    session, stop = session_of(state), threading.Event()

    def record_unless_interrupted(evaluation: Evaluation) -> None:
        if evaluation.error and session.interrupted.is_set():
            raise Interrupted("the run ended during the call")
        record(evaluation)

    def evaluate(request: Request) -> None:
        if not stop.is_set() and not state.stopping_requests():
            call(session.models[request.fidelity], request, record_unless_interrupted)

    session.run([partial(evaluate, request) for request in requests], stop)
