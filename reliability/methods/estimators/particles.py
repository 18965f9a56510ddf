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


def from_scouts(
    level: Level, hints: Array, random: np.random.Generator, effort: float = 1
) -> Array:
    """Points (n, d) of the region, from chains that start wherever it was hit; n = 0 if nowhere.

    The starts are ``hints`` (m, d) and widely drawn scouts. They need no slope, and so find a
    region behind a cliff, but the chains are not in proportion to the regions' probabilities.
    """
    dimension, count, chains = hints.shape[1], int(effort * SCOUTS), int(effort * CHAINS)
    scouts = np.geomspace(1, 4.5, count)[:, None] * random.standard_normal((count, dimension))
    starts = np.vstack([hints, scouts])
    starts = starts[level(starts) <= 0]
    if not len(starts):
        return starts
    starts = np.resize(starts[np.argsort(squared_norms(starts))], (chains, dimension))
    steps = (3 if effort >= 1 else 2) * STEPS
    particles, _, _ = _walk(level, starts, np.zeros(chains), 0.0, steps, 0.4, random)
    return particles[-2 * chains :]


def by_subsets(
    level: Level, dimension: int, random: np.random.Generator, effort: float = 1
) -> Array:
    """Points (n, d) of the region by subset simulation; n = 0 if none.

    They follow the inputs' law in any number of dimensions, but only where the slope leads.
    """
    count = int(effort * SEEDS)
    points = random.standard_normal((count * TWINS * STEPS, dimension))
    levels, stride = level(points), 0.6
    for _ in range(int(math.log(SMALLEST_PROBABILITY, 1 / (TWINS * STEPS)))):
        seeds = np.repeat(np.argsort(levels)[:count], TWINS)
        threshold = float(levels[seeds[-1]])
        if threshold <= 0:
            break
        points, levels, stride = _walk(
            level, points[seeds], levels[seeds], threshold, STEPS, stride, random
        )
    return random.permutation(points[levels <= 0])[: int(2 * effort * CHAINS)]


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
        noise = random.standard_normal(points.shape)
        proposals = math.sqrt(1 - stride**2) * points + stride * noise
        proposed = level(proposals)
        accepted = proposed <= threshold
        points = np.where(accepted[:, None], proposals, points)
        levels = np.where(accepted, proposed, levels)
        states.append((points, levels))
        stride = min(stride * math.exp(accepted.mean() - 0.4), 0.95)
    all_points, all_levels = (np.concatenate(column) for column in zip(*states, strict=True))
    return all_points, all_levels, stride
