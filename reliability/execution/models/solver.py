"""The process of an external solver, from its start to whatever ends it."""

import os
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from reliability.execution.child_guard import Watcher, guarded
from reliability.execution.models.encoding import read_leniently
from reliability.execution.models.model import ModelError
from reliability.execution.models.outputs import STANDARD_OUTPUT

STANDARD_ERROR = "stderr.txt"
_TAIL_BYTES = 4000
_TAIL_CHARACTERS = 300

_owner: ContextVar[object] = ContextVar("owner", default=None)


@dataclass(eq=False)
class Solver:
    """One call's solver, which `end_running_solvers` reaches even before it has started."""

    watcher: Watcher | None = None
    interrupted: bool = False
    owner: object = field(default_factory=_owner.get)

    def run(self, command: Sequence[str], folder: Path, timeout: float | None) -> None:
        """Run the solver. Raises ModelError if it fails, and KeyboardInterrupt if we end it.

        If it never starts, or its watcher dies, that says nothing about the point: an OSError.
        """
        environment = os.environ | {"PWD": str(folder)}
        output, errors = folder / STANDARD_OUTPUT, folder / STANDARD_ERROR
        with guarded(command, output, environment, error_log=errors) as self.watcher:
            if self.interrupted:
                raise KeyboardInterrupt
            try:
                ending, detail = self.watcher.report(timeout)
            except TimeoutError:
                raise ModelError(f"the solver exceeded the timeout of {timeout:g} s") from None
        if (ending, detail) == ("exited", "0"):
            return
        if ending == "stopped" or self.interrupted or self.watcher.returncode == -signal.SIGTERM:
            raise KeyboardInterrupt
        if ending == "unstarted":
            raise ChildProcessError(
                f"Cannot start {command[0]}: {detail}. Check that it is a program for this "
                "system, or that its #! line names one."
            )
        words = _last_words(errors) or _last_words(output)
        if ending == "exited":
            raise ModelError(f"the solver exited with status {detail}{words}")
        raise ChildProcessError(
            f"The process with which rareflow watches the solver ended with status "
            f"{self.watcher.returncode}{words}."
        )


_solvers: set[Solver] = set()


@contextmanager
def registered_solver() -> Iterator[Solver]:
    solver = Solver()
    _solvers.add(solver)
    try:
        yield solver
    finally:
        _solvers.discard(solver)


@contextmanager
def solvers_owned_by(owner: object) -> Iterator[None]:
    """Mark the solvers started in the block as `owner`'s, so that one run can be ended alone."""
    token = _owner.set(owner)
    try:
        yield
    finally:
        _owner.reset(token)


def end_running_solvers(owner: object = None) -> None:
    """End this owner's solvers, or all. Each call raises KeyboardInterrupt once its own is gone.

    It takes no lock and does not wait, so a signal handler may call it. Later calls run as usual.
    """
    for solver in _solvers.copy():
        if owner in (None, solver.owner):
            solver.interrupted = True
            if solver.watcher:
                solver.watcher.terminate()


def _last_words(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        # Seek to a multiple of four, which splits no unit of UTF-16 or UTF-32.
        file.seek(max(0, path.stat().st_size - _TAIL_BYTES) // 4 * 4)
        words = " ".join(read_leniently(file.read()).split())
    return f"; {path.name} ends with {words[-_TAIL_CHARACTERS:]!r}" if words else ""
