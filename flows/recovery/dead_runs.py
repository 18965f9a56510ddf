"""Tell MLflow and Prefect of the runs that could not tell them of their own end.

This is housekeeping on the way to something else: a failure is a warning, and the next command
tries again.
"""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from flows.server import prefect_server
from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder
from tracking.record.open_records import MLFLOW, PREFECT, Service

logger = logging.getLogger(__name__)


def mark_dead_runs(home: Path) -> None:
    """Mark them in MLflow, and on a Prefect server other than the embedded one, which is down."""
    mark_dead_in_mlflow(home)
    if PREFECT.address and PREFECT.abandoned(home):
        with _tolerated("Prefect"), prefect_server(home):
            mark_dead_in_prefect(home)


def mark_dead_in_mlflow(home: Path) -> None:
    if folders := MLFLOW.abandoned(home):
        from tracking.record.runs import end_abandoned_run

        with _tolerated("MLflow"):
            _close_each(MLFLOW, folders, lambda folder: end_abandoned_run(home, folder))


def mark_dead_in_prefect(home: Path, held: RunFolder | None = None) -> None:
    """Mark them on the current server, with ``held``, which this process is about to resume."""
    with _tolerated("Prefect"):
        if held and PREFECT.is_open(held):
            _crash_flow_runs(held)
        _close_each(PREFECT, PREFECT.abandoned(home), _crash_flow_runs)


def _close_each(
    service: Service, folders: list[RunFolder], end: Callable[[RunFolder], None]
) -> None:
    for folder in folders:
        with ExitStack() as stack:
            try:
                stack.enter_context(folder.lock())
            except StudyError:
                continue  # It has just been resumed.
            end(folder)
            service.close(folder)


def _crash_flow_runs(folder: RunFolder) -> None:
    from prefect import get_client
    from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
    from prefect.states import Crashed

    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING"]}}}
    named = {"name": {"any_": [folder.run_id]}}
    message = "Its process ended without reporting. See: rareflow runs"
    with get_client(sync_client=True) as client:
        while tasks := client.read_task_runs(
            flow_run_filter=FlowRunFilter.model_validate(named),
            task_run_filter=TaskRunFilter.model_validate(unfinished),
        ):
            for task in tasks:
                client.set_task_run_state(task.id, Crashed(message=message), force=True)
        for run in client.read_flow_runs(
            flow_run_filter=FlowRunFilter.model_validate(named | unfinished)
        ):
            client.set_flow_run_state(run.id, Crashed(message=message), force=True)


@contextmanager
def _tolerated(service: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        logger.warning(
            "%s may still show a dead run as running: marking it failed (%s).",
            service,
            type(error).__name__,
        )
