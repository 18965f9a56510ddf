"""Thin samples, keep those that matter in bounded memory, and read an interval off them."""

import math

import numpy as np
from scipy.special import log_ndtr

from reliability.core.protocols import Array, Sample
from reliability.core.scales import CERTAIN, Z_95

NEAREST = 50


class Reservoir:
    """An unbiased, weighted subsample of any number of samples (Duffield's priority sampling).

    Points whose sign is uncertain are kept first, then those that fail. A sample may belong to a
    stratum whose size is not known until the end.
    """

    def __init__(self, random: np.random.Generator, capacity: int = 30_000) -> None:
        self._random, self._capacity = random, capacity
        self._chunks: list[tuple[Array, ...]] = []
        self._threshold = -math.inf

    def add(self, points: Array, weights: Array, mean: Array, std: Array, stratum: int = 0) -> None:
        margin = mean / std
        # Certainly safe points add nothing to any integral, but the nearest serve as candidates.
        rows = np.flatnonzero(margin < CERTAIN)
        if len(rows) < NEAREST < len(margin):
            rows = np.argpartition(margin, NEAREST)[:NEAREST]
        uncertain = log_ndtr(2 - np.abs(margin[rows]))
        interest = np.where(margin[rows] <= 0, np.logaddexp(uncertain, math.log(0.02)), uncertain)
        size = np.log(np.maximum(weights[rows], 1e-300)) + interest
        priority = size + self._random.standard_exponential(len(rows))
        kept = priority >= self._threshold
        rows = rows[kept]
        columns = (points[rows], weights[rows], mean[rows], std[rows], np.full(len(rows), stratum))
        self._chunks.append((priority[kept], size[kept], *columns))
        if sum(len(chunk[0]) for chunk in self._chunks) > 2 * self._capacity:
            self._thin()

    def sample(self, counts: Array | list[int]) -> Sample:
        """The kept points, each weight divided by the number of draws in its stratum."""
        _, size, points, weights, mean, std, strata = self._thin()
        if self._threshold > -math.inf:
            weights = weights * np.exp(np.clip(self._threshold - size, 0, 700))
        return Sample(points, weights / np.asarray(counts)[strata.astype(int)], mean, std)

    def _thin(self) -> tuple[Array, ...]:
        columns = tuple(np.concatenate(column) for column in zip(*self._chunks, strict=True))
        if len(columns[0]) > self._capacity:
            order = np.argpartition(-columns[0], self._capacity)
            self._threshold = columns[0][order[self._capacity]]
            columns = tuple(column[order[: self._capacity]] for column in columns)
        self._chunks = [columns]
        return columns


def band_interval(pf: float, sampling_cov: float, sample: Sample) -> tuple[float, float]:
    """Pf where mean +- 1.96 std crosses zero, joined in quadrature with the sampling error.

    The band moves the whole boundary at once, so it is wide if the surrogate's variance is right.
    It says nothing of a surrogate that is wrong and sure of itself.
    """
    margin = sample.mean / sample.std
    sampling = Z_95 * sampling_cov * pf if pf > 0 else 0.0
    below = sample.weights[(margin > -Z_95) & (margin <= 0)].sum()
    above = sample.weights[(margin > 0) & (margin <= Z_95)].sum()
    return max(pf - math.hypot(below, sampling), 0.0), min(pf + math.hypot(above, sampling), 1.0)


def thinned(
    points: Array, log_weights: Array, slight: float, random: np.random.Generator
) -> tuple[Array, Array]:
    """Keep a sample lighter than ``slight`` only by chance, and then at that weight.

    Weighted sums stay unbiased (Russian roulette). The variance that a sample adds to an integral
    of values up to 1 grows by at most ``slight`` times that integral.
    """
    if slight <= 0:
        return points, log_weights
    raised = np.maximum(log_weights, math.log(slight))
    raised[0] = log_weights[0]  # One is always kept, so that no predictor is asked for nothing.
    kept = log_weights + random.standard_exponential(len(points)) >= raised
    return points[kept], raised[kept]
