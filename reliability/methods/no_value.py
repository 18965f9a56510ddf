"""The region in which the model gives no value: learn it, and count it as ``on_error`` says."""

from copy import copy
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from reliability.core.error_sources import deciding_source
from reliability.core.protocols import (
    Array,
    Context,
    ErrorSource,
    HasComponents,
    HasLengthScales,
    HasSafetyBound,
    JointPredictor,
    LearningFunction,
    Predictor,
    Refittable,
)
from reliability.methods.estimators.proposal import Proposal
from reliability.methods.surrogates.classifier import Classifier, fit_sites
from reliability.methods.surrogates.coordinates import coordinates_of

COMPONENT = "(no value)"
# Under ``skip``, no call is made where the chance of a value is lower.
LEAST_CHANCE = 0.5
# A prediction disagrees with a call if it lies this many standard deviations on the other side.
AGREEING_MARGIN = 1.0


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

    proposal = Proposal(level, context.data.failed_points, random)
    proposal.complete()
    points, weights = proposal.mixture.draw(40_000, random)
    return min(float(np.mean(weights * (level(points) <= 0))), 1.0)


class Counted:
    """A predictor of g, with the no-value region as one more way to fail, or to be safe.

    If that region ``fails`` it is in series with the rest; else every failure needs a value too.
    Estimators and batch rules ask what a predictor offers, so it offers what ``inner`` does.
    """

    def __init__(self, inner: Predictor, context: Context, *, fails: bool) -> None:
        self._region, self._fails = NoValueRegion(context), fails
        self._unit = float(context.data.values.std()) or 1.0
        self._wrap(inner)

    def _wrap(self, inner: Predictor) -> None:
        self.inner = inner
        if isinstance(inner, HasLengthScales):
            self.length_scales = inner.length_scales
        if isinstance(inner, HasSafetyBound):
            self.safety_bound = partial(self._safety_bound, inner)
        if isinstance(inner, Refittable):
            self.refit = partial(self._refit, inner)

    def _safety_bound(self, inner: HasSafetyBound, points: Array) -> Array:
        if not self._fails:
            return inner.safety_bound(points)
        return np.minimum(inner.safety_bound(points), np.divide(*self._latent(points)).clip(0))

    def _refit(self, inner: Refittable, context: Context) -> Predictor:
        """Refit g but not the region: a believed value does not show that a call would give one."""
        refitted = copy(self)
        refitted._wrap(inner.refit(context))
        return refitted

    def predict(self, points: Array) -> tuple[Array, Array]:
        (mean, std), (latent, latent_std) = self.inner.predict(points), self._latent(points)
        lower = latent / latent_std < mean / std
        decides = lower if self._fails else ~lower
        return (
            np.where(decides, self._unit * latent, mean),
            np.where(decides, self._unit * latent_std, std),
        )

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The arrays of the predictor of g alone. The region is not saved."""
        return self.inner.to_arrays()

    def _latent(self, points: Array) -> tuple[Array, Array]:
        latent, std = self._region.moments(points)
        return (latent if self._fails else -latent), std


class JointCounted(Counted):
    """A ``Counted`` joint posterior, in which the no-value region is one more component."""

    inner: JointPredictor

    def __init__(self, inner: JointPredictor, context: Context, *, fails: bool) -> None:
        super().__init__(inner, context, fails=fails)
        self.has_low = inner.has_low

    def level(self, points: Array, shift: float) -> Array:
        latent, std = self._latent(points)
        combine = np.minimum if self._fails else np.maximum
        return combine(self.inner.level(points, shift), latent + shift * std)

    def error_sources(self, points: Array, with_low: bool = False) -> list[ErrorSource]:
        margin = np.divide(*self._latent(points))
        decides = (margin < np.divide(*self.inner.predict(points))) == self._fails
        sources = [
            replace(source, loadings=source.loadings * ~decides[:, None])
            for source in self.inner.error_sources(points, with_low)
        ]
        region = deciding_source(decides, self._region.covariance(points, with_low), margin)
        return [*sources, region]

    def failing(self, points: Array) -> dict[str, NDArray[np.bool_]]:
        own = self.inner.failing(points) if isinstance(self.inner, HasComponents) else {}
        return own | {COMPONENT: self._latent(points)[0] <= 0}


def counted(predictor: Predictor, context: Context, *, fails: bool) -> Predictor:
    """Add the no-value region, unless the predictor agrees with what those calls count as.

    A solver tends to diverge where the structure has failed. A classifier would then add nothing
    but its own vagueness.
    """
    margins = np.divide(*predictor.predict(context.data.failed_points))
    if ((margins if fails else -margins) < AGREEING_MARGIN).all():
        return predictor
    if isinstance(predictor, JointPredictor):
        return JointCounted(predictor, context, fails=fails)
    return Counted(predictor, context, fails=fails)


def uncounted(predictor: Predictor) -> Predictor:
    """The predictor of g alone, without any no-value region."""
    return predictor.inner if isinstance(predictor, Counted) else predictor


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
