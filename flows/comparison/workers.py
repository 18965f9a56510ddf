"""Processes that run cells. One that dies costs its own cell only, and none outlives this one."""

import os
import sys
import threading
from contextlib import ExitStack, suppress
from multiprocessing import Pipe
from pathlib import Path

import cloudpickle

from flows.comparison.cell import Setting
from reliability.comparison.file import Cell
from reliability.tether import tethered

_PROGRAM = [sys.executable, "-P", "-u", "-m", "flows.comparison.worker_process"]
_POLL_SECONDS = 0.2


class CellFailed(Exception):
    """A cell ended without a result."""


class Workers:
    """As many processes as there are cells at once, each kept for later cells."""

    def __init__(self, setting: Setting, log: Path) -> None:
        self._setting, self._log = setting, log
        self._idle: list[_Worker] = []
        self._started = ExitStack()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, cell: Cell) -> None:
        worker = self._take()
        fault = worker.ask(cloudpickle.dumps((cell, self._setting)))
        self._idle.append(worker)
        if fault:
            raise CellFailed(fault)

    def close(self) -> None:
        """Interrupt every cell that is running."""
        with self._lock:
            self._closed = True
            self._started.close()

    def _take(self) -> "_Worker":
        with self._lock:
            if self._closed:
                raise CellFailed("The comparison was interrupted.")
            while self._idle:
                if (worker := self._idle.pop()).is_alive():
                    return worker
            return _Worker(self._log, self._started)


class _Worker:
    def __init__(self, log: Path, life: ExitStack) -> None:
        self._log = log
        self._line, theirs = Pipe()
        # Fewer threads for torch could change the last digits, so its idle ones sleep instead.
        environment = {"OMP_WAIT_POLICY": "PASSIVE", **os.environ}
        with theirs:
            command = [*_PROGRAM, str(theirs.fileno())]
            self._watcher = life.enter_context(
                tethered(command, log, environment, [theirs.fileno()])
            )

    def is_alive(self) -> bool:
        return self._watcher.poll() is None

    def ask(self, job: bytes) -> str | None:
        with suppress(EOFError, ConnectionError):
            self._line.send((Path.cwd(), sys.path, job))
            # A child of the model may hold the line open after the worker's death.
            while self.is_alive() or self._line.poll():
                if self._line.poll(_POLL_SECONDS):
                    return self._line.recv()
        raise CellFailed(f"Its process ended with status {self._watcher.wait()}. See {self._log}")
