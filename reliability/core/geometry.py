"""Radii, directions and densities in standard normal space."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial.distance import cdist
from scipy.special import chdtri

from reliability.core.protocols import Array, Context

MAX_CONES = 12


def radius_beyond(probability: ArrayLike, dimension: int) -> Array:
    """The radius that a standard normal point exceeds with this probability."""
    return np.sqrt(chdtri(dimension, probability))


def squared_norms(points: Array) -> Array:
    return np.einsum("nd,nd->n", points, points)


def log_density(points: Array) -> Array:
    return -0.5 * (squared_norms(points) + points.shape[1] * math.log(2 * math.pi))


def at_radii(directions: Array, radii: Array) -> Array:
    """Stretch each row of ``directions`` to its radius."""
    return directions * (radii / np.sqrt(squared_norms(directions)).clip(1e-150))[:, None]


def typical_gap(points: Array) -> float:
    """The median distance from a point to its nearest distinct neighbour."""
    gaps = cdist(points, points)
    return float(np.median(np.where(gaps > 0, gaps, gaps.max() or 1.0).min(1)))


def cones(points: Array, weights: Array, smallest_share: float) -> list[NDArray[np.intp]]:
    """Group weighted points by their direction from the origin; the rows of each group.

    A cone is as wide as the failures of one flat boundary are, which in many dimensions is wide.
    """
    units = at_radii(points, np.ones(len(points)))
    width = min(0.85, 1.2 / math.sqrt(points.shape[1]))
    left = weights.copy()
    axes: list[Array] = []
    for _ in range(MAX_CONES):
        if left.sum() <= smallest_share * weights.sum():
            break
        axis = units[left.argmax()]
        for _ in range(4):
            members = left * (units @ axis > width)
            axis = members @ units
            axis /= np.linalg.norm(axis)
        left -= members
        # What one cone leaves over lies beside it, and is no region of its own.
        if not axes or max(axis @ other for other in axes) < max(width, 0.6):
            axes.append(axis)
    if not axes:
        return []
    nearest = np.where(weights > 0, (units @ np.transpose(axes)).argmax(1), -1)
    return [rows for index in range(len(axes)) if len(rows := np.flatnonzero(nearest == index))]


# Points nearer than this in standard normal space count as one.
SAME_POINT = 1e-4


def is_new(points: Array, context: Context, picks: Array) -> np.ndarray:
    """Which points have had no call, ended or open, and are not among the ``picks``."""
    data = context.data
    known = np.vstack([data.points, data.failed_points, *context.pending.values(), picks])
    if context.inputs.has_jumps:
        points, known = (context.inputs.smooth.at(u, context.model_inputs) for u in (points, known))
    elif context.formula:
        points, known = points @ context.model_basis, known @ context.model_basis
    return cdist(points, known).min(1) > SAME_POINT
