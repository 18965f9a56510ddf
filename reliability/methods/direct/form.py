"""The first-order reliability method: HL-RF with a line search (Zhang and Der Kiureghian 1995)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.linalg import norm
from pydantic import Field
from scipy.special import ndtr

from reliability.core.protocols import Array
from reliability.core.status import Status
from reliability.methods.direct.algorithm import Algorithm, Report, Sampler

_MOST_ITERATIONS = 100
_MOST_HALVINGS = 12
# Distances in standard normal space. Past the farthest point, a tail probability underflows.
_LONGEST_MOVE, _FARTHEST_POINT = 4.0, 37.0
_ANY_PROBABILITY = 0.0, 1.0
_OUT_OF_CALLS = Report(math.nan, _ANY_PROBABILITY, math.nan, Status.BUDGET_EXHAUSTED)
_NO_ERROR_ESTIMATE = (
    "FORM has no error estimate, so the interval is 0 to 1. It takes each component as a plane "
    "through one design point, and misses curvature and any other. Check it with 'subset'."
)


class Form(Algorithm):
    """A design point for each cut set; their probabilities combine as if independent.

    ``step``, of the forward differences, and ``tolerance`` are in standard normal space.
    """

    follows_slopes = True

    step: float = Field(1e-5, gt=0, le=1)
    tolerance: float = Field(1e-3, gt=0, le=1)

    def fewest_calls(self, dimension: int) -> int:
        return dimension + 1

    def reports(self, sampler: Sampler) -> Iterator[Report]:
        # A search on the system's g would follow whichever mode is lowest at the origin.
        pf, mode = 0.0, 0
        while mode < sampler.modes:
            for report in self._search(sampler, mode):
                total = pf + (1 - pf) * report.pf
                if report.status == Status.CONVERGED and mode + 1 < sampler.modes:
                    yield replace(report, pf=total, status=None, warnings=())
                else:
                    yield replace(report, pf=total)
            pf, mode = total, mode + 1

    def _search(self, sampler: Sampler, mode: int) -> Iterator[Report]:
        """Search for one mode's design point. Each report's measure is the distance still to go."""
        if sampler.calls_left <= sampler.dimension:
            yield _OUT_OF_CALLS
            return
        point = np.zeros(sampler.dimension)
        value = at_origin = float(sampler.evaluate(point[None], mode)[0])
        for _ in range(_MOST_ITERATIONS):
            neighbours = sampler.evaluate(point + self.step * np.eye(sampler.dimension), mode)
            gradient = (neighbours - value) / self.step
            if not (slope := float(norm(gradient))):
                yield _lost("g is flat at the point reached; if g is rounded, raise 'step'")
                return
            beta = float(value - gradient @ point) / slope
            move = -beta * gradient / slope - point
            report = Report(float(ndtr(-beta)), _ANY_PROBABILITY, float(norm(move)))
            if report.measure <= self.tolerance:
                if beta * np.sign(at_origin) < -self.tolerance:
                    yield _lost("the search ended on the far side of a region")
                else:
                    yield replace(report, status=Status.CONVERGED, warnings=(_NO_ERROR_ESTIMATE,))
                return
            yield report

            if not (found := _search_line(sampler, mode, point, value, move, slope)):
                stuck = _lost("no step came nearer to g = 0; g may be noisy, kinked or never zero")
                yield stuck if sampler.calls_left > sampler.dimension else _OUT_OF_CALLS
                return
            point, value = found
        yield _lost(f"the search had not settled after {_MOST_ITERATIONS} iterations")


def _search_line(
    sampler: Sampler, mode: int, point: Array, value: float, move: Array, slope: float
) -> tuple[Array, float] | None:
    """A point along ``move`` of lower merit, and its g. Leaves the calls for its gradient."""
    penalty = 2 * max(norm(point), norm(point + move)) / slope
    merit = point @ point / 2 + penalty * abs(value)
    descent = point @ move - penalty * abs(value)
    for share in min(1.0, _LONGEST_MOVE / float(norm(move))) / 2.0 ** np.arange(_MOST_HALVINGS):
        trial = point + share * move
        if norm(trial) > _FARTHEST_POINT or sampler.calls_left <= sampler.dimension:
            continue
        found = float(sampler.evaluate(trial[None], mode)[0])
        if trial @ trial / 2 + penalty * abs(found) <= merit + 0.4 * share * descent:
            return trial, found
    return None


def _lost(reason: str) -> Report:
    warning = f"FORM found no design point: {reason}. The method 'subset' needs none."
    return Report(math.nan, _ANY_PROBABILITY, math.nan, Status.NO_DESIGN_POINT, warnings=(warning,))
