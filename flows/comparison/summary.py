"""What a comparison gives its caller."""

from dataclasses import dataclass
from pathlib import Path

from reliability.comparison.statistics import Row


@dataclass(frozen=True)
class Summary:
    """``failures`` gives the reason for each failed cell's title. The report leads ``files``."""

    rows: list[Row]
    failures: dict[str, str]
    files: list[Path]
    warnings: list[str]
