"""Where a run keeps its files."""

import json
import os
import secrets
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from reliability.errors import StudyError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class RunFolder:
    """``study.json``, ``journal.jsonl``, ``surrogates/`` and, once ended, ``result.json``."""

    path: Path

    @classmethod
    def create(cls, parent: Path) -> Self:
        """A new folder in ``parent``. Names sort by the time of their start, in UTC."""
        run_id = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}-{secrets.token_hex(3)}"
        path = parent.resolve() / run_id
        (path / "surrogates").mkdir(parents=True)
        return cls(path)

    @property
    def run_id(self) -> str:
        return self.path.name

    @property
    def journal_path(self) -> Path:
        return self.path / "journal.jsonl"

    def surrogate_path(self, iteration: int) -> Path:
        return self.path / "surrogates" / f"{iteration:04d}.npz"

    def write(self, name: str, content: dict[str, Any]) -> None:
        """Store ``<name>.json`` with the format version: whole, or not at all."""
        target = self.path / f"{name}.json"
        draft = target.with_suffix(".draft")
        with draft.open("w", encoding="utf-8") as file:
            json.dump({"version": FORMAT_VERSION, name: content}, file, indent=1)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)

    def read(self, name: str) -> dict[str, Any] | None:
        """What ``write`` stored under this name, or None."""
        path = self.path / f"{name}.json"
        if not path.exists():
            return None
        try:
            stored = json.loads(path.read_bytes())
            version, content = stored["version"], stored[name]
        except (ValueError, KeyError, TypeError) as error:
            raise StudyError(f"{path} is damaged ({error}). Restore it from a copy.") from None
        if version > FORMAT_VERSION:
            raise StudyError(
                f"{path}: written in format {version}, and this rareflow reads up to "
                f"{FORMAT_VERSION}. Upgrade rareflow."
            )
        return content
