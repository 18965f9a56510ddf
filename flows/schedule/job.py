"""What one scheduled run is to do."""

from pathlib import Path
from typing import Any

from reliability.run.state import State
from reliability.study import Study
from reliability.study.fields import Count, Natural, Section


class Job(Section):
    """It names files and holds none of their content, so that each run reads them afresh."""

    study: str | None = None
    comparison: Path | None = None
    method: str | dict[str, Any] | None = None
    seed: Natural | None = None
    batch_size: Count | None = None
    max_calls: Count | None = None

    @property
    def overrides(self) -> dict[str, Any]:
        keys = {"method", "seed", "batch_size", "max_calls"}
        return self.model_dump(include=keys, exclude_none=True)

    def prepare_study(self) -> State:
        assert self.study
        return State.prepare(Study.load(self.study, **self.overrides))
