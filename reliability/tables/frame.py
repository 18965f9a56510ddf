"""A pandas data frame as text cells, so that it is read by the rules of a file."""

import sys
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from reliability.tables.numbers import as_cell


def is_frame(value: object) -> bool:
    """Whether it is a pandas data frame. If pandas is not yet imported, it cannot be one."""
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


@dataclass(frozen=True)
class Frame:
    """A data frame as ``rows`` of text, header first. A stored study keeps only `LABEL`."""

    LABEL = "<data frame>"

    rows: list[list[str]] = field(default_factory=list, repr=False)

    @classmethod
    def of(cls, frame: Any) -> Self:
        """Convert a frame. Arrays become columns NAME[0], NAME[1]...; a missing value is empty."""
        columns = []
        for title, column in frame.items():
            values = column.astype(object).where(column.notna(), None).tolist()
            if not any(map(np.ndim, values)):
                columns.append([str(title).strip(), *map(as_cell, values)])
                continue
            arrays: list[list[Any]] = [
                [] if value is None else np.ravel(value).tolist() for value in values
            ]
            for at in range(max(map(len, arrays))):
                elements = (array[at] if at < len(array) else None for array in arrays)
                columns.append([f"{title}[{at}]", *map(as_cell, elements)])
        return cls([list(row) for row in zip(*columns, strict=True)])

    def __str__(self) -> str:
        return self.LABEL
