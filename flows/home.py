"""The folder that holds all state, and the runs in it."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from reliability.errors import StudyError
from reliability.run_folder import RunFolder

if TYPE_CHECKING:
    from reliability.state import State

_RUNNING_LOCK = "running.lock"


def home_path() -> Path:
    return Path(os.environ.get("RAREFLOW_HOME") or ".rareflow").expanduser().resolve()


def writable_home() -> Path:
    """The home, created if it is new."""
    home = home_path()
    try:
        (home / "runs").mkdir(parents=True, exist_ok=True)
        for folder in (home, home / "runs"):
            tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise StudyError(
            f"Cannot write to {home}: {error.strerror}. "
            "Set RAREFLOW_HOME to a folder that you may write to."
        ) from None
    return home


def run_folders(home: Path) -> list[RunFolder]:
    """Oldest first."""
    return [RunFolder(path.parent) for path in sorted(home.glob("runs/*/study.json"))]


@contextmanager
def new_run(state: "State", home: Path) -> Iterator["State"]:
    """Give the run a folder, and hold a lock there that ends with this process at the latest."""
    state = state.stored_in(home / "runs")
    assert state.folder
    with FileLock(state.folder.path / _RUNNING_LOCK):
        yield state


def is_running(folder: RunFolder) -> bool:
    path = folder.path / _RUNNING_LOCK
    if not path.exists():
        return False
    try:
        # The short wait outlasts another process that is only looking, as this one is.
        with FileLock(path, timeout=0.1):
            return False
    except Timeout:
        return True
