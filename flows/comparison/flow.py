"""A comparison as a Prefect flow, with a task for each cell."""

from contextlib import nullcontext, suppress
from pathlib import Path

from httpx import HTTPError
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Cancelled, State
from prefect.utilities.annotations import opaque

from flows.comparison.work import Summary, Work, open_work
from flows.comparison.workers import CellWorkers
from flows.flow_run.artifacts import show_table, showing_progress
from flows.flow_run.cancellation import RunCancelled, heeding_cancel
from flows.flow_run.definition import flow
from flows.flow_run.handover import take_over
from flows.flow_run.licences import check_limits
from flows.flow_run.tags import tag_flow_run
from flows.recovery.dead_runs import mark_dead_in_mlflow
from flows.recovery.server_failure import WorkFailed
from flows.tasks import new_task
from reliability.comparison.file import Cell
from reliability.comparison.table import to_records
from reliability.errors import with_notes

_CELL = new_task("cell", CellWorkers.run, "{cell.title}")


@flow("reliability-comparison")
def comparison_flow(file: str | Path) -> Summary | State:
    """Run the cells of a comparison that have no outcome yet, and write its tables and report.

    Args:
        file: A comparison file: studies, methods and seeds.
    """
    handed = take_over(Work)
    try:
        with nullcontext(handed) if handed else open_work(file) as work:
            summary = _compare(work)
    except RunCancelled as cancel:
        return Cancelled(message=with_notes(str(cancel), cancel))
    if summary.failures:
        raise WorkFailed(f"Failed cells: {'; '.join(summary.failures)}")
    return summary


def _compare(work: Work) -> Summary:
    # Imported late, so that deploying or serving the flow does not import MLflow.
    from tracking.comparison.parent_run import ParentRun

    def run_cell(workers: CellWorkers, cell: Cell) -> None:
        if not cancelled.is_set():
            _CELL(opaque(workers), opaque(cell))
        if cancelled.is_set():
            raise RunCancelled

    check_limits(*(cell.study for cell in work.comparison.cells))
    name, tags = work.comparison.name, {"prefect_flow_run_id": flow_run.id}
    with (
        ParentRun(work.home, name, work.folder.run_id, tags) as parent,
        heeding_cancel(work.interrupt) as cancelled,
        showing_progress(work.progress),
    ):
        tag_flow_run(work.folder.run_id, comparison=name, mlflow_run_id=parent.run_id)
        summary = work.complete(run_cell, parent.run_id, tags)
        # A cell whose process died could not end its own record.
        mark_dead_in_mlflow(work.home)
        parent.finish(summary.rows, summary.files)
    # If the server is gone, the end of the flow run meets and reports that.
    with suppress(HTTPError, ObjectNotFound):
        show_table(
            f"comparison-{name}", to_records(summary.rows), "A row for each study and method."
        )
    return summary
