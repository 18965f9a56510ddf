"""A stored run that is about to go on, tracked or plain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from reliability.drivers.batches import run_loop
from reliability.interface.result import Result
from reliability.questions.audit.audit import Audit
from reliability.run.observer import Observer
from reliability.run.state import State
from reliability.run.steps import Steps


@dataclass
class Run:
    """One execution of a study. If ``audit`` is given, it only audits the stored result."""

    state: State
    observers: Sequence[Observer] = ()
    audit: Audit | None = None
    result: Result | None = None

    def begin(self) -> None:
        """Drop the stored result of a resumed run. Call this once nothing stands in its way."""
        if not self.audit:
            self.state.drop_result()

    def loop(self, steps: Steps) -> Result:
        conclusion = run_loop(self.state, steps, self.observers, self.audit)
        self.result = Result.of(conclusion, self.state)
        return self.result

    def warn(self, *warnings: str) -> None:
        """Add warnings about the run's record. The stored result is left as the loop gave it."""
        if self.result:
            warned = replace(self.result, warnings=[*self.result.warnings, *warnings])
            self.result = Result.of(warned, self.state)
