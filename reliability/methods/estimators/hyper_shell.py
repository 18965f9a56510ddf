"""Hyper-shell simulation (SBALQ, section 3.1)."""

import math
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.special import gammaln, ndtr

from reliability.core.geometry import log_density, radius_beyond
from reliability.core.protocols import Array, Context, Estimate, Part, Predictor
from reliability.core.scales import CERTAIN
from reliability.methods.estimators.directions import Directions
from reliability.methods.estimators.sample import Reservoir, band_interval

# Above this misclassified share of Pf no run is about to stop, and ROUGH_COV will do.
ROUGH_SHARE = 0.08
ROUGH_COV = 0.15
# The number of points in each shell in a pilot run.
PILOT = 1500


class HyperShell(Part):
    """Stratify by radius, and add samples to the shell with the largest variance.

    Shell i holds the probability between 10^-i and 10^-(i+1); the last holds all the rest. Two
    integrals are refined to ``target_cov``: the posterior mean of Pf, and its misclassified part.
    ``radii`` is the law within an inner shell: uniform in volume as in the paper, or the normal
    law's own. ``directions`` are uniform in the paper; ``focused`` leans them towards the failures
    of two pilot runs, which gives the same integrals from a small fraction of the samples.
    """

    shells: int = Field(10, ge=2, le=16)
    radii: Literal["uniform", "chi"] = "uniform"
    directions: Literal["focused", "uniform"] = "focused"
    target_cov: float = Field(0.02, gt=0, lt=1)
    step: int = Field(4000, ge=100, le=200_000)
    max_samples: int = Field(6_000_000, ge=1000)

    def estimate(self, predictor: Predictor, context: Context) -> Estimate:
        random = context.random("hyper-shell")
        directions = Directions(context.inputs.dimension)
        if self.directions == "focused":
            for _ in range(2):
                directions = self._refocus(directions, predictor, random)
        reservoir = Reservoir(random)
        counts = np.zeros(self.shells)
        sums, squares = np.zeros((2, self.shells, 2))
        due = set(range(self.shells))
        while due:
            for shell in sorted(due):
                points, weights = self._draw(shell, directions, random, self.step)
                mean, std = predictor.predict(points)
                reservoir.add(points, weights, mean, std, shell)
                terms = _integrands(weights, mean / std)
                counts[shell] += self.step
                sums[shell] += terms.sum(1)
                squares[shell] += np.square(terms).sum(1)
            means = sums / counts[:, None]
            variances = (squares / counts[:, None] - means**2).clip(0) / (counts[:, None] - 1)
            totals, errors = means.sum(0), np.sqrt(variances.sum(0))
            due = {int(variances[:, k].argmax()) for k in self._unsettled(totals, errors)}
            if counts.sum() >= self.max_samples:
                break

        pf = min(float(totals[0]), 1.0)
        cov = float(errors[0] / totals[0]) if pf > 0 else math.inf
        sample = reservoir.sample(counts)
        metrics = {"samples": counts.sum()}
        warning = (
            f"Sampling ended at max_samples = {self.max_samples:,} short of its targets, with an "
            f"error of {cov:.1%} in Pf. Raise the estimator's max_samples."
        )
        interval = band_interval(pf, cov, sample)
        return Estimate(pf, interval, cov, sample, metrics, warnings=(warning,) if due else ())

    def _refocus(
        self, directions: Directions, predictor: Predictor, random: np.random.Generator
    ) -> Directions:
        draws = [self._draw(shell, directions, random, PILOT) for shell in range(self.shells)]
        points, weights = (np.concatenate(column) for column in zip(*draws, strict=True))
        mean, std = predictor.predict(points)
        # The root keeps one lucky point in an inner shell from setting the direction alone.
        return Directions.towards(points, ndtr(-mean / std) * np.sqrt(weights))

    def _unsettled(self, totals: Array, errors: Array) -> np.ndarray:
        """Which of the two integrals need more samples."""
        pf, misclassified = totals
        if misclassified - 2 * errors[1] > ROUGH_SHARE * pf:
            return np.flatnonzero(errors > ROUGH_COV * totals)
        # The misclassified part is only ever read as a share of Pf. Its last digits are moot
        # once they are a small fraction of Pf's own sampling error.
        floors = np.array([pf, max(misclassified, 0.1 * pf)])
        return np.flatnonzero(errors > self.target_cov * floors)

    def _draw(
        self, shell: int, directions: Directions, random: np.random.Generator, count: int
    ) -> tuple[Array, Array]:
        """Points in one shell, and the normal density over their sampling density."""
        dimension, outermost = directions.dimension, shell == self.shells - 1
        outside = np.array([10.0**-shell, 0.0 if outermost else 10.0 ** -(shell + 1)])
        units, weights = directions.draw(count, random)
        fractions = 1 - random.random(count)
        if outermost or self.radii == "chi":
            content = outside[0] - outside[1]
            radii = _chi_radii(outside[1] + content * fractions, dimension)
            return units * radii[:, None], content * weights
        inner, outer = radius_beyond(outside, dimension)
        filled = 1 - (inner / outer) ** dimension
        points = units * (outer * (1 - filled * fractions) ** (1 / dimension))[:, None]
        log_ball = dimension * math.log(math.sqrt(math.pi) * outer) - gammaln(dimension / 2 + 1)
        return points, filled * np.exp(log_ball + log_density(points)) * weights


def _chi_radii(probabilities: Array, dimension: int) -> Array:
    """``radius_beyond`` through a fine table, since the exact inverse costs more than the GP."""
    depths = np.sqrt(-np.log(probabilities))
    grid = np.linspace(depths.min(), depths.max(), 100)
    return np.interp(depths, grid, radius_beyond(np.exp(-(grid**2)), dimension))


def _integrands(weights: Array, margin: Array) -> Array:
    """Weighted probabilities of failure (Eq. 9) and of the wrong sign (Eq. 14): (2, m)."""
    near = margin < CERTAIN
    weights, margin = weights[near], margin[near]
    wrong = ndtr(-np.abs(margin))
    return weights * np.array([np.where(margin > 0, wrong, 1 - wrong), wrong])
