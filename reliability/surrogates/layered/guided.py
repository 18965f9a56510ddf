"""A process for g that leans on a process for a cheaper model, as far as the evidence allows.

g = rho x cheap + discrepancy. With rho normal, the cheap model's posterior enters as one more layer
of the kernel: the product of its means plus its covariance. The sizes of that layer and of the
discrepancy are two more hyperparameters, so a cheap model that tells nothing is switched off.
"""

import math
from typing import Any, Protocol

import numpy as np

from reliability.protocols import Array
from reliability.surrogates.layered.coordinates import Views
from reliability.surrogates.layered.kernel import Features, initial_theta
from reliability.surrogates.layered.process import Process

# Prior mean and spread of the log variances of the discrepancy and of rho.
_MEANS, _SPREADS = np.array([-2.0, -0.5]), np.array([3.0, 2.5])
EXTRA_PARAMETERS = len(_MEANS)
_OFFSET = 4.0
_JITTER = 1e-9


def initial_guided_theta(dimension: int) -> Array:
    return np.append(initial_theta(dimension), np.zeros(EXTRA_PARAMETERS))


class Source(Protocol):
    """A Gaussian belief to lean on: a cheap model's process, or one of the simple forms."""

    def explain(self, views: Views) -> tuple[Any, Array]:
        """The points in the shape that the other methods take."""

    def moments_of(self, features: Any, explained: Array, /) -> tuple[Array, Array]: ...

    def cross_covariance(self, first: Any, second: Any, /) -> Array: ...

    def covariance_of(self, features: Any, explained: Array, /) -> Array: ...

    def noise(self, features: Any, /) -> Array: ...


class Guide:
    """The cheap model's posterior, seen from the n points at which g itself is known."""

    def __init__(self, cheap: Source, views: Views) -> None:
        self.cheap, self._anchors = cheap, cheap.explain(views)
        self.means, _, covariance = self.at(views)
        self.layer = _OFFSET + np.outer(self.means, self.means) + covariance
        self.layer += np.diag(_JITTER * self.layer.diagonal() + self.cheap.noise(self._anchors[0]))

    def at(self, views: Views) -> tuple[Array, Array, Array]:
        """Mean (m,) and standard deviation (m,) there, and the covariance with the n, (n, m)."""
        seen = self.cheap.explain(views)
        return *self.cheap.moments_of(*seen), self.cheap.cross_covariance(self._anchors, seen)

    def among(self, views: Views) -> Array:
        seen = self.cheap.explain(views)
        return self.cheap.covariance_of(*seen)


class GuidedProcess(Process):
    """``theta`` ends in the ``EXTRA_PARAMETERS``."""

    def __init__(
        self, views: Views, values: Array, theta: Array, caution: float = 1.0, *, guide: Guide
    ) -> None:
        self._guide = guide
        self._own, self._lent = np.exp(_MEANS + _SPREADS * theta[-EXTRA_PARAMETERS:])
        super().__init__(views, values, theta[:-EXTRA_PARAMETERS], caution)

    def moments(self, views: Views) -> tuple[Array, Array]:
        features, explained, (means, stds, _) = self._explain_with_guide(views)
        prior = self._kernel.variance(features)
        variance = self._own * prior + self._lent * (_OFFSET + means**2 + stds**2)
        variance = np.maximum(variance - (explained**2).sum(0), 0) + self._own * self.noise(
            features
        )
        return self._level + self._whitened @ explained, self._caution * np.sqrt(variance)

    def covariance(self, views: Views, with_low: bool = False) -> Array:
        features, explained, (means, _, to_data) = self._explain_with_guide(views)
        cheap = self._guide.among(views)
        own = self._own * self._prior_among(features)
        own += self._lent * (_OFFSET + np.outer(means, means) + cheap) - explained.T @ explained
        if with_low:
            # The posterior mean of rho, within what the layer's size allows.
            rho = self._lent * self._guide.means @ (self._whitened @ self._whitener)
            rho = min(abs(rho), math.sqrt(self._lent))
            told = rho * self._whitener @ to_data
            mixed = rho * cheap - explained.T @ told
            own = np.block([[own, mixed], [mixed.T, cheap - told.T @ told]])
        return self._caution**2 * own

    def _data_covariance(self, own: Array) -> Array:
        self._parts = self._own * own, self._lent * self._guide.layer
        return self._parts[0] + self._parts[1]

    def _gradient(self, slope: Array, weights: Array) -> Array:
        by_size = _SPREADS * [np.vdot(slope, part) for part in self._parts]
        return np.concatenate([super()._gradient(self._own * slope, weights), by_size])

    def _explain_with_guide(
        self, views: Views
    ) -> tuple[Features, Array, tuple[Array, Array, Array]]:
        features, cheap = self._kernel.features(views), self._guide.at(views)
        lent = _OFFSET + np.outer(self._guide.means, cheap[0]) + cheap[2]
        own = self._kernel.layers(self._features, features).total
        return features, self._whitener @ (self._own * own + self._lent * lent), cheap
