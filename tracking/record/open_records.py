"""Which runs a service may still show as running.

A file in the run's folder says so from before the service hears of the run until it has heard of
its end. Looking for these files is quick; importing MLflow or Prefect to ask them is not.
"""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from reliability.storage.run_folder import RunFolder
from tracking.record.store import absolute_uri, without_password


@dataclass(frozen=True)
class Service:
    file_name: str
    address_variable: str

    @property
    def address(self) -> str:
        """The service's address without a password; empty for the home's own store."""
        return without_password(absolute_uri(os.environ.get(self.address_variable, "")))

    def open(self, folder: RunFolder) -> None:
        # A full disk is for the journal to report.
        with suppress(OSError):
            (folder.path / self.file_name).write_text(self.address, encoding="utf-8")

    def close(self, folder: RunFolder) -> None:
        (folder.path / self.file_name).unlink(missing_ok=True)

    def is_open(self, folder: RunFolder) -> bool:
        """Whether the run's record is open at the address that is set now."""
        try:
            noted = (folder.path / self.file_name).read_text(encoding="utf-8")
        except OSError:
            return False
        return absolute_uri(noted) == self.address

    def abandoned(self, home: Path) -> list[RunFolder]:
        """The runs whose record is open, though no process has them.

        Those that this user may only read are left to their owner.
        """
        paths = (path.parent for path in home.glob(f"runs/*/{self.file_name}"))
        folders = (RunFolder(path) for path in paths if os.access(path, os.W_OK))
        return [folder for folder in folders if self.is_open(folder) and not folder.is_locked]


MLFLOW = Service("mlflow.open", "MLFLOW_TRACKING_URI")
PREFECT = Service("prefect.open", "PREFECT_API_URL")
