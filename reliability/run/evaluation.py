"""The evaluate step: make planned calls on the run's workers."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from reliability.execution.executor import Runner, Threads
from reliability.execution.models import Misfit, Model, ModelError
from reliability.execution.pool import Interrupted
from reliability.run.state import State
from reliability.storage.records import Evaluation, Request

RecordCall = Callable[[Evaluation], None]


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


@dataclass(frozen=True)
class ReadyCall:
    """A request that is ready to be made and recorded."""

    request: Request
    make: Callable[[Request], Evaluation | None]

    def __call__(self) -> Evaluation | None:
        """Make the call. None if the run stopped while it waited for its thread or its licence."""
        return self.make(self.request)


def evaluate_batch(
    state: State,
    requests: Sequence[Request],
    record: RecordCall,
    runner: Callable[..., Runner[ReadyCall]] = Threads,
) -> None:
    """Make the calls on the study's executor, ``workers`` at once, and ``record`` each as it ends.

    The Prefect flow passes a ``runner`` that makes each call a task.
    """
    if not requests:
        return
    executor, stop = state.resources.executor, threading.Event()

    def must_stop() -> bool:
        if executor.interrupted.is_set():
            raise Interrupted("the run ended before the call")
        return stop.is_set() or bool(state.ledger.stopping)

    def make(request: Request) -> Evaluation | None:
        with state.resources.licence(request.fidelity, must_stop):
            if must_stop():
                return None
            with state.ledger.running_call(request):
                evaluation = evaluate_point(executor.models[request.fidelity], request)
                if evaluation.error and executor.interrupted.is_set():
                    raise Interrupted("the run ended during the call")
                record(evaluation)
            return evaluation

    calls = (ReadyCall(request, make) for request in requests if not must_stop())
    executor.run(calls, stop, runner(alone=min(state.study.workers, len(requests)) == 1))
