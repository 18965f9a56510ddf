"""Who started a run, and from what, in the tags that MLflow's UI shows as User and Source."""

import getpass
import os
import subprocess
import sys
from pathlib import Path

SOURCE_TAG = "mlflow.source.name"


def origin_tags(folder: Path) -> dict[str, str]:
    """Tags for user, program and the commit of the study's ``folder``, not that of our script."""
    tags = {"mlflow.user": _user(), SOURCE_TAG: _program(), "mlflow.source.type": "LOCAL"}
    if commit := _commit(folder):
        tags["mlflow.source.git.commit"] = commit
    return tags


def _user() -> str:
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (ImportError, KeyError, OSError):
        return "unknown"  # A container may run under a number that has no name.


def _program() -> str:
    script = Path(sys.argv[0] if sys.argv else "")
    if script.parts[-2:] == ("flows", "__main__.py"):
        return "rareflow"
    return str(script.absolute()) if script.is_file() else "<console>"


def _commit(folder: Path) -> str | None:
    try:
        git = subprocess.run(
            ["git", "rev-parse", "--verify", "HEAD"],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=10,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None  # There is no git, or no repository.
    return git.stdout.decode().strip()
