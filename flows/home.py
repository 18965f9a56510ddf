"""The folder that holds all state, and the runs in it."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from reliability.errors import StudyError, suggest

if TYPE_CHECKING:
    from reliability.run.state import State
    from reliability.storage.run_folder import RunFolder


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


def run_folders(home: Path) -> list["RunFolder"]:
    """The folders of all runs in the home, oldest first."""
    # Late, because `rareflow --help` imports this module.
    from reliability.storage.run_folder import RunFolder

    return [RunFolder(path.parent) for path in sorted(home.glob("runs/*/study.json"))]


def find_run(home: Path, run_id: str) -> "RunFolder":
    """The run with this id, or the only one whose id starts so."""
    folders = {folder.run_id: folder for folder in run_folders(home)}
    matches = [name for name in folders if run_id and name.startswith(run_id)]
    if not matches:
        raise StudyError(f"No run {run_id} in {home}.{suggest(run_id, folders)}")
    if len(matches) > 1 and run_id not in folders:
        raise StudyError(
            f"{len(matches)} runs start with {run_id}, the latest being {matches[-1]}. "
            "Give more of the id; rareflow runs lists them."
        )
    return folders[matches[0]]


@contextmanager
def new_run(state: "State", home: Path) -> Iterator["State"]:
    """Give the run a folder, and hold its lock."""
    from reliability.drivers.opening import store

    state = store(state, home / "runs")
    assert state.folder
    with state.folder.lock():
        yield state
