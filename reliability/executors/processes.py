"""Worker processes. One that hangs or dies costs its own call only, and is replaced."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from reliability.errors import StudyError
from reliability.executors.remote import Interrupted, Recipe
from reliability.models import ModelError

# The guard's input closes when this process ends, even by SIGKILL, and it then kills its process
# group. A thread in the worker could not: compiled code that hangs may hold the interpreter's lock.
_GUARD = ["/bin/sh", "-c", "trap '' TERM; read line; kill -s KILL 0"]
_WORKER = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
_POLL_SECONDS = 0.2


class Processes:
    """As many processes as there are calls at once, each kept for later calls of its model."""

    def __init__(self) -> None:
        if os.name != "posix":
            raise StudyError("'timeout' and worker processes need Linux or macOS.")
        self._idle: defaultdict[Recipe, list[_Process]] = defaultdict(list)
        self._started: set[_Process] = set()
        self._lock = threading.Lock()
        self.closed = threading.Event()

    def call(self, recipe: Recipe, method: str, *arguments: Any) -> Any:
        process = self._take(recipe)
        try:
            if not process.has_model:
                process.build(recipe)
            answer = process.ask((method, arguments), recipe.timeout)
        except BaseException as error:
            self._discard(process)
            if self.closed.is_set() and isinstance(error, Exception):
                raise Interrupted("the run ended during the call") from None
            raise
        with self._lock:
            self._idle[recipe].append(process)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with self._lock:
            self.closed.set()
            started, self._started = self._started, set()
            self._idle.clear()
        for process in started:
            process.kill()

    def _take(self, recipe: Recipe) -> "_Process":
        with self._lock:
            if self.closed.is_set():
                raise Interrupted("the run ended before the call")
            while self._idle[recipe]:
                # One that died while idle must not cost the next call.
                if (process := self._idle[recipe].pop()).is_alive():
                    return process
            process = _Process()
            self._started.add(process)
            return process

    def _discard(self, process: "_Process") -> None:
        process.kill()
        with self._lock:
            self._started.discard(process)


class _Process:
    """A worker and its guard, in a process group that the terminal's Ctrl-C does not reach."""

    def __init__(self) -> None:
        self.has_model = False
        self._guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
        self._line, theirs = Pipe()
        with theirs:
            self._worker = subprocess.Popen(
                [*_WORKER, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=self._guard.pid,
            )

    def build(self, recipe: Recipe) -> None:
        """A fault here would meet every point alike, so it ends the run and fails no call."""
        try:
            fault = self.ask((sys.path, recipe.arguments), None)
        except ModelError as error:
            fault = str(error)
        if fault:
            raise StudyError(
                f"A worker could not load the model ({fault}). Workers need the same files, at "
                "the same paths, and the same packages as this process."
            )
        self.has_model = True

    def ask(self, message: object, timeout: float | None) -> Any:
        deadline = time.monotonic() + (timeout or math.inf)
        with suppress(EOFError, ConnectionError):
            self._line.send(message)
            # A child of the model may hold the line open after the worker's death.
            while self.is_alive() or self._line.poll():
                if self._line.poll(max(0, min(_POLL_SECONDS, deadline - time.monotonic()))):
                    return self._line.recv()
                if time.monotonic() >= deadline:
                    raise ModelError(f"the model gave no value within the timeout of {timeout:g} s")
        with suppress(subprocess.TimeoutExpired):
            self._worker.wait(1)
        self.kill()
        status = self._worker.returncode
        how = f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"
        raise ModelError(f"the model's process ended with {how}")

    def is_alive(self) -> bool:
        return self._worker.poll() is None

    def kill(self) -> None:
        # Until the guard is waited for, the group's number can be nobody else's.
        if self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, signal.SIGKILL)
        self._worker.kill()
        self._worker.wait()
        self._guard.wait()
        assert self._guard.stdin
        self._guard.stdin.close()
