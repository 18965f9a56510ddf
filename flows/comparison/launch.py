"""Run a comparison file, or go on with it, tracked or plain."""

from pathlib import Path
from tempfile import TemporaryFile

from flows.comparison.work import Summary, Work, open_work
from flows.comparison.workers import CellWorkers
from flows.flow_run.handover import handing_over
from flows.launch import open_mlflow
from flows.recovery.dead_runs import mark_dead_in_prefect
from flows.server import prefect_server
from reliability.errors import StudyError


def run_comparison(
    path: str | Path,
    *,
    jobs: int | None = None,
    fresh: bool = False,
    plain: bool = False,
    output: Path | None = None,
) -> Summary:
    """Run the cells that have no outcome yet, or all of them if ``fresh``, ``jobs`` at once.

    Inside a Prefect flow run it is a subflow. Bad input raises ``StudyError`` before any call; a
    cell that fails raises nothing, and is in the summary's ``failures``. ``output`` is a folder
    that gets a copy of the tables and the report.
    """
    if jobs is not None and jobs < 1:
        raise StudyError(f"jobs: must be at least 1, got {jobs}.")
    if output:
        _check_writable(output)
    with open_work(path, jobs, fresh, output) as work:
        if plain:
            return work.complete(CellWorkers.run, None, {})
        with prefect_server(work.home, meanwhile=lambda: open_mlflow(work.home)):
            return _call_flow(work, str(path))


def _call_flow(work: Work, file: str) -> Summary:
    # Imported late, because Prefect reads its settings on import.
    from flows.comparison.flow import comparison_flow
    from flows.recovery.server_failure import run_through_server_failure

    mark_dead_in_prefect(work.home, held=work.folder)
    flow = comparison_flow.with_options(flow_run_name=work.folder.run_id)
    with handing_over(work):
        warnings = run_through_server_failure(
            work.folder, lambda: flow(file), has_ended=lambda: bool(work.summary)
        )
    assert work.summary
    work.summary.warnings.extend(warnings)
    return work.summary


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise StudyError(
            f"Cannot write to {folder}: {error.strerror}. Name a folder that you may write to."
        ) from None
