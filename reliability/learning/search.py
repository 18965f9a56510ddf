"""Find the best new point for a score."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from reliability.geometry import radius_beyond
from reliability.protocols import Array, Context

# Points nearer than this in standard normal space count as one.
SAME_POINT = 1e-4
SURVIVORS = 40
CHILDREN = 8
GENERATIONS = 12


def is_new(points: Array, context: Context, picks: Array) -> np.ndarray:
    """Which points are neither evaluated, with or without a value, nor picked already."""
    known = np.vstack([context.data.points, context.data.failed_points, picks])
    return cdist(points, known).min(1) > SAME_POINT


def evolve(
    score: Callable[[Array], Array], candidates: Array, scores: Array, random: np.random.Generator
) -> Array:
    """Improve on the best ``candidates`` by an evolution strategy; returns one point (d,).

    It needs no gradient, so it serves every surrogate, and each generation is one prediction.
    """
    dimension = candidates.shape[1]
    bound = radius_beyond(1e-10, dimension)
    best = np.argsort(-scores)[:SURVIVORS]
    parents, parent_scores = candidates[best], scores[best]
    lines = np.arange(len(parents))
    # Each line of descent keeps its own best, so that distant optima do not crowd each other out.
    for reach in np.geomspace(1.0, 0.03, GENERATIONS):
        steps = random.standard_normal((len(parents), CHILDREN, dimension)) / np.sqrt(dimension)
        children = np.clip(parents[:, None] + reach * steps, -bound, bound)
        child_scores = score(children.reshape(-1, dimension)).reshape(len(parents), CHILDREN)
        winner = child_scores.argmax(1)
        better = child_scores[lines, winner] > parent_scores
        parents[better] = children[lines, winner][better]
        parent_scores[better] = child_scores[lines, winner][better]
    return parents[parent_scores.argmax()]
