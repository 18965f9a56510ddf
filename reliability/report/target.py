"""Where a report may be written. No plotting library is loaded, so a mistake is told at once."""

from pathlib import Path

from reliability.errors import StudyError
from reliability.storage.run_folder import RunFolder


def check_target(target: Path, folder: RunFolder | None) -> None:
    """Raise StudyError unless a report may be written to ``target``."""
    if target.is_dir() or not target.parent.is_dir():
        raise StudyError(f"Cannot write {target}. Name a file in a folder that exists.")
    is_inside = folder and target.resolve().is_relative_to(folder.path.resolve())
    if is_inside and target.suffix != ".html":
        raise StudyError(f"{target} could replace a file of the run. End its name in .html.")
