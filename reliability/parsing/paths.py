"""Paths as a study file gives them."""

import os
from contextlib import suppress
from pathlib import Path


def locate(path: str, folder: Path) -> Path:
    """A study's path, from `folder`. Links stay, since a virtual environment's Python is one.

    A backslash separates folders on every system, unless a file has it in its name.
    """
    path = with_slashes(path, folder)
    return folder / (Path(path).expanduser() if path.startswith("~/") else path)


def with_slashes(path: str, folder: Path) -> str:
    with suppress(OSError):  # too long for a path
        if os.sep == "/" and "\\" in path and (folder / path).exists():
            return path
    return path.replace("\\", "/")
