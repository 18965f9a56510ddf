"""Surrogates of points in standard normal space, which would see a step where a variable jumps.

Such a study shows them its smooth scores instead, which follow the physical values.
"""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reliability.core.protocols import (
    Array,
    Context,
    Data,
    HasLengthScales,
    HasSafetyBound,
    Part,
    Predictor,
)
from reliability.inputs import InputModel
from reliability.study import System

Features = Callable[[Array], Array]


class OnScores(Part):
    """Base of a surrogate that makes no use of the inputs' distributions."""

    @abstractmethod
    def learn(self, context: Context) -> Predictor:
        """Fit to the points of ``context.data``, whichever scores they are."""

    @abstractmethod
    def rebuild(self, arrays: Mapping[str, np.ndarray]) -> Predictor:
        """The inverse of the predictor's ``to_arrays``."""

    def features(self, inputs: InputModel) -> Features | None:
        """The map from points to what ``learn`` sees, unless that is the points themselves."""
        return inputs.smooth.at if inputs.has_jumps else None

    def fit(self, context: Context) -> Predictor:
        if features := self.features(context.inputs):
            context = replace(context, data=_smoothed(context.data, features))
        return _taking_points(self.learn(context), features)

    def restore(
        self, arrays: Mapping[str, np.ndarray], inputs: InputModel, system: System
    ) -> Predictor:
        return _taking_points(self.rebuild(arrays), self.features(inputs))


def _smoothed(data: Data, features: Features) -> Data:
    low = data.low and _smoothed(data.low, features)
    return replace(data, points=features(data.points), low=low)


def _taking_points(predictor: Predictor, features: Features | None) -> Predictor:
    """Wrap a predictor of ``features`` to take points. It keeps the capabilities that it has."""
    if features is None:
        return predictor
    if isinstance(predictor, HasLengthScales):
        return _SmoothedKernel(predictor, features)
    kind = _SmoothedEnsemble if isinstance(predictor, HasSafetyBound) else _Smoothed
    return kind(predictor, features)


@dataclass(frozen=True)
class _Smoothed:
    inner: Any
    features: Features

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self.inner.predict(self.features(points))

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self.inner.to_arrays()


class _SmoothedKernel(_Smoothed):
    @property
    def length_scales(self) -> Array:
        return self.inner.length_scales


class _SmoothedEnsemble(_Smoothed):
    def safety_bound(self, points: Array) -> Array:
        return self.inner.safety_bound(self.features(points))

    def refit(self, context: Context) -> Predictor:
        return self.inner.refit(context)
