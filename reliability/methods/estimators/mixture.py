"""A Gaussian mixture for importance sampling, in few dimensions or many."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from reliability.core.geometry import cones, squared_norms
from reliability.core.protocols import Array

# The share drawn from the inputs' own law. It bounds every weight.
DEFENSIVE_SHARE = 0.05
FEW_DIMENSIONS = 12
SLOPE_POINTS = 32


@dataclass(frozen=True)
class Lobe:
    """A Gaussian with unit variance in all directions but its ``axes`` (d, r)."""

    share: float
    centre: Array
    axes: Array
    stds: Array  # (r,)

    def draw(self, count: int, random: np.random.Generator) -> Array:
        noise = random.standard_normal((count, len(self.centre)))
        return self.centre + noise + (noise @ self.axes * (self.stds - 1)) @ self.axes.T

    def log_ratio(self, points: Array) -> Array:
        """log of this density over the standard normal's."""
        along = points @ self.axes - self.centre @ self.axes
        shift = points @ self.centre - 0.5 * self.centre @ self.centre
        return shift + 0.5 * along**2 @ (1 - self.stds**-2) - np.log(self.stds).sum()


@dataclass(frozen=True)
class Mixture:
    lobes: list[Lobe]

    @classmethod
    def fit(cls, points: Array, weights: Array, basis: Array, independence: float = 1.0) -> Self:
        """Cover weighted points, of which the share ``independence`` count as independent.

        The mixture departs from the normal law only along the orthonormal columns of ``basis``.
        """
        dimension, points = points.shape[1], points @ basis
        lobes = [Lobe(DEFENSIVE_SHARE, np.zeros(dimension), np.empty((dimension, 0)), np.empty(0))]
        groups = cones(points, weights, smallest_share=0.002)
        # Small groups get more than their share, since their share is itself uncertain.
        shares = np.array([weights[group].sum() for group in groups]) ** 0.7
        shares *= (1 - DEFENSIVE_SHARE) / shares.sum() if groups else 0
        for group, share in zip(groups, shares, strict=True):
            centre, axes, stds = _shape(points[group], weights[group], independence)
            centre, axes = basis @ centre, basis @ axes
            # A lobe narrower than the normal law has heavy-tailed weights, so it has a wide twin.
            lobes.append(Lobe(0.6 * share, centre, axes, 1.2 * stds))
            lobes.append(Lobe(0.4 * share, centre, axes, 1.2 * np.maximum(stds, 0.9)))
        return cls(lobes)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Points (count, d), and the standard normal density over the mixture's at each."""
        shares = np.array([lobe.share for lobe in self.lobes])
        counts = random.multinomial(count, shares / shares.sum())
        points = np.vstack(
            [lobe.draw(n, random) for lobe, n in zip(self.lobes, counts, strict=True)]
        )
        ratios = np.array([lobe.log_ratio(points) for lobe in self.lobes])
        return points, shares.sum() / (shares @ np.exp(ratios.clip(-200, 600)))


def active_directions(
    level: Callable[[Array], Array], particles: Array, random: np.random.Generator
) -> Array:
    """Orthonormal columns (d, r) that span the slopes of ``level`` at the particles.

    In many dimensions, the noise of a mean fitted along all of them ruins the weights.
    """
    dimension = particles.shape[1]
    if dimension <= FEW_DIMENSIONS or not len(particles):
        return np.eye(dimension)
    steps = np.vstack([np.zeros(dimension), 0.05 * np.eye(dimension)])
    points = random.choice(particles, SLOPE_POINTS)[:, None] + steps
    levels = level(points.reshape(-1, dimension)).reshape(SLOPE_POINTS, -1)
    slopes = levels[:, 1:] - levels[:, :1]
    slopes /= np.sqrt(squared_norms(slopes))[:, None] + 1e-300
    _, strengths, directions = np.linalg.svd(slopes, full_matrices=False)
    # One particle's slope, if no other shares it, has the strength 1 and is kept.
    return directions[: max((strengths > 0.6).sum(), 1)].T


def _shape(points: Array, weights: Array, independence: float) -> tuple[Array, Array, Array]:
    """The centre, and the principal axes whose variance differs from 1 by more than chance."""
    weights = weights / weights.sum()
    dimension, effective = points.shape[1], independence / float(weights @ weights)
    centre = weights @ points
    offsets = points - centre
    variances, axes = np.linalg.eigh((offsets.T * weights) @ offsets)
    chance = math.sqrt(dimension / effective)
    distinct = (variances > (1 + 1.2 * chance) ** 2) | (variances < max(1 - 1.5 * chance, 0) ** 2)
    if effective < 8:
        distinct[:] = False
    return centre, axes[:, distinct], np.sqrt(variances[distinct].clip(1e-4, 16))
