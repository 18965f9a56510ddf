"""Steps and calls of g as Prefect tasks."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.utilities.annotations import opaque

from flows.server.task_records import expect_record
from reliability.execution.models import Model, ModelError
from reliability.run.evaluation import RecordCall, evaluate_batch, evaluate_point
from reliability.run.state import State
from reliability.storage.journal import Request

Outcome = TypeVar("Outcome")


def as_task(
    name: str, step: Callable[..., Outcome], number: str = "{context.iteration}"
) -> Callable[..., Outcome]:
    """``step`` as a task that gets the very objects it is called with: parts write into them."""
    task = _task(name, step, f"{name}-{number}")
    return lambda *arguments: task(*map(opaque, arguments))


def evaluate_as_tasks(state: State, requests: Sequence[Request], record: RecordCall) -> None:
    """One task a call. It runs in this process, and waits for the study's executor."""
    evaluate_batch(state, requests, record, _call_as_task)


def _call_as_task(model: Model, request: Request, record: RecordCall) -> None:
    with suppress(ModelError):
        _EVALUATE(opaque(model), opaque(request), opaque(record))


def _evaluate(model: Model, request: Request, record: RecordCall) -> None:
    evaluation = evaluate_point(model, request)
    record(evaluation)
    if evaluation.error:
        # Only so that Prefect shows the task as failed: the loop reads the journal.
        raise ModelError(evaluation.error)


def _task(name: str, function: Callable[..., Any], run_name: str) -> Task:
    # The journal alone decides what is repeated, whatever defaults the user gives Prefect.
    return Task(
        function,
        name=name,
        task_run_name=run_name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=0,
        on_running=[expect_record],
    )


_EVALUATE = _task("evaluate", _evaluate, "evaluate-{request.call}")
