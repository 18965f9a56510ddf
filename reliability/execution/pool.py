"""Guarded worker processes. One that hangs or dies costs its own call only, and is replaced."""

import math
import os
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from multiprocessing import Pipe
from pathlib import Path
from typing import Any

from reliability.errors import StudyError
from reliability.execution.child_guard import has_process_groups

# The guard's input closes when this process ends, even by SIGKILL, and it then ends its process
# group. A thread in the worker could not: compiled code that hangs may hold the interpreter's lock.
_GUARD = ["/bin/sh", "-c", "trap '' TERM; read line; kill -s TERM 0; sleep $0; kill -s KILL 0"]
_WORKER = [sys.executable, "-P", str(Path(__file__).with_name("worker.py"))]
_POLL_SECONDS = 0.2


class Interrupted(InterruptedError):
    """The call was ended from outside. That is no fault of the model, and no failed call."""


class WorkerTimeout(Exception):
    """The call outlasted its recipe's timeout."""


class WorkerDied(Exception):
    """The worker's process ended. The message is how, such as "status 1"."""


@dataclass(frozen=True)
class Recipe:
    """A pickled function that builds what a worker serves, and the seconds that a call may take."""

    build: bytes
    timeout: float | None = None


class Pool:
    """As many processes as there are calls at once, each kept for later calls of its recipe.

    Workers write to ``log``, or else where this process does. When they must end, they have
    ``grace`` seconds between SIGTERM and SIGKILL.
    """

    def __init__(
        self, log: Path | None = None, environment: Mapping[str, str] | None = None, grace: int = 0
    ) -> None:
        if not has_process_groups():
            raise StudyError("'timeout' and worker processes need Linux or macOS.")
        self._log, self._environment, self._grace = log, environment, grace
        self._idle: defaultdict[Recipe, list[_Worker]] = defaultdict(list)
        self._started: set[_Worker] = set()
        self._lock = threading.Lock()
        self.closed = threading.Event()

    def call(self, recipe: Recipe, method: str, *arguments: Any) -> Any:
        """Wait for a method of what the recipe builds, and return or raise as it does."""
        worker = self._take(recipe)
        try:
            if not worker.is_built:
                worker.build(recipe)
            answer = worker.ask((method, arguments), recipe.timeout)
            if isinstance(answer, InterruptedError):
                raise answer
        except BaseException as error:
            self._discard(worker)
            if self.closed.is_set() and isinstance(error, Exception):
                raise Interrupted("the run ended during the call") from None
            raise
        with self._lock:
            self._idle[recipe].append(worker)
        if isinstance(answer, Exception):
            raise answer
        return answer

    def close(self) -> None:
        with self._lock:
            self.closed.set()
            started, self._started = self._started, set()
            self._idle.clear()
        deadline = time.monotonic() + self._grace
        for worker in started if self._grace else ():
            worker.signal_group(signal.SIGTERM)
        for worker in started:
            worker.kill(after=deadline - time.monotonic())

    def _take(self, recipe: Recipe) -> "_Worker":
        with self._lock:
            if self.closed.is_set():
                raise Interrupted("the run ended before the call")
            while self._idle[recipe]:
                # A worker that died while idle must not cost the next call.
                if (worker := self._idle[recipe].pop()).is_alive():
                    return worker
            worker = _Worker(self._log, self._environment, self._grace)
            self._started.add(worker)
            return worker

    def _discard(self, worker: "_Worker") -> None:
        worker.kill()
        with self._lock:
            self._started.discard(worker)


class _Worker:
    """A process and its guard, in a process group that the terminal's Ctrl-C does not reach."""

    def __init__(self, log: Path | None, environment: Mapping[str, str] | None, grace: int) -> None:
        self.is_built = False
        self._line, theirs = Pipe()
        with theirs, log.open("ab") if log else nullcontext() as output:
            self._guard = subprocess.Popen(
                [*_GUARD, str(grace)],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                process_group=0,
            )
            self._process = subprocess.Popen(
                [*_WORKER, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                pass_fds=[theirs.fileno()],
                process_group=self._guard.pid,
            )

    def build(self, recipe: Recipe) -> None:
        """Have the worker build its model. A fault would meet every point, so it ends the run."""
        try:
            fault = self.ask((sys.path, recipe.build), None)
        except WorkerDied as how:
            fault = f"its process ended with {how}"
        if fault:
            raise StudyError(
                f"A worker could not load the model ({fault}). Workers need the same files, at "
                "the same paths, and the same packages as this process."
            )
        self.is_built = True

    def ask(self, message: object, timeout: float | None) -> Any:
        deadline = time.monotonic() + (timeout or math.inf)
        with suppress(EOFError, ConnectionError):
            self._line.send(message)
            # A child of the model may hold the line open after the worker's death.
            while self.is_alive() or self._line.poll():
                if self._line.poll(max(0, min(_POLL_SECONDS, deadline - time.monotonic()))):
                    return self._line.recv()
                if time.monotonic() >= deadline:
                    raise WorkerTimeout
        self.kill(after=1)
        status = self._process.returncode
        raise WorkerDied(
            f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"
        )

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def signal_group(self, number: int) -> None:
        # Until the guard is waited for, the group's number can be nobody else's.
        if self._guard.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._guard.pid, number)

    def kill(self, after: float = 0) -> None:
        """End the whole group, once the process has had ``after`` seconds to end by itself."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(max(after, 0))
        self.signal_group(signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        self._guard.wait()
        assert self._guard.stdin
        self._guard.stdin.close()
