"""A Gaussian mixture for importance sampling, in few dimensions or many."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliability.core.geometry import cones, squared_norms
from reliability.core.protocols import Array

# The share drawn from the inputs' own law, which bounds every weight.
DEFENSIVE_SHARE = 0.05
FEW_DIMENSIONS = 12
HALF_SPACE_STD = 0.7
_CHUNK_ELEMENTS = 2**14


@dataclass(frozen=True)
class Lobe:
    """A Gaussian with unit variance in all directions but its orthonormal ``axes`` (d, r)."""

    centre: Array
    axes: Array
    stds: Array  # (r,)


class Mixture:
    """The inputs' own law, the ``lobes``, and a lobe for each half-space; at first in equal shares.

    A half-space is given by its centre (m, d), on its normal and just inside it. Its lobe is
    narrow along that normal alone, so that it serves in any number of dimensions.
    """

    def __init__(self, lobes: Sequence[Lobe], half_spaces: Array) -> None:
        self.lobes, self.half_spaces, dimension = list(lobes), half_spaces, half_spaces.shape[1]
        self._every = [Lobe(np.zeros(dimension), np.empty((dimension, 0)), np.empty(0)), *lobes]
        self._centres = np.array([lobe.centre for lobe in self._every])
        self._axes = np.hstack([lobe.axes for lobe in self._every])
        stds = np.concatenate([lobe.stds for lobe in self._every])
        owners = np.repeat(np.arange(len(self._every)), [len(lobe.stds) for lobe in self._every])
        owned = np.eye(len(self._every))[owners]
        self._offsets = np.einsum("rd,dr->r", self._centres[owners], self._axes)
        self._curvatures = owned * (0.5 - 0.5 / stds**2)[:, None]
        self._constants = 0.5 * squared_norms(self._centres) + np.log(stds) @ owned
        self._depths = np.sqrt(squared_norms(half_spaces)) + 1e-300
        self._normals = half_spaces / self._depths[:, None]
        count = len(self._every) + len(half_spaces)
        self.shares = np.full(count, 1 / count)

    def draw(self, count: int, random: np.random.Generator) -> tuple[Array, Array]:
        """Points (count, d), and their weights."""
        counts, first = random.multinomial(count, self.shares), len(self._every)
        points = random.standard_normal((count, self._centres.shape[1]))
        *parts, rest = np.split(points, np.cumsum(counts[:first]))
        for lobe, part in zip(self._every, parts, strict=True):
            part += lobe.centre + (part @ lobe.axes * (lobe.stds - 1)) @ lobe.axes.T
        chosen = np.repeat(np.arange(len(self._depths)), counts[first:])
        normals = self._normals[chosen]
        along = np.einsum("nd,nd->n", rest, normals)
        rest += (self._depths[chosen] + (HALF_SPACE_STD - 1) * along)[:, None] * normals
        return points, self.weights(points)

    def joined(self, other: "Mixture") -> "Mixture":
        """The mixture that draws half of its points from this one, and half from ``other``."""
        joined = Mixture(self.lobes + other.lobes, np.vstack([self.half_spaces, other.half_spaces]))
        ours, theirs = (np.split(one.shares, [1, 1 + len(one.lobes)]) for one in (self, other))
        parts = ours[0] + theirs[0], ours[1], theirs[1], ours[2], theirs[2]
        joined.shares = np.concatenate(parts) / 2
        return joined

    def weights(self, points: Array) -> Array:
        """The standard normal density over the mixture's, (n,)."""
        chunks = np.array_split(points, len(points) * len(self.shares) // _CHUNK_ELEMENTS + 1)
        return 1 / np.concatenate([self._ratios(chunk) @ self.shares for chunk in chunks])

    def balance(self, points: Array) -> None:
        """Set the shares that minimise the mean weight at points drawn from the target.

        That mean is the estimate's second moment, and is convex in the shares.
        """
        ratios, shares = self._ratios(points), self.shares
        for _ in range(12):
            weights = 1 / (ratios @ shares)
            shares = shares * np.sqrt((weights / weights.max()) ** 2 @ ratios)
            shares /= shares.sum()
        # The points are few, so no lobe is dropped on their word.
        self.shares = (1 - 2 * DEFENSIVE_SHARE) * shares + DEFENSIVE_SHARE / len(shares)
        self.shares[0] += DEFENSIVE_SHARE

    def _ratios(self, points: Array) -> Array:
        """Each lobe's density over the standard normal's, (n, lobes)."""
        fitted = points @ self._centres.T - self._constants
        fitted += np.square(points @ self._axes - self._offsets) @ self._curvatures
        along = points @ self._normals.T
        flat = 0.5 * (along**2 - np.square((along - self._depths) / HALF_SPACE_STD))
        logs = np.hstack([fitted, flat - math.log(HALF_SPACE_STD)])
        return np.exp(logs.clip(-200, 200, out=logs), out=logs)


def fitted_lobes(
    points: Array, weights: Array, normals: Array, independence: float = 1.0
) -> list[Lobe]:
    """Fit lobes to each cone of weighted points. A share ``independence`` count as independent.

    Lobes follow curved regions and corners. In many dimensions they depart from the normal law only
    along the main directions of the boundary's ``normals`` (m, d).
    """
    basis = np.eye(points.shape[1])
    if len(basis) > FEW_DIMENSIONS and len(normals):
        _, strengths, directions = np.linalg.svd(normals, full_matrices=False)
        basis = directions[: max((strengths**2 > 0.02 * len(normals)).sum(), 1)].T
    points, lobes = points @ basis, []
    for group in cones(points, weights, smallest_share=0.002):
        centre, axes, stds = _shape(points[group], weights[group], independence)
        # A lobe narrower than the normal law has heavy-tailed weights, so it has a wide twin.
        for width in (stds, np.maximum(stds, 0.9)):
            lobes.append(Lobe(basis @ centre, basis @ axes, 1.2 * width))
    return lobes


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
