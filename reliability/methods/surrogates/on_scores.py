"""Surrogates of points in standard normal space, which would see a step where a variable jumps.

Such a study shows them its smooth scores instead, which follow the physical values.
"""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import NDArray

from reliability.core.protocols import (
    Array,
    Context,
    Data,
    HasLengthScales,
    HasSafetyBound,
    Part,
    Predictor,
)
from reliability.study import InputModel, System


class OnScores(Part):
    """Base of a surrogate that makes no use of the inputs' distributions."""

    @abstractmethod
    def learn(self, context: Context) -> Predictor:
        """Fit to the points of ``context.data``, whichever scores they are."""

    @abstractmethod
    def rebuild(self, arrays: Mapping[str, NDArray[Any]]) -> Predictor:
        """The inverse of the predictor's ``to_arrays``."""

    def fit(self, context: Context) -> Predictor:
        if context.inputs.has_jumps:
            context = replace(context, data=_smoothed(context.data, context.inputs))
        return _taking_points(self.learn(context), context.inputs)

    def restore(
        self, arrays: Mapping[str, NDArray[Any]], inputs: InputModel, system: System
    ) -> Predictor:
        return _taking_points(self.rebuild(arrays), inputs)


def _smoothed(data: Data, inputs: InputModel) -> Data:
    low = data.low and _smoothed(data.low, inputs)
    return replace(data, points=inputs.smooth.at(data.points), low=low)


def _taking_points(predictor: Predictor, inputs: InputModel) -> Predictor:
    """With the capabilities that the predictor has, since other parts ask for them."""
    if not inputs.has_jumps:
        return predictor
    if isinstance(predictor, HasLengthScales):
        return _SmoothedKernel(predictor, inputs)
    kind = _SmoothedEnsemble if isinstance(predictor, HasSafetyBound) else _Smoothed
    return kind(predictor, inputs)


@dataclass(frozen=True)
class _Smoothed:
    inner: Any
    inputs: InputModel

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.inner.predict(self.inputs.smooth.at(points))

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        return self.inner.to_arrays()


class _SmoothedKernel(_Smoothed):
    @property
    def length_scales(self) -> Array:
        return self.inner.length_scales


class _SmoothedEnsemble(_Smoothed):
    def safety_bound(self, points: Array) -> Array:
        return self.inner.safety_bound(self.inputs.smooth.at(points))

    def refit(self, context: Context) -> Predictor:
        return self.inner.refit(context)
