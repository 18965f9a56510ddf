"""Run cells in worker processes. One that dies costs its own cell only."""

import os
import pickle
import signal
import traceback
from pathlib import Path

import cloudpickle

from flows.comparison.cell import Setting, complete
from reliability.comparison.file import Cell
from reliability.errors import StudyError
from reliability.execution.pool import Pool, Recipe, WorkerDied

# An interrupted cell needs a moment to end its solvers and its MLflow record.
_GRACE_SECONDS = 5


class CellFailed(Exception):
    """A cell ended without a result."""


class CellWorkers:
    def __init__(self, setting: Setting, log: Path) -> None:
        self._setting, self._log = setting, log
        # Fewer threads for torch could change the last digits, so its idle ones sleep instead.
        environment = {"OMP_WAIT_POLICY": "PASSIVE", "PYTHONUNBUFFERED": "1", **os.environ}
        self._pool = Pool(log, environment, _GRACE_SECONDS)

    def run(self, cell: Cell) -> None:
        job = cloudpickle.dumps((cell, self._setting))
        try:
            fault = self._pool.call(Recipe(pickle.dumps(_CellRunner)), "run", job)
        except InterruptedError:
            fault = "The comparison was interrupted."
        except WorkerDied as how:
            fault = f"Its process ended with {how}. See {self._log}"
        if fault:
            raise CellFailed(fault)

    def close(self) -> None:
        """Interrupt every cell that is running."""
        self._pool.close()


class _CellRunner:
    """What a worker process serves."""

    def __init__(self) -> None:
        signal.signal(signal.SIGTERM, signal.default_int_handler)

    def run(self, job: bytes) -> str | None:
        try:
            return complete(*pickle.loads(job))
        except StudyError as error:
            return str(error)
        except Exception as error:
            traceback.print_exc()
            return f"{type(error).__name__}: {error}"
