"""Steps and calls of g as Prefect tasks, each linked to the tasks that fed it."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from functools import partial, wraps
from typing import Any, TypeVar

from prefect import Task, allow_failure
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.states import Completed
from prefect.states import State as PrefectState
from prefect.task_runners import ThreadPoolTaskRunner
from prefect.utilities.annotations import opaque

from flows.flow_run.cancellation import RunCancelled
from flows.server.task_records import expect_record
from reliability.errors import StudyError
from reliability.execution.executor import settle
from reliability.execution.models import ModelError
from reliability.run.evaluation import ReadyCall, RecordCall, evaluate_batch
from reliability.run.state import State
from reliability.storage.records import Request

Outcome = TypeVar("Outcome")


def new_task(name: str, function: Callable[..., Any], number: str) -> Task:
    """An uncached task. Pass ``opaque`` arguments, or Prefect walks and copies them."""
    # The journal alone decides what is repeated, whatever defaults the user gives Prefect.
    return Task(
        function,
        name=name,
        task_run_name=f"{name}-{number}",
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
        on_running=[expect_record],
    )


def check_task_runner() -> None:
    context = FlowRunContext.get()
    if context and not isinstance(context.task_runner, ThreadPoolTaskRunner):
        raise StudyError(
            f"The flow's tasks write to one journal, so {type(context.task_runner).__name__} "
            "cannot run them. Keep a ThreadPoolTaskRunner, and let the study's 'executor' send "
            "the model to other processes or to Dask."
        )


class Tasks:
    """The tasks of one flow run. Each waits for the step before it, which Prefect draws."""

    def __init__(self, cancelled: threading.Event) -> None:
        self._cancelled = cancelled
        self._latest: list[PrefectState] = []

    def step(
        self, name: str, function: Callable[..., Outcome], number: str = "{context.iteration}"
    ) -> Callable[..., Outcome]:
        """Wrap a step as a task. Its arguments are not copied, since parts write into them."""
        outcomes: list[Outcome] = []

        # Prefect links tasks by the addresses of what they return, which Python uses again.
        @wraps(function)
        def keep_outcome(*arguments: Any, **keywords: Any) -> None:
            outcomes.append(function(*arguments, **keywords))

        task = new_task(name, keep_outcome, number)

        def run(*arguments: Any) -> Outcome:
            if self._cancelled.is_set():
                raise RunCancelled
            ending = task(*map(opaque, arguments), wait_for=self._upstream(), return_state=True)
            self._latest = [ending]
            ending.result()
            return outcomes.pop()

        return run

    def evaluate(self, state: State, requests: Sequence[Request], record: RecordCall) -> None:
        """Run each call as a task in this process, which waits for the study's executor."""
        endings: list[PrefectState] = []
        evaluate_batch(state, requests, record, partial(_CallRunner, self._upstream(), endings))
        self._latest = endings or self._latest

    def _upstream(self) -> list[Any]:
        return [allow_failure(ending) for ending in self._latest]


class _CallRunner:
    """Submits calls to the flow's task runner, or with ``alone`` runs them in the flow's thread."""

    def __init__(self, upstream: list[Any], endings: list[PrefectState], *, alone: bool) -> None:
        self._upstream, self._endings, self._alone = upstream, endings, alone

    def submit(self, call: ReadyCall, /) -> Future[None]:
        outcome: Future[None] = Future()
        if self._alone:
            self._close(_EVALUATE(opaque(call), wait_for=self._upstream, return_state=True))
            outcome.set_result(None)
        else:
            submitted: Any = _EVALUATE.submit(opaque(call), wait_for=self._upstream)
            submitted.wrapped_future.add_done_callback(
                lambda done: settle(outcome, lambda: self._close(done.result()))
            )
        return outcome

    def _close(self, ending: PrefectState) -> None:
        self._endings.append(ending)
        with suppress(ModelError):
            ending.result()


def _evaluate(call: ReadyCall) -> PrefectState | None:
    evaluation = call()
    if evaluation is None:
        return Completed(name="Skipped", message="The run stopped before this call began.")
    if evaluation.error:
        # Raised only so that Prefect shows the task as failed: the loop reads the journal.
        raise ModelError(evaluation.error)
    return None


_EVALUATE = new_task("evaluate", _evaluate, "{call.request.call}")
