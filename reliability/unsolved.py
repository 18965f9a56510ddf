"""The region in which the model gives no value: learn it, and count it as ``on_error`` says."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from reliability.estimators.mixture import Mixture, active_directions
from reliability.estimators.particles import find_particles
from reliability.protocols import Array, Context, JointPredictor, LearningFunction, Predictor
from reliability.study import System
from reliability.surrogates.classifier import classify
from reliability.surrogates.layered.coordinates import coordinates_of

COMPONENT = "(no value)"
# Under ``skip``, no call is made where the chance of a value is lower.
LEAST_CHANCE = 0.5


class Unsolved:
    """A latent function that is positive where calls gave a value, and negative where not."""

    def __init__(self, context: Context) -> None:
        data, self._coordinates = context.data, coordinates_of(context.inputs)
        signs = np.repeat([1.0, -1.0], [len(data.points), len(data.failed_points)])
        points = np.vstack([data.points, data.failed_points])
        self._classifier = classify(self._coordinates.views(points), signs)

    def moments(self, points: Array) -> tuple[Array, Array]:
        chunks = np.array_split(points, len(points) // 500 + 1)
        moments = [self._classifier.moments(self._coordinates.views(chunk)) for chunk in chunks]
        mean, std = np.hstack(moments)
        return mean, std

    def covariance(self, points: Array, with_low: bool) -> Array:
        return self._classifier.covariance(self._coordinates.views(points), with_low)


def unsolved_probability(context: Context) -> float:
    """The probability of the inputs at which a call would more likely than not give no value."""
    if not len(context.data.failed_points):
        return 0.0
    region, random = Unsolved(context), context.random("unsolved")

    def level(points: Array) -> Array:
        return region.moments(points)[0]

    particles = find_particles(level, context.data.failed_points, random, thorough=True)
    basis = active_directions(level, particles, random)
    points, weights = Mixture.fit(particles, np.ones(len(particles)), basis, 0.2).draw(
        40_000, random
    )
    return min(float(np.mean(weights * (level(points) <= 0))), 1.0)


class Counted:
    """A predictor of g, with the unsolved region as one more component of the system.

    If that region ``fails`` it is in series with the rest; else every failure needs a value too.
    """

    def __init__(self, inner: Predictor, context: Context, *, fails: bool) -> None:
        self._inner, self._region, self._fails = (
            cast(JointPredictor, inner),
            Unsolved(context),
            fails,
        )
        self._unit = float(context.data.values.std()) or 1.0
        if hasattr(inner, "components"):
            names, self.has_low = self._inner.names, self._inner.has_low
            self.names, self.signs_only = [*names, COMPONENT], [*self._inner.signs_only, True]
            cuts = [tuple(names[k] for k in cut) for cut in self._inner.system.cut_sets(names)]
            cuts = [*cuts, (COMPONENT,)] if fails else [(*cut, COMPONENT) for cut in cuts]
            self.system = System(tuple(cuts))

    def predict(self, points: Array) -> tuple[Array, Array]:
        (mean, std), (latent, spread) = self._inner.predict(points), self._latent(points)
        lower = latent / spread < mean / std
        decides = lower if self._fails else ~lower
        return np.where(decides, self._unit * latent, mean), np.where(
            decides, self._unit * spread, std
        )

    def components(self, points: Array) -> tuple[Array, Array]:
        (mean, std), (latent, spread) = self._inner.components(points), self._latent(points)
        return np.column_stack([mean, latent]), np.column_stack([std, spread])

    def covariance(self, points: Array, component: int, with_low: bool = False) -> Array:
        if self.names[component] == COMPONENT:
            return self._region.covariance(points, with_low)
        return self._inner.covariance(points, component, with_low)

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Of g alone."""
        return self._inner.to_arrays()

    def _latent(self, points: Array) -> tuple[Array, Array]:
        latent, spread = self._region.moments(points)
        return (latent if self._fails else -latent), spread


@dataclass(frozen=True)
class Avoiding:
    """A learning function that keeps away from the unsolved region."""

    inner: LearningFunction
    region: Unsolved

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        latent, spread = self.region.moments(points)
        log_chance = log_ndtr(latent / spread)
        score = self.inner.log_score(points, mean, std, context) + log_chance
        return np.where(log_chance > np.log(LEAST_CHANCE), score, -np.inf)
