"""Crude Monte Carlo."""

import math
from collections.abc import Iterator

from pydantic import Field
from scipy.special import betaincinv

from reliability.core.status import Status
from reliability.methods.direct.algorithm import Algorithm, Report, Sampler

_FIRST_BLOCK = 1000
_MOST_NUMBERS_IN_A_BLOCK = 5_000_000


class CrudeMonteCarlo(Algorithm):
    """Sample until the CoV of Pf is ``target_cov``. Blocks grow, up to ``block_size`` points."""

    target_cov: float = Field(0.05, ge=0, lt=1)
    block_size: int = Field(100_000, ge=1)

    def reports(self, sampler: Sampler) -> Iterator[Report]:
        largest = min(self.block_size, _MOST_NUMBERS_IN_A_BLOCK // sampler.dimension)
        failures = 0
        while True:
            size = min(max(_FIRST_BLOCK, sampler.calls // 2), largest, sampler.calls_left)
            values = sampler.evaluate(sampler.random.standard_normal((size, sampler.dimension)))
            failures += int((values <= 0).sum())
            pf, interval = failures / sampler.calls, binomial_interval(failures, sampler.calls)
            # Count one more safe point, so that a few which all fail do not pass for certainty.
            cov = math.sqrt(1 / failures - 1 / (sampler.calls + 1)) if failures else math.inf
            status = None
            if cov <= self.target_cov:
                status = Status.CONVERGED
            elif not sampler.calls_left:
                status = Status.BUDGET_EXHAUSTED if failures else Status.NO_FAILURE_FOUND
            warnings: tuple[str, ...] = ()
            if status == Status.NO_FAILURE_FOUND:
                warnings = (
                    f"None of {sampler.calls} random points failed, so Pf is below "
                    f"{interval[1]:.1e}. Raise max_calls, or use the method 'subset'.",
                )
            yield Report(pf, interval, cov, status, {"sampling_cov": cov}, warnings)


def binomial_interval(failures: int, trials: int) -> tuple[float, float]:
    """The exact 95% interval of Clopper and Pearson."""
    safe = trials - failures
    lower = betaincinv(failures, safe + 1, 0.025) if failures else 0.0
    upper = betaincinv(failures + 1, safe, 0.975) if safe else 1.0
    return float(lower), float(upper)
