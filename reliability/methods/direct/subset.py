"""Subset simulation (Au and Beck 2001) by conditional sampling (Papaioannou et al. 2015)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from reliability.core.protocols import Array
from reliability.core.status import Status
from reliability.methods.direct.algorithm import Algorithm, Report, Sampler
from reliability.methods.direct.monte_carlo import binomial_interval

_BEST_ACCEPTANCE = 0.44
_SMALLEST_LEVEL = 1e-15
# Beyond this the failures stem from so few first points that the CoV itself is unreliable.
_LARGEST_COV = 0.5


@dataclass(frozen=True)
class _Level:
    """A sample of the region where g is below a threshold, and that region's probability."""

    points: Array
    values: Array
    ancestors: NDArray[np.intp]  # the point of the first level from which each descends
    probability: float = 1.0
    stride: float = 0.6  # of the chains' proposals

    def estimate(self, threshold: float) -> tuple[float, float, tuple[float, float]]:
        """P[g <= threshold], its CoV and its 95% interval.

        Only the first level's points are independent, so the variance is that between their
        families (Chan and Lai 2013). It covers correlation in chains and between levels alike.
        """
        families, size = self.ancestors[self.values <= threshold], len(self.values)
        if not len(families):
            return 0.0, math.inf, (0.0, 1.0)
        probability = self.probability * len(families) / size
        shares = np.bincount(families, minlength=size) / len(families)
        cov = float(np.linalg.norm(shares - 1 / size))
        if self.probability == 1:
            return probability, cov, binomial_interval(len(families), size)
        factor = math.exp(1.96 * cov)
        return probability, cov, (probability / factor, min(probability * factor, 1.0))


class SubsetSimulation(Algorithm):
    """Descend by levels of ``samples`` points, each about ``level_probability`` of the last."""

    samples: int = Field(10_000, ge=100, le=1_000_000)
    level_probability: float = Field(0.1, ge=0.02, le=0.5)

    @property
    def _length(self) -> int:
        return round(1 / self.level_probability)

    @property
    def _chains(self) -> int:
        return self.samples // self._length

    def fewest_calls(self, dimension: int) -> int:
        return self._chains * self._length

    def reports(self, sampler: Sampler) -> Iterator[Report]:
        size = self._chains * self._length
        points = sampler.random.standard_normal((size, sampler.dimension))
        level = _Level(points, sampler.evaluate(points), np.arange(size))
        while True:
            threshold = self._threshold(level.values)
            yield _report(level, threshold, sampler.calls_left < size - self._chains)
            level = self._descend(level, threshold, sampler)

    def _threshold(self, values: Array) -> float:
        """The next level's bound on g. It leaves some points out unless all values are equal."""
        ordered = np.sort(values)
        quantile, lower = ordered[self._chains - 1], ordered[ordered < ordered[-1]]
        return max(float(min(quantile, lower[-1]) if len(lower) else quantile), 0.0)

    def _descend(self, level: _Level, threshold: float, sampler: Sampler) -> _Level:
        """Grow Markov chains from the points below the threshold; a step of all is one block."""
        inside = np.flatnonzero(level.values <= threshold)
        # Tied values can leave more seeds than chains, or fewer.
        seeds = np.resize(sampler.random.permutation(inside), self._chains)
        points, values, stride = [level.points[seeds]], [level.values[seeds]], level.stride
        for step in range(1, self._length):
            noise = sampler.random.standard_normal(points[-1].shape)
            proposals = math.sqrt(1 - stride**2) * points[-1] + stride * noise
            proposed = sampler.evaluate(proposals)
            accepted = proposed <= threshold
            points.append(np.where(accepted[:, None], proposals, points[-1]))
            values.append(np.where(accepted, proposed, values[-1]))
            stride = min(stride * math.exp((accepted.mean() - _BEST_ACCEPTANCE) / step**0.5), 1)
        return _Level(
            np.concatenate(points),
            np.concatenate(values),
            np.tile(level.ancestors[seeds], self._length),
            level.probability * len(inside) / len(level.values),
            stride,
        )


def _report(level: _Level, threshold: float, out_of_calls: bool) -> Report:
    pf, cov, interval = level.estimate(0.0)
    reached, _, (_, bound) = level.estimate(threshold)
    status, warnings = None, []
    if threshold == 0:
        status = Status.CONVERGED if cov <= _LARGEST_COV else Status.IMPRECISE
    elif np.ptp(level.values) == 0:
        status, pf = Status.STALLED, math.nan
        warnings.append(f"g is {threshold:g} at every point of a level, so no way leads down.")
    elif out_of_calls or reached < _SMALLEST_LEVEL:
        status = Status.BUDGET_EXHAUSTED if out_of_calls else Status.IMPRECISE
        status = status if pf else Status.NO_FAILURE_FOUND
    if status == Status.IMPRECISE:
        warnings.append("Too few independent chains reached failure. Raise the option 'samples'.")
    if status == Status.NO_FAILURE_FOUND:
        warnings.append(
            f"No call failed. The upper bound {bound:.1e} is that of P[g <= {threshold:.3g}], the "
            "last level reached; a failure region that the chains did not find would go unseen."
            + " Raise max_calls to go on."
            * out_of_calls
        )
    # Short of the last level, few points fail or none: the level's own bound is the safe one.
    interval = interval if threshold == 0 else (0.0, bound)
    return Report(pf, interval, threshold, status, {"sampling_cov": cov}, tuple(warnings))
