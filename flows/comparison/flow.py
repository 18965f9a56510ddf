"""A comparison as one Prefect flow run, with a task for each cell."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from prefect import flow
from prefect.runtime import flow_run

from flows.comparison.summary import Summary
from flows.comparison.workers import CellFailed, CellWorkers
from flows.flow import tag_flow_run
from flows.recovery.dead_runs import mark_dead_in_mlflow, mark_dead_in_prefect
from flows.recovery.server_failure import run_through_server_failure
from flows.tasks import as_task
from reliability.comparison.file import Cell
from reliability.storage.run_folder import RunFolder
from tracking.comparison.parent_run import ParentRun

_CELL = as_task("cell", CellWorkers.run, "{cell.title}")


def run_as_flow(
    name: str,
    home: Path,
    folder: RunFolder,
    compare: Callable[[Callable[[CellWorkers, Cell], None], str | None, dict[str, str]], Summary],
) -> Summary:
    """``compare`` takes the way to run a cell, the parent run's id and tags for its children."""
    summaries: list[Summary] = []

    @flow(
        name="reliability-comparison", flow_run_name=folder.run_id, persist_result=False, retries=0
    )
    def comparison() -> None:
        tags = {"prefect_flow_run_id": str(flow_run.id)}
        with ParentRun(home, name, folder.run_id, tags) as parent:
            tag_flow_run(comparison=name, mlflow_run_id=parent.run_id)
            summaries.append(summary := compare(_CELL, parent.run_id, tags))
            # A cell whose process died could not end its own record.
            mark_dead_in_mlflow(home)
            parent.finish(summary.rows, summary.files)
        if summary.failures:
            # Only so that Prefect shows the flow run as failed.
            raise CellFailed(f"Failed cells: {'; '.join(summary.failures)}")

    def run() -> None:
        with suppress(CellFailed):
            comparison()

    mark_dead_in_prefect(home, held=folder)
    warnings = run_through_server_failure(folder, run, has_ended=lambda: bool(summaries))
    summaries[0].warnings.extend(warnings)
    return summaries[0]
