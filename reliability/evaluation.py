"""Calls of g."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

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


def evaluate_batch(state: State, requests: Sequence[Request], record: Recorder) -> None:
    """Make the calls, ``workers`` at once, and ``record`` each as it ends."""

    def evaluate(request: Request) -> None:
        if not state.stopping_requests():
            record(evaluate_point(state.models[request.fidelity], request))

    if state.study.workers == 1:
        for request in requests:
            evaluate(request)
        return
    with ThreadPoolExecutor(state.study.workers) as pool:
        list(pool.map(evaluate, requests))
