"""A Gaussian process that sees only signs, by expectation propagation.

The signs are taken as exact, so each call near the boundary rules out a share of the boundaries
that were still possible, as in a bisection.
"""

import math

import numpy as np
from scipy.linalg.lapack import dtrtri
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr

from reliability.geometry import squared_norms
from reliability.protocols import Array
from reliability.surrogates.layered.coordinates import Views

# The kernels that compete by their evidence, from a nearly flat boundary to a winding one:
# variance of the quadratic layer, variance of the local layer, and its length.
KERNELS = ((1e-3, 1e-3, 1.0), (0.3, 0.01, 1.0), (0.3, 0.3, 0.7), (0.1, 1.0, 0.25))
# A boundary has to earn the right to be flat: few signs fit any kernel.
LOG_PRIORS = (-1.5, 0.0, -0.5, -1.0)
NOISE = 1e-6
SWEEPS, DAMPING = 60, 0.5


class Classifier:
    """The posterior of a latent function that is positive where ``signs`` (n,) are +1."""

    def __init__(self, views: Views, signs: Array, kernel: tuple[float, float, float]) -> None:
        self._kernel, self._inputs = kernel, _scaled(views)
        prior = self._prior(self._inputs, self._inputs)
        precisions, shifts = np.zeros((2, len(signs)))
        for _ in range(SWEEPS):
            self._condition(prior, precisions, shifts)
            mean, variance = self._posterior(prior, prior.diagonal())
            # Each sign against what all the others say there (Rasmussen and Williams, 3.6).
            cavity = 1 / np.maximum(1 / variance - precisions, 1e-6)
            centre = cavity * (mean / variance - shifts)
            spread = np.sqrt(cavity + NOISE)
            margin = signs * centre / spread
            ratio = np.exp(-0.5 * margin**2 - log_ndtr(margin)) / math.sqrt(2 * math.pi)
            shrink = (ratio * (margin + ratio) * cavity / spread**2).clip(1e-12, 1 - 1e-9)
            wanted = shrink / (cavity * (1 - shrink))
            pulled = (centre + signs * cavity * ratio / spread) / (cavity * (1 - shrink))
            change = np.abs((wanted - precisions) * variance).max()
            precisions = precisions + DAMPING * (wanted - precisions)
            shifts = shifts + DAMPING * (pulled - centre / cavity - shifts)
            if change < 0.01:
                break
        self._condition(prior, precisions, shifts)
        sites, blur = shifts / precisions, cavity + 1 / precisions
        self.log_evidence = float(
            np.log(self._whitener.diagonal()).sum()
            - 0.5 * self._whitened @ self._whitened
            + (log_ndtr(margin) + 0.5 * np.log(blur) + (centre - sites) ** 2 / (2 * blur)).sum()
        )

    def moments(self, views: Views) -> tuple[Array, Array]:
        """Mean and standard deviation, each (m,)."""
        inputs, (quadratic, local, _) = _scaled(views), self._kernel
        norms = squared_norms(inputs)
        prior = 1 + norms + quadratic * norms**2 + local
        mean, variance = self._posterior(self._prior(self._inputs, inputs), prior)
        return mean, np.sqrt(variance + NOISE)

    def covariance(self, views: Views, with_low: bool = False) -> Array:
        inputs = _scaled(views)
        explained = self._whitener @ self._prior(self._inputs, inputs)
        own = self._prior(inputs, inputs) - explained.T @ explained + NOISE * np.eye(len(inputs))
        # A low-fidelity model tells it nothing.
        return np.kron(np.eye(2), own) if with_low else own

    def to_values(self, latent: Array) -> Array:
        return latent

    def _prior(self, first: Array, second: Array) -> Array:
        quadratic, local, length = self._kernel
        products, distance = first @ second.T, cdist(first, second) * (math.sqrt(5) / length)
        matern = (1 + distance + distance**2 / 3) * np.exp(-distance)
        return 1 + products + quadratic * products**2 + local * matern

    def _condition(self, prior: Array, precisions: Array, shifts: Array) -> None:
        roots = np.sqrt(precisions)
        factor = np.linalg.cholesky(np.eye(len(roots)) + roots[:, None] * prior * roots)
        self._whitener = dtrtri(factor, lower=True)[0] * roots
        self._whitened = self._whitener @ (shifts / np.maximum(precisions, 1e-300))

    def _posterior(self, between: Array, prior: Array) -> tuple[Array, Array]:
        explained = self._whitener @ between
        return self._whitened @ explained, np.maximum(prior - squared_norms(explained.T), 1e-12)


def classify(views: Views, signs: Array) -> Classifier:
    """The classifier whose kernel the signs favour."""
    fits = [Classifier(views, signs, kernel) for kernel in KERNELS]
    return fits[int(np.argmax(np.add([fit.log_evidence for fit in fits], LOG_PRIORS)))]


def _scaled(views: Views) -> Array:
    return views.shape / math.sqrt(views.shape.shape[1] + 12)
