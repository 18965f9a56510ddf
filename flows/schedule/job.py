"""What one scheduled run is to do."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reliability.drivers.opening import prepare
from reliability.errors import StudyError
from reliability.parsing.fields import Count, Natural, Section
from reliability.run.state import State
from reliability.study import Study

_NUMBERS = {"seed", "batch_size", "max_calls"}


class Job(Section):
    """A study or a comparison, with settings. It names files, which each run reads afresh."""

    study: str | None = None
    comparison: Path | None = None
    method: str | dict[str, Any] | None = None
    seed: Natural | None = None
    batch_size: Count | None = None
    max_calls: Count | None = None

    @property
    def overrides(self) -> dict[str, Any]:
        return self.model_dump(include={"method", *_NUMBERS}, exclude_none=True)

    @property
    def parameters(self) -> dict[str, Any]:
        """The deployment's parameters."""
        return self.model_dump(mode="json", exclude_none=True)

    def parameters_for(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        """One flow run's parameters. Its caller may change numbers, but not choose code."""
        own = self.parameters
        changed = {key for key, value in asked.items() if value not in (None, own.get(key))}
        if refused := sorted(changed - (set() if self.comparison else _NUMBERS)):
            raise StudyError(
                f"{', '.join(refused)}: change this in the schedule file. A run from Prefect may "
                f"change only a study's {', '.join(sorted(_NUMBERS))}."
            )
        return own | {key: asked[key] for key in changed}

    def prepare_study(self) -> State:
        assert self.study
        return prepare(Study.load(self.study, **self.overrides))
