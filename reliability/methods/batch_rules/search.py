"""Find the best new point for a score."""

from collections.abc import Callable

import numpy as np

from reliability.core.geometry import radius_beyond
from reliability.core.protocols import Array

SURVIVORS = 40
CHILDREN = 8
GENERATIONS = 12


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
