"""The probability of a region {level <= 0} that costs nothing to test, with no surrogate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from reliability.core.protocols import Array
from reliability.core.scales import Z_95
from reliability.inputs import InputModel
from reliability.methods.estimators.mixture import Lobe, Mixture, fitted_lobes
from reliability.methods.estimators.particles import Level
from reliability.methods.estimators.proposal import UNCOVERED, Proposal

ROUND = 10_000
# The sample ends at this many points, or at this many numbers if that is sooner.
MOST_POINTS, MOST_NUMBERS = 400_000, 10_000_000
SCOUTS, SCOUT_STD = 6000, 4.0
CHAINS, STEPS, FEWEST_PARTICLES = 300, 150, 20
SPARSE_LOBES = 12
MOST_EXTENSIONS = 3
# A part that the density lacks is left to chance if it holds less than this share.
MINOR_SHARE = 0.002
KEPT = 2000


@dataclass(frozen=True)
class Integral:
    """A region's probability, with draws (m, d) from ``inside`` it and ``probes`` in or near it."""

    probability: float
    interval: tuple[float, float]
    inside: Array
    probes: Array


def integrate(
    level: Level,
    hints: Array,
    target_cov: float,
    random: Generator,
    inputs: InputModel | None = None,
) -> Integral:
    """Integrate P[level <= 0] by importance sampling. ``hints`` (m, d) may lie in that region.

    If no search finds the region, the interval is that of plain Monte Carlo with no failure.
    """
    dimension = hints.shape[1]
    proposal = Proposal(
        level, np.vstack([hints, _scouts(dimension, random)]), random, inputs=inputs
    )
    proposal.complete()
    mixture = _extended(proposal, level, random)

    most = min(MOST_POINTS, max(MOST_NUMBERS // dimension, 2 * ROUND))
    total, squares, count, cov = 0.0, 0.0, 0, math.inf
    # The first round alone would stop too often on a variance that is low by chance.
    while count < most and (count <= ROUND or cov > target_cov):
        points, weights = mixture.draw(ROUND, random)
        weights *= level(points) <= 0
        total, squares = total + float(weights.sum()), squares + float(weights @ weights)
        count += ROUND
        if squares:
            cov = math.sqrt(max(squares / total**2 - 1 / count, 1 / count**2))
        if squares and mixture is proposal.mixture:
            cov = max(cov, proposal.unseen_cov(count))
    if not squares:
        return Integral(0.0, (0.0, -math.log(0.025) / count), points[:0], points[:KEPT])
    probability, factor = min(total / count, 1.0), math.exp(Z_95 * cov)
    inside = random.choice(points, KEPT, p=weights / weights.sum()) if weights.any() else points[:0]
    interval = probability / factor, min(probability * factor, 1.0)
    return Integral(probability, interval, inside, random.permutation(points)[:KEPT])


def _extended(proposal: Proposal, level: Level, random: Generator) -> Mixture:
    """The proposal's density, with lobes for any part of the region in which its weights are heavy.

    The proposal follows slopes and the nearest scouts, and so can pass by a part behind a jump.
    Long chains from the scouts that fail settle in such a part, and show its shape.
    """
    mixture, probability = proposal.mixture, proposal.probability
    dimension = proposal.particles.shape[1]

    for _ in range(MOST_EXTENSIONS if probability else 0):
        scouts = _scouts(dimension, random)
        starts = scouts[level(scouts) <= 0]
        if not len(starts):
            break
        heaviest = starts[np.argsort(-mixture.weights(starts))[: CHAINS // 3]]
        starts = np.resize(np.vstack([heaviest, random.permutation(starts)]), (CHAINS, dimension))
        particles = _settled(level, starts, random)
        particles = particles[mixture.weights(particles) > UNCOVERED * probability]
        if len(particles) < FEWEST_PARTICLES:
            break
        lobes = fitted_lobes(particles, np.ones(len(particles)), particles[:0], independence=0.5)
        rest = Mixture([*lobes, *_sparse_lobes(particles, random)], particles[:0])
        rest.balance(particles)
        points, weights = rest.draw(ROUND // 2, random)
        lacking = (level(points) <= 0) & (mixture.weights(points) > UNCOVERED * probability)
        if (found := float(np.mean(weights * lacking))) < MINOR_SHARE * probability:
            break
        mixture, probability = mixture.joined(rest), probability + found
    return mixture


def _sparse_lobes(particles: Array, random: Generator) -> Iterator[Lobe]:
    """Lobes for groups of like particles, shifted only in the inputs in which a group is extreme.

    A condition in a formula tends to involve few inputs, and noise in the rest ruins the weights.
    """
    extremes = particles * (np.abs(particles) > 1)
    for seed in random.choice(extremes, SPARSE_LOBES):
        centre = seed
        for _ in range(3):
            group = particles[np.argsort(extremes @ centre)[-max(len(particles) // 8, 10) :]]
            centre = group.mean(axis=0) * (np.abs(group.mean(axis=0)) > 0.8)
        axes = np.flatnonzero(centre)
        stds = (1.3 * group[:, axes].std(axis=0)).clip(1e-3, 1.5)
        for widths in (stds, np.maximum(stds, 0.8)):
            yield Lobe(centre, np.eye(len(centre))[:, axes], widths)


def _settled(level: Level, points: Array, random: Generator) -> Array:
    """States from the later half of preconditioned Crank-Nicolson chains within the region."""
    strides, states = np.full((len(points), 1), 0.5), []
    for step in range(1, STEPS + 1):
        moved = np.sqrt(1 - strides**2) * points + strides * random.standard_normal(points.shape)
        accepted = (level(moved) <= 0)[:, None]
        points = np.where(accepted, moved, points)
        strides = np.minimum(strides * np.exp(0.3 * (accepted - 0.35)), 0.9)
        if 2 * step > STEPS and step % (STEPS // 10) == 0:
            states.append(points)
    return np.vstack(states)


def _scouts(dimension: int, random: Generator) -> Array:
    """Points that are extreme in some inputs, from one to all, and ordinary in the rest."""
    chances = np.geomspace(1 / dimension, 4, SCOUTS)[:, None]
    stds = np.where(random.random((SCOUTS, dimension)) < chances, SCOUT_STD, 1.0)
    return stds * random.standard_normal((SCOUTS, dimension))
