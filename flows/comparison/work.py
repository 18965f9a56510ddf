"""The work of a comparison: its cells in parallel, then its tables and report."""

import os
import re
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager
from contextvars import copy_context
from dataclasses import dataclass, field
from pathlib import Path

from flows.comparison.cell import Setting
from flows.comparison.workers import CellFailed, CellWorkers
from flows.home import writable_home
from reliability.comparison.file import Cell, Comparison, load_comparison
from reliability.comparison.outcomes import OutcomeStore
from reliability.comparison.statistics import Row, tabulate
from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder

# Each worker holds torch and MLflow, and its model may want cores or a licence of its own.
_MOST_DEFAULT_JOBS = 4

RunCell = Callable[[CellWorkers, Cell], None]


@dataclass(frozen=True)
class Summary:
    """A comparison's result. ``failures`` are reasons by cell title; the report leads ``files``."""

    rows: list[Row]
    failures: dict[str, str]
    files: list[Path]
    warnings: list[str]


@dataclass
class Work:
    """A comparison in its locked folder. ``output`` gets a copy of the tables and the report."""

    comparison: Comparison
    home: Path
    folder: RunFolder
    jobs: int
    output: Path | None
    summary: Summary | None = None
    _ended: int = field(default=0, init=False)
    _workers: CellWorkers | None = field(default=None, init=False)

    def complete(self, run: RunCell, parent: str | None, tags: Mapping[str, str]) -> Summary:
        """Run the due cells, with ``tags``, under the MLflow run ``parent``; write the files."""
        from tracking.comparison.report import write_files

        comparison, folder, output = self.comparison, self.folder, self.output
        cells, store = comparison.cells, OutcomeStore(folder.path / "cells", self.home / "runs")
        setting = Setting(comparison.name, self.home, store, parent, tags)
        finished = {cell.key for cell in cells if store.get(cell)}
        _say(f"{comparison.name}: {len(finished)} of {len(cells)} cells are finished already")
        due = [cell for cell in cells if cell.key not in finished or setting.lacks_record(cell)]
        # Seed by seed, so that a comparison that is cut short has something of every row.
        due.sort(key=lambda cell: cell.study.seed)
        self._ended = len(cells) - len(due)
        self._workers = workers = CellWorkers(setting, folder.path / "workers.log")
        faults = self._run_cells(due, run, workers, store)

        unfinished = [cell for cell in cells if store.get(cell) is None]
        failures = {cell.title: faults[cell.key] for cell in unfinished}
        warnings = []
        if gaps := sum(map(setting.lacks_record, filter(store.get, cells))):
            warnings.append(f"MLflow lacks part of {gaps} cells. Running the file again sends it.")
        rows = tabulate(comparison, store)
        files = write_files(comparison.name, rows, failures, folder.path)
        if output and output.resolve() != folder.path:
            files = [Path(shutil.copy(file, output)) for file in files]
        self.summary = Summary(rows, failures, files, warnings)
        return self.summary

    def progress(self) -> tuple[float, str]:
        """How many cells have ended, as a percentage and in words."""
        cells = len(self.comparison.cells)
        return 100 * self._ended / cells, f"{self._ended} of {cells} cells have ended"

    def interrupt(self) -> None:
        if self._workers:
            self._workers.close()

    def _run_cells(
        self, cells: Sequence[Cell], run: RunCell, workers: CellWorkers, store: OutcomeStore
    ) -> dict[str, str]:
        """Run the cells, and return why each failed one failed, by key. Threads only wait."""
        faults = {}
        with ThreadPoolExecutor(self.jobs) as threads, closing(workers):
            try:
                # The context carries the Prefect flow run, if there is one.
                futures = {threads.submit(copy_context().run, run, workers, c): c for c in cells}
                for count, future in enumerate(as_completed(futures), start=1):
                    cell = futures[future]
                    try:
                        future.result()
                    except CellFailed as error:
                        faults[cell.key] = str(error)
                    self._ended += 1
                    done = store.get(cell)
                    ending = (
                        f"{done.status}, {done.calls} calls, Pf {done.pf:.3e}" if done else "failed"
                    )
                    _say(f"[{count}/{len(cells)}] {cell.title}: {ending}")
            finally:
                threads.shutdown(wait=False, cancel_futures=True)
        return faults


@contextmanager
def open_work(
    path: str | Path, jobs: int | None = None, fresh: bool = False, output: Path | None = None
) -> Iterator[Work]:
    """The file's comparison in its latest folder, or in a ``fresh`` one."""
    if os.name != "posix":
        raise StudyError("The worker processes of a comparison need Linux or macOS.")
    comparison, home = load_comparison(Path(path).expanduser()), writable_home()
    with _folder_of(comparison.name, home, fresh) as folder:
        yield Work(comparison, home, folder, jobs or _default_jobs(), output)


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


def _default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count()
    return min(cores or 1, _MOST_DEFAULT_JOBS)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
