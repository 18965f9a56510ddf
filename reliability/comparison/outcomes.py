"""The outcomes of a comparison's cells, kept as they come."""

import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from reliability.comparison.file import Cell
from reliability.core.progress import Progress
from reliability.errors import StudyError, check_format_version
from reliability.run.result import Conclusion
from reliability.storage.journal import Journal
from reliability.storage.run_folder import RunFolder, write_whole

# Version 2 added ``convergence``.
FORMAT_VERSION = 2


class Outcome(BaseModel):
    """How a cell ended. ``convergence`` has the calls and Pf of each iteration, where known."""

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    version: int = FORMAT_VERSION
    key: str
    study: str
    method: str
    seed: int
    status: str
    pf: float
    interval: tuple[float, float]
    calls: int
    cost: float
    iterations: int
    seconds: float
    convergence: tuple[tuple[int, float], ...] = ()


def run_cell(cell: Cell, run: Callable[..., Conclusion]) -> Outcome:
    """Run and time the cell's study with ``run``, which takes a study as ``analyze`` does."""
    start = time.perf_counter()
    result = run(cell.study)
    shared = {name: getattr(result, name) for name in Outcome.model_fields if hasattr(result, name)}
    seconds = time.perf_counter() - start
    shared["convergence"] = _convergence(result.history)
    return Outcome(key=cell.key, study=cell.study.name, seconds=seconds, **shared)


def _convergence(history: Iterable[Progress]) -> tuple[tuple[int, float], ...]:
    return tuple((past.calls, past.pf) for past in history)


class OutcomeStore:
    """The cells' outcomes and run ids, a file for each, so that any number of processes can add.

    An outcome of version 1 takes its convergence from its run, if that is in ``runs_folder``.
    """

    def __init__(self, folder: Path, runs_folder: Path | None = None) -> None:
        self.folder, self._runs_folder = folder, runs_folder

    def begin(self, cell: Cell, run_id: str) -> None:
        """Note the cell's run before its first call, so that it can be resumed."""
        self._write(f"{cell.key}.run", run_id)

    def run_id(self, cell: Cell) -> str | None:
        path = self.folder / f"{cell.key}.run"
        return path.read_text(encoding="utf-8") if path.exists() else None

    def add(self, outcome: Outcome) -> None:
        self._write(f"{outcome.key}.json", outcome.model_dump_json())

    def get(self, cell: Cell) -> Outcome | None:
        path = self.folder / f"{cell.key}.json"
        if not path.exists():
            return None
        try:
            outcome = Outcome.model_validate_json(path.read_bytes())
        except ValidationError:
            raise StudyError(
                f"{path} is damaged. Delete it, and it is made again from the cell's run."
            ) from None
        check_format_version(path, outcome.version, FORMAT_VERSION)
        return outcome

    def with_convergence(self, cell: Cell) -> Outcome | None:
        """The cell's outcome, with the convergence that version 1 lacks read from its journal."""
        outcome, run_id = self.get(cell), self.run_id(cell)
        if outcome and outcome.version == 1 and run_id and self._runs_folder:
            # The outcome stands without its run, and the report counts the curves that it lacks.
            with suppress(OSError, StudyError):
                journal = Journal.open(RunFolder(self._runs_folder / run_id).journal_path)
                # The run may have been resumed since, with a larger budget.
                history = [past for past in journal.history if past.calls <= outcome.calls]
                return outcome.model_copy(update={"convergence": _convergence(history)})
        return outcome

    def _write(self, name: str, text: str) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        write_whole(self.folder / name, text.encode())
