"""A surrogate of the common space, as a predictor in the space of one query."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from reliability.arrays import Array
from reliability.core.protocols import (
    ErrorSource,
    HasComponents,
    HasResponses,
    JointPredictor,
    Predictor,
)
from reliability.inputs.embedding import Embedding
from reliability.methods.no_value import uncounted


class Embedded:
    """A predictor of the common space, at the points of one query."""

    def __init__(self, whole: Predictor, embedding: Embedding) -> None:
        self.whole, self._to_space = whole, embedding.to_space
        learnt = uncounted(whole)
        self._responding = learnt if isinstance(learnt, HasResponses) else None

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.whole.predict(self._to_space(points))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        raise TypeError("Only the surrogate of the common space is saved.")

    def failing(self, points: Array) -> dict[str, NDArray[np.bool_]]:
        whole = self.whole
        return whole.failing(self._to_space(points)) if isinstance(whole, HasComponents) else {}

    def responses(self, points: Array, shift: float = 0.0) -> dict[str, Array]:
        learnt = self._responding
        return learnt.responses(self._to_space(points), shift) if learnt else {}

    def governing(self, points: Array) -> list[str]:
        learnt = self._responding
        return learnt.governing(self._to_space(points)) if learnt else [""] * len(points)

    def limits(self, point: Array, name: str, elements: NDArray[np.intp]) -> Array:
        assert self._responding
        return self._responding.limits(self._to_space(point[None])[0], name, elements)


class JointEmbedded(Embedded):
    whole: JointPredictor

    def __init__(self, whole: JointPredictor, embedding: Embedding) -> None:
        super().__init__(whole, embedding)
        self.has_low = whole.has_low

    def level(self, points: Array, shift: float) -> Array:
        return self.whole.level(self._to_space(points), shift)

    def error_sources(self, points: Array, with_low: bool = False) -> list[ErrorSource]:
        return self.whole.error_sources(self._to_space(points), with_low)


def embedded(whole: Predictor, embedding: Embedding) -> Embedded:
    if isinstance(whole, JointPredictor):
        return JointEmbedded(whole, embedding)
    return Embedded(whole, embedding)
