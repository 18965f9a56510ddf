"""Failure regions that the surrogate may have overlooked, and the calls that would reveal them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtr, ndtri

from reliability.geometry import at_radii, squared_norms
from reliability.protocols import Array, Context, Estimate, JointPredictor

# A suspect holds this share of Pf.
SUSPECT_SHARE = 0.2
# Above this Pf, a region that matters lies among ordinary inputs and not beyond them.
COMMON_PF = 0.05
RANDOM_SUSPECTS = 400
CANDIDATES = 1200
# A candidate lies this many times as far out as the walls, to get behind many at once.
STRETCH = 2.1
# How much more suspect a wall is for each clue behind it.
CLUE_FACTOR = 20.0


@dataclass(frozen=True)
class Suspects:
    """m regions. ``holds`` maps points (n, d) to whether each lies in each region, (n, m)."""

    suspicion: Array
    holds: Callable[[Array], NDArray[np.bool_]]
    candidates: Array


def find_suspects(
    joint: JointPredictor, estimate: Estimate, clues: Array, context: Context
) -> Suspects:
    """``clues`` (c, d) are places where g was far lower than the surrogate had thought."""
    random = context.random("suspects")
    if estimate.pf > COMMON_PF:
        return _patches(joint, estimate.pf, context.inputs.dimension, random)
    return _walls(joint, estimate, clues, context.inputs.cholesky, random)


def _patches(
    joint: JointPredictor, pf: float, dimension: int, random: np.random.Generator
) -> Suspects:
    """Balls around ordinary points, measured in probability."""
    centres = random.standard_normal((RANDOM_SUSPECTS, dimension))
    radius = np.quantile(pdist(ndtr(centres)), SUSPECT_SHARE * min(pf, 0.25))
    return Suspects(
        _plausibility(joint, centres),
        lambda points: cdist(ndtr(points), ndtr(centres)) < radius,
        centres,
    )


def _walls(
    joint: JointPredictor,
    estimate: Estimate,
    clues: Array,
    axes: Array,
    random: np.random.Generator,
) -> Suspects:
    """Half-spaces. The rows of ``axes`` are the directions in which single variables grow."""
    # With no Pf yet, look far and wide.
    distance = -float(ndtri(max(SUSPECT_SHARE * estimate.pf, 1e-9)))
    # Failure often comes from one variable alone, or from the reverse of a known cause.
    families = [(random.standard_normal((RANDOM_SUSPECTS, len(axes))), 0.55)]
    families.append((np.vstack([axes, -axes]), 0.3))
    sample = estimate.sample
    known = (sample.weights * (sample.mean <= 0)) @ sample.points
    if known.any():
        families.append((-known[None], 0.15))
        if len(clues) and len(axes) > 1:
            families.append((clues - np.outer(clues @ known, known) / (known @ known), 0.02))
    normals = np.vstack([at_radii(rows, np.ones(len(rows))) for rows, _ in families])
    suspicion = np.concatenate([np.full(len(rows), share / len(rows)) for rows, share in families])
    suspicion *= _plausibility(joint, distance * normals)
    suspicion *= CLUE_FACTOR ** (clues @ normals.T > distance).sum(0).clip(max=3)

    # Candidates are sums of a few normals, with no variable set much beyond the walls' distance.
    chances = suspicion + 1e-9 * (suspicion.sum() or 1.0)
    terms = random.choice(normals, (CANDIDATES, 6), p=chances / chances.sum())
    directions = (terms * (np.arange(6) < random.integers(1, 7, (CANDIDATES, 1)))[..., None]).sum(1)
    directions = directions[squared_norms(directions) > 1e-9]
    radius = max(STRETCH * distance, math.hypot(math.sqrt(len(axes)), distance))
    scores = at_radii(directions, np.full(len(directions), radius)) @ axes.T
    candidates = np.linalg.solve(axes, scores.clip(-distance - 1, distance + 1).T).T
    return Suspects(suspicion, lambda points: points @ normals.T > distance, candidates)


def _plausibility(joint: JointPredictor, points: Array) -> Array:
    """A sceptic's chance of failure, where the surrogate predicts none.

    The sceptic follows the surrogate's trend, but adds four times the spread of the data to its doubt.
    """
    mean, std = joint.components(points)
    margin = joint.system.combine(mean / (std + 4), joint.names)
    return np.where(margin > 0, ndtr(-margin), 0)
