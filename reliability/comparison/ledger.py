"""The outcomes of a comparison's cells, kept as they come."""

import time
from collections.abc import Callable
from pathlib import Path

from pydantic import BaseModel, ConfigDict

from reliability.comparison.file import Cell
from reliability.result import Result


class Outcome(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings")

    version: int = 1
    key: str
    study: str
    method: str
    seed: int
    status: str
    pf: float
    interval: tuple[float, float]
    calls: int
    cost: float
    iterations: int
    seconds: float


def run_cell(cell: Cell, run: Callable[..., Result]) -> Outcome:
    """``run`` takes a study, as ``analyze`` does."""
    start = time.perf_counter()
    result = run(cell.study)
    shared = {name: getattr(result, name) for name in Outcome.model_fields if hasattr(result, name)}
    seconds = time.perf_counter() - start
    return Outcome(key=cell.key, study=cell.study.name, seconds=seconds, **shared)


class Ledger:
    """A folder with one small file a finished cell, so that any number of processes can add."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def add(self, outcome: Outcome) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.folder / f"{outcome.key}.draft"
        draft.write_text(outcome.model_dump_json(), encoding="utf-8")
        draft.replace(draft.with_suffix(".json"))

    def get(self, cell: Cell) -> Outcome | None:
        path = self.folder / f"{cell.key}.json"
        return Outcome.model_validate_json(path.read_bytes()) if path.exists() else None
