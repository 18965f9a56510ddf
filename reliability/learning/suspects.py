"""Failure regions that the surrogate may have overlooked, and the calls that would reveal them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtr, ndtri

from reliability.geometry import at_radii, squared_norms
from reliability.protocols import Array, Context, Estimate, JointPredictor

# A suspect holds this share of Pf.
SUSPECT_SHARE = 0.2
# Above this Pf, a region that matters lies among ordinary inputs and not beyond them.
COMMON_PF = 0.05
RANDOM_SUSPECTS = 250
CANDIDATES = 800
# About this many variables at most are at an extreme in one call.
MOST_PUSHED = 12
# A candidate lies this many times as far out as the walls, to get behind many at once.
STRETCH = 2.1
# In few inputs a few calls can also clear walls that curve away, and so hide more easily.
FEW_INPUTS, CURVATURE = 3, 0.1
# How much more suspect a wall is for each clue behind it.
CLUE_FACTOR = 20.0


@dataclass(frozen=True)
class Suspects:
    """m regions. ``holds`` maps points (n, d) to whether each lies in each region, (n, m)."""

    suspicion: Array  # (m,)
    hearts: Array  # (m, d): a point of each, near its most likely one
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


def _patches(joint: JointPredictor, pf: float, dimension: int, random: Generator) -> Suspects:
    """Balls around ordinary points, measured in probability."""
    centres = random.standard_normal((RANDOM_SUSPECTS, dimension))
    radius = np.quantile(pdist(ndtr(centres)), SUSPECT_SHARE * min(pf, 0.25))
    return Suspects(
        _plausibility(joint, centres),
        centres,
        lambda points: cdist(ndtr(points), ndtr(centres)) < radius,
        centres,
    )


def _walls(
    joint: JointPredictor, estimate: Estimate, clues: Array, axes: Array, random: Generator
) -> Suspects:
    """Half-spaces. The rows of ``axes`` are the directions in which single variables grow."""
    # With no Pf yet, look far and wide.
    distance = -float(ndtri(max(SUSPECT_SHARE * estimate.pf, 1e-9)))
    sample = estimate.sample
    known = (sample.weights * (sample.mean <= 0)) @ sample.points
    known /= np.linalg.norm(known) or 1.0
    normals, suspicion = _directions(known, clues, axes, random)
    suspicion *= _plausibility(joint, distance * normals)
    suspicion *= CLUE_FACTOR ** (clues @ normals.T > distance).sum(0).clip(max=3)

    behind = _behind(normals, suspicion, distance, random)
    # Once every wall is cleared, there are still points to try on the way out to them.
    nearer = behind[:50] * random.random((len(behind[:50]), 1)) / STRETCH
    candidates = np.vstack([nearer, behind, _alongside(known, distance, random)])
    # No variable is set much further out than it could fail by itself.
    scores = (candidates @ axes.T).clip(-distance - 1, distance + 1)
    candidates = np.linalg.solve(axes, scores.T).T

    def holds(points: Array) -> NDArray[np.bool_]:
        depths = points @ normals.T
        aside = squared_norms(points)[:, None] - depths**2
        return depths - CURVATURE * aside * (len(axes) <= FEW_INPUTS) > distance

    return Suspects(suspicion, 1.05 * distance * normals, holds, candidates)


def _directions(known: Array, clues: Array, axes: Array, random: Generator) -> tuple[Array, Array]:
    """Unit normals (m, d) of walls with their prior weights, given the ``known`` way to fail."""
    shape, single = (RANDOM_SUSPECTS, len(axes)), np.vstack([axes, -axes])
    families = [
        (random.standard_normal(shape), 0.2),  # any cause at all
        (single, 0.3),  # one variable alone
        (-known[None], 0.1),  # the known cause, reversed
        (known * random.choice([-1, 1], shape), 0.2),  # the same variables, some reversed
        (known + single, 0.2),  # the known cause with one more weakness
        (clues - np.outer(clues @ known, known), 0.02),  # what the known cause leaves unexplained
    ]
    rows = np.vstack([family for family, _ in families])
    weights = np.concatenate([np.full(len(f), share / max(len(f), 1)) for f, share in families])
    kept = squared_norms(rows) > 1e-9
    return at_radii(rows[kept], np.ones(kept.sum())), weights[kept]


def _behind(normals: Array, suspicion: Array, distance: float, random: Generator) -> Array:
    """Points far out along the sum of a few normals."""
    chances = suspicion + 1e-9 * (suspicion.sum() or 1.0)
    terms = random.choice(normals, (CANDIDATES, 6), p=chances / chances.sum())
    used = np.arange(6) < random.integers(1, 7, (CANDIDATES, 1))
    directions = (terms * used[..., None]).sum(1)
    directions = directions[squared_norms(directions) > 1e-9]
    radius = max(STRETCH * distance, math.hypot(math.sqrt(normals.shape[1]), distance))
    return at_radii(directions, np.full(len(directions), radius))


def _alongside(known: Array, distance: float, random: Generator) -> Array:
    """Points short of the known boundary, with variables that seem not to matter at extremes."""
    shape = (CANDIDATES // 2, len(known))
    pushed = random.choice([-1.0, 1.0], shape) * (random.random(shape) < MOST_PUSHED / len(known))
    pushed -= np.outer(pushed @ known, known)
    return distance * (random.uniform(0.5, 0.9, (len(pushed), 1)) * known + 1.05 * pushed)


def _plausibility(joint: JointPredictor, points: Array) -> Array:
    """A sceptic's chance of failure, where the surrogate predicts none.

    The sceptic follows the surrogate's trend, but adds four times the data's spread to its doubt.
    """
    mean, std = joint.components(points)
    margin = joint.system.combine(mean / (std + 4), joint.names)
    return np.where(margin > 0, ndtr(-margin), 0)
