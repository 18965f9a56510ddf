"""Boxes and densities of the physical values, in which PALX is printed, as standard normal points.

They need each input to be a smooth function of its own normal score: ``InputModel.is_nataf``.
"""

from typing import Literal

import numpy as np
from scipy.special import ndtri

from reliability.core.geometry import log_density
from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.inputs.marginals.distributions import build_marginal
from reliability.inputs.marginals.marginal import LARGEST_U, Lognormal, Marginal
from reliability.methods.later_options import HasLaterOptions

# The step of the central differences, in a normal score.
STEP = 1e-3


class InEitherSpace(HasLaterOptions):
    """Base of a part that works in ``standard`` normal space, or on the ``physical`` values."""

    later_options = ("space",)

    space: Literal["standard", "physical"] = "standard"

    def is_physical(self, inputs: InputModel) -> bool:
        return self.space == "physical" and inputs.is_nataf


def fill_box(cube: Array, tail: float, inputs: InputModel) -> Array:
    """Points (n, d) of the unit cube, in the box that leaves ``tail`` beyond each face."""
    scores = []
    for marginal, fractions in zip(inputs.smooth.marginals, cube.T, strict=True):
        lower, upper = marginal.to_physical(ndtri(tail) * np.array([1.0, -1.0]))
        scores.append(marginal.to_standard(lower + (upper - lower) * fractions))
    return inputs.from_scores(np.transpose(scores))


def log_physical_density(points: Array, inputs: InputModel) -> Array:
    """The joint density of the physical values at standard normal points, (n,)."""
    logarithm = log_density(points) - np.log(inputs.cholesky.diagonal()).sum()
    for marginal, scores in zip(inputs.smooth.marginals, inputs.scores(points).T, strict=True):
        rise = marginal.to_physical(scores + STEP) - marginal.to_physical(scores - STEP)
        # So near to a bound that the value no longer moves, there is nothing to be learnt.
        logarithm -= np.log(np.where(rise > 0, rise, np.inf) / (2 * STEP))
    return logarithm


def amplify(normals: Array, amplification: float, inputs: InputModel) -> tuple[Array, Array]:
    """Turn standard normal draws (n, d) into draws of the inputs with wider standard deviations.

    Returns their points, and the logarithm of the inputs' density over their sampling density.
    """
    columns, log_slopes = [], np.zeros(len(normals))
    for marginal, scores in zip(inputs.smooth.marginals, inputs.scores(normals).T, strict=True):
        around = np.array([scores - STEP, scores, scores + STEP])
        below, at, above = _widened(marginal, around, amplification)
        columns.append(at)
        log_slopes += np.log(np.maximum(above - below, 1e-300) / (2 * STEP))
    points = inputs.from_scores(np.transpose(columns))
    return points, log_density(points) + log_slopes - log_density(normals)


def _widened(marginal: Marginal, scores: Array, amplification: float) -> Array:
    """The variable's own scores, at these scores of its wider twin.

    A variable between two bounds is not widened, as the paper advises for a uniform one. The paper
    has none with a single bound but the lognormal, so any other is widened in its score.
    """
    (mean, std), bounds = marginal.moments(), np.isfinite(marginal.support()).sum()
    if bounds == 2:
        return scores
    if isinstance(marginal, Lognormal):
        twin = build_marginal("lognormal", {"mean": mean, "std": amplification * std})
        return marginal.to_standard(twin.to_physical(scores))
    if bounds == 1 or not np.isfinite(mean):
        return amplification * scores
    values = mean + amplification * (marginal.to_physical(scores) - mean)
    with np.errstate(over="ignore"):
        return marginal.to_standard(values).clip(-LARGEST_U, LARGEST_U)
