"""g as a system of independent processes."""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np
from scipy.spatial import KDTree

from reliability.core.geometry import SAME_POINT
from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.methods.surrogates.coordinates import Views, coordinates_of
from reliability.study import System

# Numbers in one intermediate matrix of a prediction: few enough to stay in the cache.
_CHUNK_ELEMENTS = 2**14
_SETTLED = 1e-4

Arrays = Mapping[str, np.ndarray]


class Latent(Protocol):
    """A Gaussian process with the sign of a margin."""

    def moments(self, views: Views) -> tuple[Array, Array]: ...

    def to_values(self, latent: Array, /) -> Array: ...


class SystemOfProcesses:
    def __init__(
        self,
        processes: Sequence[Latent],
        names: list[str],
        system: System,
        arrays: Arrays,
        inputs: InputModel,
    ) -> None:
        self.names, self.system, self._latents = names, system, processes
        self._arrays, self._coordinates = dict(arrays), coordinates_of(inputs)
        width = max(*arrays["points"].shape, len(arrays.get("low_points", ())))
        self._chunk = max(_CHUNK_ELEMENTS // width, 128)
        self._called = None
        if inputs.is_discrete(inputs.names):
            self._called = KDTree(self._coordinates.views(arrays["points"]).shape)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The median of g, and the standard deviation that gives its sign its probability."""
        mean, std = self.components(points)
        medians = [process.to_values(mean[:, k]) for k, process in enumerate(self._latents)]
        median = self.system.combine(np.column_stack(medians), self.names)
        margin = self.system.combine(mean / std, self.names)
        return median, np.maximum(np.abs(median), 1e-200) / np.maximum(np.abs(margin), 1e-100)

    def components(self, points: Array) -> tuple[Array, Array]:
        mean, std = np.empty((2, len(points), len(self.names)))
        for start in range(0, len(points), self._chunk):
            rows = slice(start, start + self._chunk)
            views = self._coordinates.views(points[rows])
            for k, process in enumerate(self._latents):
                mean[rows, k], std[rows, k] = process.moments(views)
            if self._called:
                self._settle(views, mean[rows], std[rows])
        return mean, std

    def _settle(self, views: Views, mean: Array, std: Array) -> None:
        """Make the sign certain at called points, which have a probability with discrete inputs."""
        assert self._called
        distances, nearest = self._called.query(views.shape)
        hit = distances < SAME_POINT
        signs = np.where(self._arrays["values"].T[nearest[hit]] > 0, 1, -1)
        mean[hit], std[hit] = signs * np.maximum(signs * mean[hit], _SETTLED), _SETTLED**2

    def level(self, points: Array, shift: float) -> Array:
        mean, std = self.components(points)
        return self.system.combine(mean + shift * std, self.names)

    def to_arrays(self) -> dict[str, np.ndarray]:
        return self._arrays
