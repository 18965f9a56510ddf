"""A comparison as one Prefect flow run, with a task for each cell."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import httpx
from prefect import flow, get_client
from prefect.runtime import flow_run

from flows.comparison_workers import CellFailed, Workers
from flows.dead_runs import mark_dead_in_mlflow, mark_dead_in_prefect
from flows.outage import raise_what_it_hides
from flows.tasks import as_task
from reliability.comparison.file import Cell
from reliability.run_folder import RunFolder
from tracking.comparison import ParentRun
from tracking.open_records import PREFECT

if TYPE_CHECKING:
    from flows.comparison import Summary

_CELL = as_task("cell", Workers.run, "{cell.title}")


def run_as_flow(
    name: str,
    home: Path,
    folder: RunFolder,
    compare: Callable[[Callable[[Workers, Cell], None], str | None, dict[str, str]], "Summary"],
) -> "Summary":
    """``compare`` takes the way to run a cell, the parent run's id and tags for its children."""
    summaries: list[Summary] = []

    @flow(
        name="reliability-comparison", flow_run_name=folder.run_id, persist_result=False, retries=0
    )
    def comparison() -> None:
        tags = {"prefect_flow_run_id": str(flow_run.id)}
        with ParentRun(home, name, folder.run_id, tags) as parent:
            labels = [f"comparison:{name}", f"mlflow_run_id:{parent.run_id}"]
            with get_client(sync_client=True) as client:
                client.update_flow_run(flow_run.id, tags=[*flow_run.tags, *labels])
            summaries.append(summary := compare(_CELL, parent.run_id, tags))
            # A cell whose process died could not end its own record.
            mark_dead_in_mlflow(home)
            parent.finish(summary.rows, summary.files)
        if summary.failures:
            # Only so that Prefect shows the flow run as failed.
            raise CellFailed(f"Failed cells: {'; '.join(summary.failures)}")

    mark_dead_in_prefect(home, held=folder)
    PREFECT.open(folder)
    try:
        with suppress(CellFailed):
            comparison()
    except httpx.HTTPError as error:
        raise_what_it_hides(error)
        fault = f"The Prefect server failed ({type(error).__name__})"
        if not summaries:
            raise ConnectionError(f"{fault}.") from None
        summaries[0].warnings.append(f"{fault}, so its record is incomplete. No result is lost.")
    else:
        PREFECT.close(folder)
    return summaries[0]
