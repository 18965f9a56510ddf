"""Failure regions that the surrogate may have overlooked, and the calls that would reveal them."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.spatial.distance import cdist, pdist
from scipy.special import ndtr, ndtri

from reliability.core.geometry import at_radii, squared_norms
from reliability.core.protocols import Array, Context, Estimate, JointPredictor
from reliability.methods.auto.constants import (
    COMMON_PF,
    CURVATURE,
    FEW_INPUTS,
    MODEL_ERROR,
    MOST_PUSHED,
    OUTLIER_FACTOR,
    PROBE_CANDIDATES,
    RANDOM_REGIONS,
    REGION_SHARE,
    STRETCH,
)


@dataclass(frozen=True)
class CandidateRegions:
    """m regions. ``holds`` maps points (n, d) to whether each lies in each region, (n, m)."""

    weights: Array  # (m,)
    design_points: Array  # (m, d): a point of each, near its most likely one
    holds: Callable[[Array], NDArray[np.bool_]]
    candidates: Array


def candidate_regions(
    joint: JointPredictor, estimate: Estimate, outliers: Array, context: Context
) -> CandidateRegions:
    """``outliers`` (c, d) are places where g was far lower than the surrogate had thought."""
    random = context.random("suspects")
    if estimate.pf > COMMON_PF:
        return _balls(joint, estimate.pf, context.inputs.dimension, random)
    return _half_spaces(joint, estimate, outliers, context.inputs.cholesky, random)


def _balls(joint: JointPredictor, pf: float, dimension: int, random: Generator) -> CandidateRegions:
    """Balls around ordinary points, measured in probability."""
    centres = random.standard_normal((RANDOM_REGIONS, dimension))
    radius = np.quantile(pdist(ndtr(centres)), REGION_SHARE * min(pf, 0.25))
    return CandidateRegions(
        _plausibility(joint, centres),
        centres,
        lambda points: cdist(ndtr(points), ndtr(centres)) < radius,
        centres,
    )


def _half_spaces(
    joint: JointPredictor, estimate: Estimate, outliers: Array, axes: Array, random: Generator
) -> CandidateRegions:
    """Half-spaces. The rows of ``axes`` are the directions in which single variables grow."""
    # With no Pf yet, look far and wide.
    distance = -float(ndtri(max(REGION_SHARE * estimate.pf, 1e-9)))
    sample = estimate.sample
    known = (sample.weights * (sample.mean <= 0)) @ sample.points
    known /= np.linalg.norm(known) or 1.0
    normals, weights = _directions(known, outliers, axes, random)
    weights *= _plausibility(joint, distance * normals)
    weights *= OUTLIER_FACTOR ** (outliers @ normals.T > distance).sum(0).clip(max=3)

    inside = _inside_many(normals, weights, distance, random)
    # Once every half-space is ruled out, there are still points on the way out to them.
    nearer = inside[:50] * random.random((len(inside[:50]), 1)) / STRETCH
    candidates = np.vstack([nearer, inside, _alongside(known, distance, random)])
    # No variable is set much further out than it could fail by itself.
    scores = (candidates @ axes.T).clip(-distance - 1, distance + 1)
    candidates = np.linalg.solve(axes, scores.T).T

    def holds(points: Array) -> NDArray[np.bool_]:
        depths = points @ normals.T
        aside = squared_norms(points)[:, None] - depths**2
        return depths - CURVATURE * aside * (len(axes) <= FEW_INPUTS) > distance

    return CandidateRegions(weights, 1.05 * distance * normals, holds, candidates)


def _directions(
    known: Array, outliers: Array, axes: Array, random: Generator
) -> tuple[Array, Array]:
    """Unit normals (m, d) of half-spaces and their prior weights, given the ``known`` mode."""
    shape, single = (RANDOM_REGIONS, len(axes)), np.vstack([axes, -axes])
    families = [
        (random.standard_normal(shape), 0.2),  # any cause at all
        (single, 0.3),  # one variable alone
        (-known[None], 0.1),  # the known cause, reversed
        (known * random.choice([-1, 1], shape), 0.2),  # the same variables, some reversed
        (known + single, 0.2),  # the known cause with one more weakness
        (
            outliers - np.outer(outliers @ known, known),
            0.02,
        ),  # what the known cause leaves unexplained
    ]
    rows = np.vstack([family for family, _ in families])
    weights = np.concatenate([np.full(len(f), share / max(len(f), 1)) for f, share in families])
    kept = squared_norms(rows) > 1e-9
    return at_radii(rows[kept], np.ones(kept.sum())), weights[kept]


def _inside_many(normals: Array, weights: Array, distance: float, random: Generator) -> Array:
    """Points far out along the sum of a few normals."""
    chances = weights + 1e-9 * (weights.sum() or 1.0)
    terms = random.choice(normals, (PROBE_CANDIDATES, 6), p=chances / chances.sum())
    used = np.arange(6) < random.integers(1, 7, (PROBE_CANDIDATES, 1))
    directions = (terms * used[..., None]).sum(1)
    directions = directions[squared_norms(directions) > 1e-9]
    radius = max(STRETCH * distance, math.hypot(math.sqrt(normals.shape[1]), distance))
    return at_radii(directions, np.full(len(directions), radius))


def _alongside(known: Array, distance: float, random: Generator) -> Array:
    """Points short of the known boundary, with variables that seem not to matter at extremes."""
    shape = (PROBE_CANDIDATES // 2, len(known))
    pushed = random.choice([-1.0, 1.0], shape) * (random.random(shape) < MOST_PUSHED / len(known))
    pushed -= np.outer(pushed @ known, known)
    return distance * (random.uniform(0.5, 0.9, (len(pushed), 1)) * known + 1.05 * pushed)


def _plausibility(joint: JointPredictor, points: Array) -> Array:
    """Phi(-mean / (std + MODEL_ERROR)) where the surrogate predicts safety, and else zero."""
    mean = joint.level(points, 0)
    margin = mean / (mean - joint.level(points, -1) + MODEL_ERROR)
    return np.where(margin > 0, ndtr(-margin), 0)
