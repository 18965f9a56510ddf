"""The responses of a model of discrete inputs, which are certain wherever it has been called."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from reliability.core.geometry import SAME_POINT
from reliability.core.protocols import Array
from reliability.methods.auto.emulator.responses.emulators import (
    Emulator,
    Error,
    Prediction,
    SeparateEmulator,
)
from reliability.methods.surrogates.coordinates import Views

# Of the emulator's standard deviation, what is left at a call. Zero would leave g no margin.
_LEFT = 1e-6


class ExactAtCalls:
    """An emulator may miss a value by its noise, and no second call at that point would cure it.

    ``latent`` (k, n) holds the values at the ``calls``, before any warp.
    """

    def __init__(self, inner: Emulator, calls: Views, latent: Array) -> None:
        self._inner, self._calls = inner, KDTree(calls.shape)
        self._latent = inner.warped(latent) if isinstance(inner, SeparateEmulator) else latent

    def predict(self, views: Views) -> Callable[[slice], Prediction]:
        predict, (distances, nearest) = self._inner.predict(views), self._calls.query(views.shape)

        def stretch(points: slice) -> Prediction:
            found, hit = predict(points), distances[points] < SAME_POINT
            mean = np.where(hit, self._latent[:, nearest[points]], found.mean)
            return Prediction(
                mean, found.std * np.where(hit, _LEFT, 1), found.to_values, found.direction
            )

        return stretch

    def errors(self, views: Views, with_low: bool) -> list[Error]:
        return self._inner.errors(views, with_low)
