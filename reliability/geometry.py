"""Radii, directions and densities in standard normal space."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist
from scipy.special import chdtri

from reliability.protocols import Array


def radius_beyond(probability: ArrayLike, dimension: int) -> Array:
    """The radius that a standard normal point exceeds with this probability."""
    return np.sqrt(chdtri(dimension, probability))


def squared_norms(points: Array) -> Array:
    return np.einsum("nd,nd->n", points, points)


def log_density(points: Array) -> Array:
    return -0.5 * (squared_norms(points) + points.shape[1] * math.log(2 * math.pi))


def at_radii(directions: Array, radii: Array) -> Array:
    """Stretch each row of ``directions`` to its radius."""
    return directions * (radii / np.sqrt(squared_norms(directions)))[:, None]


def typical_gap(points: Array) -> float:
    """The median distance from a point to its nearest distinct neighbour."""
    gaps = cdist(points, points)
    return float(np.median(np.where(gaps > 0, gaps, gaps.max() or 1.0).min(1)))
