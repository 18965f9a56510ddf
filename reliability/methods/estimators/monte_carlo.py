"""Count the surrogate's failures in a growing Monte Carlo pool (Echard's AK-MCS)."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator
from scipy.special import gammaincinv, ndtri
from scipy.stats import qmc

from reliability.core.geometry import at_radii, radius_beyond
from reliability.core.protocols import FIXED_POOL, Array, Context, Estimate, Part, Predictor, Sample
from reliability.core.status import Status
from reliability.methods.estimators.sample import Reservoir, band_interval

# A power of two, as Sobol's sequence asks.
CHUNK = 2**15
# The most that the pool grows in one iteration while the stopping rule is unmet: an early
# surrogate's Pf is often far too small.
GROWTH = 5
# Iterations in a row with Pf out of the pool's reach before the run ends.
PATIENCE = 8
# Failed points whose place in the pool is remembered, to count changes of sign.
TRACKED = 2000
SCOUTS, SCOUTS_KEPT, SCOUTED_TAIL = 30_000, 100, 1e-14


class MonteCarlo(Part):
    """Pf is the share of the pool where the surrogate's mean fails.

    The pool is the start of one endless sequence, drawn again in chunks in every iteration. It
    grows in steps of ``size``, rounded to whole chunks, until the coefficient of variation of Pf
    is under ``target_cov``. That is the binomial one, which overstates the error of ``sobol``.
    """

    offers = (FIXED_POOL,)

    size: int = Field(100_000, ge=CHUNK // 4)
    max_size: int = Field(50_000_000, le=10**9)
    target_cov: float = Field(0.05, gt=0, lt=1)
    sequence: Literal["random", "sobol"] = "random"

    @model_validator(mode="after")
    def _check_sizes(self) -> Self:
        if self.max_size < self.size:
            raise ValueError("max_size must be at least size")
        return self

    @property
    def smallest_pf(self) -> float:
        """The Pf for which the largest pool just meets the target."""
        return 1 / (1 + self.max_size * self.target_cov**2)

    def estimate(self, predictor: Predictor, context: Context) -> Estimate:
        last = context.memory.get("pool", {"size": self.size, "gaps": "", "beyond_reach": 0})
        may_stop = bool(context.history) and context.history[-1].met
        size, failures, places, sample = self._count(predictor, context, last["size"], may_stop)
        pf, cov = failures / size, _cov(failures, size)
        lower, upper = band_interval(pf, cov, sample)
        interval = (lower, min(max(upper, _upper_bound(failures, size)), 1.0))
        metrics = {"pool_size": float(size)}
        precise = cov <= self.target_cov
        if precise and last["gaps"]:
            before = np.array(last["gaps"].split(), dtype=int).cumsum()
            metrics["sign_changes"] = _sign_changes(before, places, min(size, last["size"]))
        beyond_reach = not precise and self._beyond_reach(failures, size)
        streak = last["beyond_reach"] + 1 if beyond_reach else 0
        # The gaps between places, as one string, keep the journal short and quick to copy.
        gaps = " ".join(map(str, np.diff(places, prepend=0)))
        context.memory["pool"] = {"size": size, "gaps": gaps, "beyond_reach": streak}

        estimate = Estimate(pf, interval, cov, sample, metrics)
        if failures and not precise:
            warning = (
                f"Only {failures} of the pool's {size:,} points fail, so the coefficient of "
                f"variation of Pf is {cov:.0%}, above the target of {self.target_cov:.0%}."
            )
            estimate = replace(estimate, warnings=(warning,))
        if beyond_reach:
            return self._look_beyond(estimate, predictor, context, may_stop or streak >= PATIENCE)
        return estimate

    def _count(
        self, predictor: Predictor, context: Context, last_size: int, may_stop: bool
    ) -> tuple[int, int, NDArray[np.int_], Sample]:
        """The pool's size, its number of failures, the places of the first ones, and a sample."""
        reservoir = Reservoir(context.random("reservoir"))
        chunk = CHUNK if self.size >= CHUNK else CHUNK // 4
        step = round(self.size / chunk) * chunk
        size, failures, places = 0, 0, np.empty(0, dtype=int)
        for points in pool_chunks(context, self.sequence, chunk):
            mean, std = predictor.predict(points)
            reservoir.add(points, np.ones(chunk), mean, std)
            failed = size + np.flatnonzero(mean <= 0)
            places = np.concatenate([places, failed[: TRACKED - len(places)]])
            size, failures = size + chunk, failures + len(failed)
            if size >= self.max_size:
                break
            if size % step:
                continue
            cov = _cov(failures, size)
            # A pool that an earlier surrogate made far larger than this one needs is cut back.
            if cov <= (self.target_cov if size >= last_size else 0.6 * self.target_cov):
                break
            if self._beyond_reach(failures, size) or (size >= GROWTH * last_size and not may_stop):
                break
        return size, failures, places, reservoir.sample([size])

    def _beyond_reach(self, failures: int, size: int) -> bool:
        return size >= self.max_size or _upper_bound(failures, size) < self.smallest_pf

    def _look_beyond(
        self, estimate: Estimate, predictor: Predictor, context: Context, settled: bool
    ) -> Estimate:
        """Offer candidates outside the pool, whose calls show whether failure is really so rare."""
        rough_pf, scouts = _scout(predictor, context)
        if settled and (estimate.pf or rough_pf or (context.data.values <= 0).any()):
            guess = estimate.pf or rough_pf
            advice = (
                f"A pool of at most {self.max_size:,} points resolves no Pf under "
                f"{self.smallest_pf:.0e}, and the surrogate puts Pf "
                f"{f'at roughly {guess:.0e}' if guess else 'lower'}. Use a method for rare "
                "events, such as sbalq, or raise the estimator's max_size or target_cov."
            )
            return replace(estimate, status=Status.POOL_TOO_LARGE, warnings=(advice,))
        columns = zip(vars(estimate.sample).values(), vars(scouts).values(), strict=True)
        return replace(estimate, sample=Sample(*map(np.concatenate, columns)))


def pool_chunks(context: Context, sequence: str, chunk: int = CHUNK) -> Iterator[Array]:
    """The endless pool in chunks (chunk, d), the same in every iteration."""
    random, dimension = context.random("pool", iteration=0), context.inputs.dimension
    if sequence == "sobol":
        sobol = qmc.Sobol(dimension, bits=30, rng=random)
        while True:
            # Half a cell keeps the points off zero, where the normal quantile is infinite.
            yield ndtri(sobol.random(chunk) + 2.0**-31)
    while True:
        yield random.standard_normal((chunk, dimension))


def _cov(failures: int, size: int) -> float:
    return math.sqrt((1 - failures / size) / failures) if failures else math.inf


def _upper_bound(failures: int, size: int) -> float:
    """The upper end of Poisson's exact 95% interval."""
    return float(gammaincinv(failures + 1, 0.975)) / size


def _sign_changes(before: NDArray[np.int_], now: NDArray[np.int_], size: int) -> float:
    """Points that fail in just one of two iterations, over those that fail now.

    Each array lists the places of the pool's first failures; both are known up to ``size``.
    """
    end = min([size, *(places[-1] + 1 for places in (before, now) if len(places) == TRACKED)])
    before, now = before[before < end], now[now < end]
    return len(np.setxor1d(before, now)) / max(len(now), 1)


def _scout(predictor: Predictor, context: Context) -> tuple[float, Sample]:
    """A rough Pf from radii with log-uniform tails, and the likeliest failures, without weight."""
    random, dimension = context.random("scouts"), context.inputs.dimension
    tails = SCOUTED_TAIL ** random.random(SCOUTS)
    points = at_radii(random.standard_normal((SCOUTS, dimension)), radius_beyond(tails, dimension))
    mean, std = predictor.predict(points)
    failed = np.flatnonzero(mean <= 0)
    kept = failed[np.argsort(-tails[failed])[:SCOUTS_KEPT]]
    rough_pf = -math.log(SCOUTED_TAIL) * float(tails[failed].sum()) / SCOUTS
    return rough_pf, Sample(points[kept], np.zeros(len(kept)), mean[kept], std[kept])
