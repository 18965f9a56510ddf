"""Designs that fill a ball or a box."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field
from scipy.spatial.distance import cdist
from scipy.special import ndtri
from scipy.stats import qmc

from reliability.core.geometry import at_radii, radius_beyond
from reliability.core.protocols import Array, Batch, Context, Part
from reliability.inputs import InputModel
from reliability.methods.physical_space import InEitherSpace, fill_box

# Prior points nearer than this in standard normal space stand in for one design point only.
DISTINCT = 0.3


class HammersleyBall(Part):
    """A Hammersley set, uniform in the ball that leaves the probability ``outside`` (SBALQ, B1).

    The evenly spaced coordinate sets the radius and the others the direction. They are scrambled
    by the seed: unscrambled, the first few points lie on a line in many dimensions.
    """

    size: int = Field(10, ge=2, le=10_000)
    outside: float = Field(1e-8, gt=0, lt=1)

    def initial_batch(self, context: Context) -> Batch:
        dimension = context.inputs.dimension
        directions = ndtri(qmc.Halton(dimension, rng=context.random("design")).random(self.size))
        volumes = (np.arange(self.size) + 0.5) / self.size
        radii = radius_beyond(self.outside, dimension) * volumes ** (1 / dimension)
        return Batch(at_radii(directions, radii))


class LatinHypercube(Part):
    """A Latin hypercube over the box of +-``reach`` in standard normal space.

    With ``reach: null`` it follows the inputs' own law, as it always does for an input that is
    bounded inside the box: those points would crowd at its bounds. The default size is
    max(15, d + 2).
    """

    size: int | None = Field(None, ge=2, le=10_000)
    reach: float | None = Field(5.0, gt=0, le=10)

    def initial_batch(self, context: Context) -> Batch:
        dimension = context.inputs.dimension
        sampler = qmc.LatinHypercube(dimension, rng=context.random("design"))
        cube = sampler.random(self.size or max(15, dimension + 2))
        if self.reach is None:
            return Batch(ndtri(cube))
        bounded = _bounded_within(self.reach, context.inputs)
        return Batch(np.where(bounded, ndtri(cube), self.reach * (2 * cube - 1)))


def _bounded_within(reach: float, inputs: InputModel) -> NDArray[np.bool_]:
    """Which inputs' ranges end within ``reach`` standard deviations of the mean, on both sides."""
    marginals = inputs.smooth.marginals
    means, stds = np.transpose([marginal.moments() for marginal in marginals])
    lower, upper = np.transpose([marginal.support() for marginal in marginals])
    ends = means + reach * np.outer([-1, 1], stds)
    is_inside = np.isfinite(ends) & (lower <= ends) & (ends <= upper) & np.isfinite(means).all()
    return np.logical_not(is_inside.any(0))


def still_needed(design: Array, given: Array) -> Array:
    """The design points furthest from the given ones, enough to make up the size and the span."""
    if not len(given):
        return design
    distinct = int((~np.tril(cdist(given, given) < DISTINCT, -1).any(1)).sum())
    span = int(np.linalg.matrix_rank(given - given.mean(0), tol=DISTINCT))
    unspanned = min(design.shape[1], len(design) - 1) - span
    count = max(len(design) - distinct, unspanned + 2 if unspanned > 0 else 0)
    return design[np.sort(np.argsort(-cdist(design, given).min(1))[:count])]


class HammersleyBox(InEitherSpace):
    """A Hammersley set in the box that leaves the probability ``tail`` beyond each face (Step 1).

    The paper's box is in physical ``space``. All but the evenly spaced coordinate are scrambled by
    the seed: unscrambled, the first few points lie on a line in many dimensions.
    """

    size: int = Field(12, ge=2, le=10_000)
    tail: float = Field(1e-8, gt=0, lt=0.5)

    def initial_batch(self, context: Context) -> Batch:
        cube = qmc.Halton(context.inputs.dimension, rng=context.random("design")).random(self.size)
        cube = np.column_stack([(np.arange(self.size) + 0.5) / self.size, cube[:, :-1]])
        if self.is_physical(context.inputs):
            return Batch(fill_box(cube, self.tail, context.inputs))
        return Batch(ndtri(self.tail) * (1 - 2 * cube))
