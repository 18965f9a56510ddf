"""The region in which the model gives no value: learn it, and count it as ``on_error`` says."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from reliability.core.protocols import Array, Context, JointPredictor, LearningFunction, Predictor
from reliability.methods.estimators.mixture import Mixture, active_directions
from reliability.methods.estimators.particles import find_particles
from reliability.methods.surrogates.classifier import Classifier, fit_sites
from reliability.methods.surrogates.coordinates import coordinates_of
from reliability.study import System

COMPONENT = "(no value)"
# Under ``skip``, no call is made where the chance of a value is lower.
LEAST_CHANCE = 0.5


class NoValueRegion:
    """A latent function that is positive where calls gave a value, and negative where not."""

    def __init__(self, context: Context) -> None:
        data, self._coordinates = context.data, coordinates_of(context.inputs)
        signs = np.repeat([1.0, -1.0], [len(data.points), len(data.failed_points)])
        points = np.vstack([data.points, data.failed_points])
        views = self._coordinates.views(points)
        self._classifier = Classifier(views, fit_sites(views, signs))

    def moments(self, points: Array) -> tuple[Array, Array]:
        chunks = np.array_split(points, len(points) // 500 + 1)
        moments = [self._classifier.moments(self._coordinates.views(chunk)) for chunk in chunks]
        mean, std = np.hstack(moments)
        return mean, std

    def covariance(self, points: Array, with_low: bool) -> Array:
        return self._classifier.covariance(self._coordinates.views(points), with_low)


def no_value_probability(context: Context) -> float:
    """The probability of the inputs at which a call would more likely than not give no value."""
    if not len(context.data.failed_points):
        return 0.0
    region, random = NoValueRegion(context), context.random("unsolved")

    def level(points: Array) -> Array:
        return region.moments(points)[0]

    particles = find_particles(level, context.data.failed_points, random, thorough=True)
    basis = active_directions(level, particles, random)
    points, weights = Mixture.fit(particles, np.ones(len(particles)), basis, 0.2).draw(
        40_000, random
    )
    return min(float(np.mean(weights * (level(points) <= 0))), 1.0)


class Counted:
    """A predictor of g, with the no-value region as one more way to fail, or to be safe.

    If that region ``fails`` it is in series with the rest; else every failure needs a value too.
    """

    def __init__(self, inner: Predictor, context: Context, *, fails: bool) -> None:
        self._inner, self._region, self._fails = inner, NoValueRegion(context), fails
        self._unit = float(context.data.values.std()) or 1.0

    def predict(self, points: Array) -> tuple[Array, Array]:
        (mean, std), (latent, latent_std) = self._inner.predict(points), self._latent(points)
        lower = latent / latent_std < mean / std
        decides = lower if self._fails else ~lower
        return (
            np.where(decides, self._unit * latent, mean),
            np.where(decides, self._unit * latent_std, std),
        )

    def to_arrays(self) -> dict[str, NDArray[Any]]:
        """Of g alone."""
        return self._inner.to_arrays()

    def _latent(self, points: Array) -> tuple[Array, Array]:
        latent, std = self._region.moments(points)
        return (latent if self._fails else -latent), std


class JointCounted(Counted):
    """The same for a joint posterior, in which the region is one more component."""

    _inner: JointPredictor

    def __init__(self, inner: JointPredictor, context: Context, *, fails: bool) -> None:
        super().__init__(inner, context, fails=fails)
        names, self.has_low = inner.names, inner.has_low
        self.names, self.signs_only = [*names, COMPONENT], [*inner.signs_only, True]
        cuts = [tuple(names[k] for k in cut) for cut in inner.system.cut_sets(names)]
        cuts = [*cuts, (COMPONENT,)] if fails else [(*cut, COMPONENT) for cut in cuts]
        self.system = System(tuple(cuts))

    def components(self, points: Array) -> tuple[Array, Array]:
        (mean, std), (latent, latent_std) = self._inner.components(points), self._latent(points)
        return np.column_stack([mean, latent]), np.column_stack([std, latent_std])

    def covariance(self, points: Array, component: int, with_low: bool = False) -> Array:
        if self.names[component] == COMPONENT:
            return self._region.covariance(points, with_low)
        return self._inner.covariance(points, component, with_low)


def counted(predictor: Predictor, context: Context, *, fails: bool) -> Counted:
    if isinstance(predictor, JointPredictor):
        return JointCounted(predictor, context, fails=fails)
    return Counted(predictor, context, fails=fails)


@dataclass(frozen=True)
class Avoiding:
    """A learning function that keeps away from the no-value region."""

    inner: LearningFunction
    region: NoValueRegion

    def log_score(self, points: Array, mean: Array, std: Array, context: Context) -> Array:
        latent, latent_std = self.region.moments(points)
        log_chance = log_ndtr(latent / latent_std)
        score = self.inner.log_score(points, mean, std, context) + log_chance
        return np.where(log_chance > np.log(LEAST_CHANCE), score, -np.inf)
