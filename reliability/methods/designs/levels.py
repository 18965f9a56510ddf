"""A design for inputs that jump, where far-apart points may be one physical point."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.inputs.marginals.jumps import middle
from reliability.inputs.marginals.marginal import log_mass

_SPARES = 500


def levels_of(inputs: InputModel, names: Sequence[str]) -> dict[int, Array]:
    """For each axis of these variables that jumps, the scores between its levels, from -inf to inf.

    A level is one value of a discrete variable; or an occasional one being absent, or present.
    """
    return {
        axis: np.concatenate([[-np.inf], jumps.edges, [np.inf]])
        for name in names
        if (jumps := inputs.variables[name].jumps)
        for axis in inputs.axes_of([name])
    }


def level_probabilities(ends: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.exp(log_mass(ends[:-1], ends[1:]))


def level_at(ends: Array, scores: Array) -> np.ndarray:
    return np.searchsorted(ends[1:-1], scores)


def with_distinct_points(
    design: Array, inputs: InputModel, names: Sequence[str], random: Generator
) -> Array:
    """The design, with two levels of each of these variables, and no physical point twice.

    It is shorter if the variables have too few values.
    """
    if not (levels := levels_of(inputs, names)):
        return design
    spares = random.standard_normal((_SPARES, design.shape[1]))
    spares *= np.linspace(1, 3, _SPARES)[:, None]
    scores, moved = inputs.scores(design), 0
    for axis, ends in levels.items():
        if len(seen := np.unique(level_at(ends, scores[:, axis]))) == 1:
            chances = level_probabilities(ends)
            chances[seen] = -1
            # Points are moved from the last one back, since a design may begin with the median.
            level, row = int(chances.argmax()), -1 - moved % max(len(design) - 1, 1)
            scores[row, axis] = middle(*ends[level : level + 2])
            moved += 1
    points = np.vstack([inputs.from_scores(scores) if moved else design, spares])
    _, firsts = np.unique(inputs.smooth.at(points, names), axis=0, return_index=True)
    return points[np.sort(firsts)[: len(design)]]
