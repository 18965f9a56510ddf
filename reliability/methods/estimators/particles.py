"""Find points in every part of a rare region {level <= 0}."""

import math
from collections.abc import Callable

import numpy as np

from reliability.core.geometry import squared_norms
from reliability.core.protocols import Array

Level = Callable[[Array], Array]

CHAINS = 150
SCOUTS = 1500
# Each level of subset simulation keeps SEEDS of its points, and runs TWINS chains from each.
SEEDS, TWINS, STEPS = 80, 3, 4
# The search gives up on a region less probable than this.
SMALLEST_PROBABILITY = 1e-16


def find_particles(
    level: Level, hints: Array, random: np.random.Generator, *, thorough: bool
) -> Array:
    """Points (n, d) of the region, roughly where most of its probability lies; n = 0 if none.

    Chains start from widely drawn scouts and from ``hints`` (m, d), where these lie inside. A
    ``thorough`` search adds subset simulation, which finds the way in any number of dimensions
    but follows the steepest slope, and so can lose a region that lies behind a cliff.
    """
    dimension = hints.shape[1]
    count = SCOUTS if dimension <= 20 else 0
    scouts = np.geomspace(1, 4.5, count)[:, None] * random.standard_normal((count, dimension))
    starts = np.vstack([hints, scouts])
    starts = starts[level(starts) <= 0]
    starts = starts[np.argsort(squared_norms(starts))[:CHAINS]]
    if thorough or len(starts) < 5:
        starts = np.vstack([starts, _descend(level, dimension, random)[:CHAINS]])
    if not len(starts):
        return starts
    starts = np.resize(starts, (max(len(starts), CHAINS), dimension))
    particles, _, _ = _walk(level, starts, np.zeros(len(starts)), 0.0, 12, 0.4, random)
    particles = particles[len(particles) // 2 :]
    # Chains that are still far out have found nothing that counts beside the rest.
    norms = squared_norms(particles)
    return particles[norms < np.quantile(norms, 0.2) + 14 + 4 * math.sqrt(dimension)]


def _descend(level: Level, dimension: int, random: np.random.Generator) -> Array:
    points = random.standard_normal((SEEDS * TWINS * STEPS, dimension))
    levels, stride = level(points), 0.6
    for _ in range(int(math.log(SMALLEST_PROBABILITY, 1 / (TWINS * STEPS)))):
        seeds = np.repeat(np.argsort(levels)[:SEEDS], TWINS)
        threshold = float(levels[seeds[-1]])
        if threshold <= 0:
            break
        points, levels, stride = _walk(
            level, points[seeds], levels[seeds], threshold, STEPS, stride, random
        )
    return random.permutation(points[levels <= 0])


def _walk(
    level: Level,
    points: Array,
    levels: Array,
    threshold: float,
    steps: int,
    stride: float,
    random: np.random.Generator,
) -> tuple[Array, Array, float]:
    """Preconditioned Crank-Nicolson chains below ``threshold``: all states, and the new stride."""
    states = []
    for _ in range(steps):
        proposals = math.sqrt(1 - stride**2) * points + stride * random.standard_normal(
            points.shape
        )
        proposed = level(proposals)
        accepted = proposed <= threshold
        points = np.where(accepted[:, None], proposals, points)
        levels = np.where(accepted, proposed, levels)
        states.append((points, levels))
        stride = min(stride * math.exp(accepted.mean() - 0.4), 0.95)
    all_points, all_levels = (np.concatenate(column) for column in zip(*states, strict=True))
    return all_points, all_levels, stride
