"""What a report or a notebook shows of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.methods.saved_surrogate import SavedSurrogate
from reliability.run.cases import answered_case, view_of
from reliability.run.state import State
from reliability.storage.records import Evaluation
from reliability.study.sweep import Case


@dataclass(frozen=True)
class Subject:
    """A ``result``, as ``to_dict`` gives it, with the ``inputs`` and the ``surrogate`` it is of.

    No other part of a report takes these two from the state.
    """

    state: State
    result: Mapping[str, Any]
    inputs: InputModel
    surrogate: SavedSurrogate | None
    case: Case | None = None

    @classmethod
    def of(cls, state: State, result: Mapping[str, Any]) -> Self:
        """Of a sweep, it is the value that the result's own Pf belongs to."""
        surrogate = state.last_surrogate()
        if (case := answered_case(state)) is None:
            return cls(state, result, state.study.inputs, surrogate)
        if surrogate:
            surrogate = SavedSurrogate(case.inputs, view_of(surrogate.predictor, case))
        return cls(state, result, case.inputs, surrogate, case)

    @property
    def evaluations(self) -> list[Evaluation]:
        """All that the run had to learn from."""
        journal = self.state.journal
        return [*journal.prior, *journal.evaluations, *self.state.training.from_audits()]

    @property
    def plotted(self) -> list[Evaluation]:
        """Those that go with the ``surrogate``, in the space of the ``inputs``."""
        if (case := self.case) is None:
            return self.evaluations
        calls = []
        for done in self.evaluations:
            given = done.request.inputs
            if not case.sweep.is_constant or given[case.sweep.name] == case.value:
                point = case.from_common(np.array([done.request.point]), [given])[0].tolist()
                inputs = {name: given[name] for name in self.inputs.names}
                request = done.request.model_copy(update={"point": point, "inputs": inputs})
                calls.append(done.model_copy(update={"request": request}))
        return calls

    @property
    def ranked(self) -> list[str]:
        """The random variables, the most important first."""
        importance = self.result.get("importance") or {}
        return sorted(self.inputs.names, key=lambda name: -importance.get(name, 0))

    @property
    def design_point(self) -> Array | None:
        """That of the largest region, (d,), in standard normal space."""
        for point in self.result.get("failure_points", [])[:1]:
            standard = self.inputs.to_standard(self.inputs.row(point["inputs"])[None])[0]
            return standard if np.isfinite(standard).all() else None
        return None
