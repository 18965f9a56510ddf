"""What a report or a notebook shows of a run."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.inputs.embedding import Embedding
from reliability.methods.saved_surrogate import SavedSurrogate
from reliability.questions.register import question_of
from reliability.run.embedded import embedded
from reliability.run.ledger import evaluations_of
from reliability.run.presentation import Presentation
from reliability.run.result import Conclusion
from reliability.run.state import State
from reliability.storage.records import Evaluation


@dataclass(frozen=True)
class Subject:
    """A ``result``, with the ``inputs`` and the ``surrogate`` of the query that it answers.

    No other part of a report takes these two from the state.
    """

    state: State
    result: Conclusion
    inputs: InputModel
    surrogate: SavedSurrogate | None
    embedding: Embedding | None

    @classmethod
    def of(cls, state: State, result: Conclusion) -> Self:
        surrogate, query = state.last_fit.load(), question_of(state).answered()
        if surrogate and query.embedding:
            surrogate = SavedSurrogate(query.inputs, embedded(surrogate.predictor, query.embedding))
        return cls(state, result, query.inputs, surrogate, query.embedding)

    @property
    def presentations(self) -> list[Presentation]:
        return question_of(self.state).presentations()

    @property
    def evaluations(self) -> list[Evaluation]:
        """Every evaluation that the run could learn from: given, its own, and from audits."""
        state = self.state
        audited = evaluations_of(state.training.from_audits())
        return [*state.journal.prior, *state.ledger.evaluations(), *audited]

    @cached_property
    def plotted(self) -> list[Evaluation]:
        """The evaluations that go with the ``surrogate``, in the space of the ``inputs``."""
        if (embedding := self.embedding) is None:
            return self.evaluations
        calls = []
        for done in self.evaluations:
            if embedding.holds(given := done.request.inputs):
                point = embedding.from_space(np.array([done.request.point]), [given])[0].tolist()
                inputs = {name: given[name] for name in self.inputs.names}
                request = done.request.model_copy(update={"point": point, "inputs": inputs})
                calls.append(done.model_copy(update={"request": request}))
        return calls

    @property
    def ranked(self) -> list[str]:
        """The random variables, the most important first."""
        return sorted(self.inputs.names, key=lambda name: -self.result.importance.get(name, 0))

    @property
    def design_point(self) -> Array | None:
        """The design point of the largest region, (d,), in standard normal space."""
        for point in self.result.failure_points[:1]:
            standard = self.inputs.to_standard(self.inputs.row(point.inputs)[None])[0]
            return standard if np.isfinite(standard).all() else None
        return None
