"""Run a comparison file, or go on with it: its cells in parallel, then its tables and report."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from contextvars import copy_context
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile

from flows.comparison.cell import Setting
from flows.comparison.summary import Summary
from flows.comparison.workers import CellFailed, CellWorkers
from flows.home import writable_home
from flows.launch import open_mlflow
from flows.server import prefect_server
from reliability.comparison.file import Cell, Comparison, load_comparison
from reliability.comparison.ledger import Ledger
from reliability.comparison.statistics import tabulate
from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder

# Each worker holds torch and MLflow, and its model may want cores or a licence of its own.
_MOST_DEFAULT_JOBS = 4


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
    if os.name != "posix":
        raise StudyError("The worker processes of a comparison need Linux or macOS.")
    comparison = load_comparison(Path(path).expanduser())
    if output:
        _check_writable(output)
    home = writable_home()
    with _folder_of(comparison.name, home, fresh) as folder:
        compare = partial(_compare, comparison, home, folder, jobs or _default_jobs(), output)
        if plain:
            return compare(CellWorkers.run, None, {})
        with prefect_server(home, meanwhile=lambda: open_mlflow(home)):
            # Late, because Prefect reads its settings on import.
            from flows.comparison.flow import run_as_flow

            return run_as_flow(comparison.name, home, folder, compare)


@contextmanager
def _folder_of(name: str, home: Path, fresh: bool) -> Iterator[RunFolder]:
    """The comparison's latest folder, which no other process can take meanwhile."""
    slug = re.sub(r"[^\w-]+", "-", name)[:60]
    series = RunFolder(home / "comparisons" / slug)
    series.path.mkdir(parents=True, exist_ok=True)
    with series.lock():
        latest = None if fresh else series.read("latest")
        if latest and (series.path / latest["id"]).exists():
            folder = RunFolder(series.path / latest["id"])
        else:
            folder = RunFolder.create(series.path)
            (folder.path / "surrogates").rmdir()
            series.write("latest", {"id": folder.run_id})
        try:
            yield folder
        except BaseException as error:
            error.add_note("To continue, run rareflow compare on the same file, without --fresh.")
            raise


def _compare(
    comparison: Comparison,
    home: Path,
    folder: RunFolder,
    jobs: int,
    output: Path | None,
    run: Callable[[CellWorkers, Cell], None],
    parent: str | None,
    tags: Mapping[str, str],
) -> Summary:
    from tracking.comparison.report import write_files

    cells, ledger = comparison.cells, Ledger(folder.path / "cells")
    setting = Setting(comparison.name, home, ledger, parent, tags)
    finished = {cell.key for cell in cells if ledger.get(cell)}
    _say(f"{comparison.name}: {len(finished)} of {len(cells)} cells are finished already")
    due = [cell for cell in cells if cell.key not in finished or setting.lacks_record(cell)]
    # Seed by seed, so that a comparison that is cut short has something of every row.
    due.sort(key=lambda cell: cell.study.seed)
    faults = _run_cells(due, run, CellWorkers(setting, folder.path / "workers.log"), ledger, jobs)

    unfinished = [cell for cell in cells if ledger.get(cell) is None]
    failures = {cell.title: faults[cell.key] for cell in unfinished}
    warnings = []
    if gaps := sum(map(setting.lacks_record, filter(ledger.get, cells))):
        warnings.append(f"MLflow lacks part of {gaps} cells. Running the file again sends it.")
    rows = tabulate(comparison, ledger)
    files = write_files(comparison.name, rows, failures, folder.path)
    if output and output.resolve() != folder.path:
        files = [Path(shutil.copy(file, output)) for file in files]
    return Summary(rows, failures, files, warnings)


def _run_cells(
    cells: Sequence[Cell],
    run: Callable[[CellWorkers, Cell], None],
    workers: CellWorkers,
    ledger: Ledger,
    jobs: int,
) -> dict[str, str]:
    """Return why each failed cell failed, by its key. A thread only waits for its worker."""
    faults = {}
    with ThreadPoolExecutor(jobs) as threads, closing(workers):
        try:
            # The context carries the Prefect flow run, if there is one.
            futures = {threads.submit(copy_context().run, run, workers, c): c for c in cells}
            for count, future in enumerate(as_completed(futures), start=1):
                cell = futures[future]
                try:
                    future.result()
                except CellFailed as error:
                    faults[cell.key] = str(error)
                done = ledger.get(cell)
                ending = (
                    f"{done.status}, {done.calls} calls, Pf {done.pf:.3e}" if done else "failed"
                )
                _say(f"[{count}/{len(cells)}] {cell.title}: {ending}")
        finally:
            threads.shutdown(wait=False, cancel_futures=True)
    return faults


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)


def _check_writable(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise StudyError(
            f"Cannot write to {folder}: {error.strerror}. Name a folder that you may write to."
        ) from None


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
