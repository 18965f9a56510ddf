"""Tie a run folder, the current Prefect flow run and an MLflow run to each other."""

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from httpx import HTTPError
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run

from flows.flow_run.artifacts import run_progress, show_result, showing_progress
from flows.flow_run.attempts import new_or_earlier_run, runs_of_this_flow_run
from flows.flow_run.cancellation import heeding_cancel
from flows.flow_run.handover import take_over
from flows.flow_run.licences import PrefectLicences, check_limits
from flows.flow_run.tags import tag_flow_run
from flows.home import writable_home
from flows.recovery.dead_runs import mark_dead_in_mlflow
from flows.recovery.resume_hint import resumable
from flows.recovery.server_failure import WorkFailed
from flows.run import Run
from flows.tasks import Tasks, check_task_runner
from reliability.core.status import Status
from reliability.drivers.opening import prepare
from reliability.run.state import State
from reliability.study import Study
from tracking.record.open_records import MLFLOW
from tracking.record.origin import SOURCE_TAG


@contextmanager
def tracked_run(
    study: str | Path | Mapping[str, Any], settings: Mapping[str, Any]
) -> Iterator[tuple[Run, Tasks]]:
    """The run that a launcher has handed over, or else the one that the flow's parameters ask for.

    Raises ``WorkFailed`` at the end if a failed call has stopped it, so that Prefect may retry.
    """
    check_task_runner()
    with ExitStack() as stack:
        run = take_over(Run) or Run(stack.enter_context(_opened(Study.load(study, **settings))))
        run.state.resources.licences = PrefectLicences()
        with _recorded(run), heeding_cancel(run.state.resources.interrupt) as cancelled:
            with showing_progress(lambda: run_progress(run.state, has_ended=bool(run.result))):
                yield run, Tasks(cancelled)
            _publish(run)
        assert run.result and run.state.folder
        if MLFLOW.is_open(run.state.folder):
            run.warn(
                "The MLflow record is incomplete. Once MLflow works again, complete it with: "
                f"rareflow resume {run.result.run_id}"
            )
        if run.result.status == Status.MODEL_FAILED:
            raise WorkFailed(" ".join([f"Run {run.result.run_id} stopped.", *run.result.warnings]))


@contextmanager
def _opened(study: Study) -> Iterator[State]:
    prepared, home = prepare(study), writable_home()
    check_limits(study)
    mark_dead_in_mlflow(home)
    with (
        new_or_earlier_run(prepared, home, runs_of_this_flow_run()) as state,
        resumable(state),
    ):
        yield state


@contextmanager
def _recorded(run: Run) -> Iterator[None]:
    # Late, so that MLflow is not imported merely to deploy or to serve the flow.
    from tracking.record.recorder import Recorder

    state = run.state
    assert state.folder
    run_id = state.folder.run_id
    tag_flow_run(run_id, run_id=run_id, study=state.study.name, status=None, verdict=None)
    run.begin()
    tags = {"prefect_flow_run_id": flow_run.id}
    if os.path.isfile(source := state.study.source):  # noqa: PTH113 (a long name must not raise)
        tags[SOURCE_TAG] = str(Path(source).absolute())
    with Recorder(writable_home(), state, tags) as recorder:
        with suppress(HTTPError, ObjectNotFound):
            tag_flow_run(mlflow_run_id=recorder.mlflow_run_id)
        run.observers = [recorder, *run.observers]
        yield


def _publish(run: Run) -> None:
    assert run.result
    # A server that is gone is reported later, when the flow run ends.
    with suppress(HTTPError, ObjectNotFound):
        tag_flow_run(status=run.result.status, verdict=run.result.verdict)
        show_result(run.state, run.result)
