"""Tell whether a model is still the one that gave earlier values."""

import hashlib
from pathlib import Path

from reliability.study import Study
from reliability.study.limit_state import LimitState


def file_digests(study: Study) -> dict[str, str]:
    """SHA-256 of each file that defines a model of the study, by its path.

    A solver installed elsewhere, and what it or a Python model reads besides, are not covered.
    """
    specs: list[LimitState | None] = [study.limit_state, study.low_fidelity]
    return {str(path): _digest(path) for spec in specs if spec for path in spec.files()}


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
