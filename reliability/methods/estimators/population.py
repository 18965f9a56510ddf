"""Population Monte Carlo with local resampling (ACELM-PMC, section 3.2)."""

import math
from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field
from scipy.special import log_ndtr, ndtr, softmax

from reliability.core.geometry import at_radii, squared_norms
from reliability.core.protocols import Array, Context, Estimate, Predictor, Sample
from reliability.methods.estimators.sample import Reservoir, band_interval, thinned
from reliability.methods.later_options import HasLaterOptions

# The proposals start at random within this distance of the origin.
START_RADIUS = 4.0
# They have arrived once this share of their samples fails (the paper's rho) ...
FAILING_SHARE = 0.5
# ... and one generation alone gives Pf to this coefficient of variation.
SETTLED_COV = 0.05
# A move needs only a rough centroid, so it takes this share of a generation's samples.
MOVING_SHARE = 0.25
# While the misclassified share of Pf is above this, no run is about to stop: SETTLED_COV will do.
ROUGH_SHARE = 0.1
# A weight is slight under this share of that of the typical failure.
SLIGHT_SHARE = 0.5
# Points are weighed this many at a time, so that their distances to the proposals stay in cache.
CHUNK = 1000


@dataclass(frozen=True)
class Generation:
    """Equally many samples from each proposal, in the order of the proposals, unless thinned."""

    points: Array  # (n, d)
    log_weights: Array  # (n,), density of the inputs over that of the whole mixture
    mean: Array  # (n,)
    std: Array  # (n,)

    @property
    def terms(self) -> Array:
        """The failures' weights (n,). Their sum over the number of draws estimates Pf (Eq. 11)."""
        return np.exp(self.log_weights) * (self.mean <= 0)


class Population(HasLaterOptions):
    """Importance sampling from unit normal ``proposals`` that each climb to a failure region.

    Once they have arrived, or after ``max_moves``, fresh samples give the estimate. These are
    drawn until ``target_cov`` is met, or is small beside the misclassified share. The paper has no
    ``fresh_samples``: its last generation, as it is, gives the estimate and the candidates.
    """

    later_options = ("fresh_samples",)

    proposals: int = Field(50, ge=1, le=200)
    samples_each: int = Field(200, ge=10, le=2000)
    max_moves: int = Field(5, ge=1)
    target_cov: float = Field(0.01, gt=0, lt=1)
    max_samples: int = Field(500_000, ge=1000)
    fresh_samples: bool = True

    def estimate(self, predictor: Predictor, context: Context) -> Estimate:
        random = context.random("population")
        directions = random.standard_normal((self.proposals, context.inputs.dimension))
        centres = at_radii(directions, random.uniform(0, START_RADIUS, self.proposals))
        share = MOVING_SHARE if self.fresh_samples else 1.0
        each = max(round(share * self.samples_each), 10)
        for _ in range(self.max_moves):
            generation = draw(centres, each, predictor, random)
            terms = generation.terms
            cov = _cov(float(terms.sum()), float(terms @ terms), len(terms))
            whole_cov = cov * math.sqrt(each / self.samples_each)
            is_settled = whole_cov < SETTLED_COV or not self.fresh_samples
            if np.mean(generation.mean <= 0) > FAILING_SHARE and is_settled:
                break
            centres = move(generation, self.proposals, random)

        if self.fresh_samples:
            estimate = self._integrate(centres, predictor, random)
        else:
            estimate = _as_it_is(generation, cov)
        if estimate.pf > 0:
            return estimate
        # Samples from proposals that have wandered off bound nothing; those of the inputs do.
        plain = self._integrate(np.zeros_like(centres), predictor, random)
        if plain.pf > 0:
            return plain
        bound = -math.log(0.025) / plain.metrics["samples"]
        return replace(estimate, interval=(0.0, max(estimate.interval[1], bound)))

    def _integrate(
        self, centres: Array, predictor: Predictor, random: np.random.Generator
    ) -> Estimate:
        reservoir = Reservoir(random)
        count, total, squares, misclassified = 0, 0.0, 0.0, 0.0
        warnings: tuple[str, ...] = ()
        while True:
            slight = SLIGHT_SHARE * squares / total if total else 0.0
            generation = draw(centres, self.samples_each, predictor, random, slight)
            weights, terms = np.exp(generation.log_weights), generation.terms
            count += self.proposals * self.samples_each
            total += float(terms.sum())
            squares += float(terms @ terms)
            misclassified += float(weights @ ndtr(-np.abs(generation.mean) / generation.std))
            _deposit(generation, squares / total if total else 0.0, reservoir, random)
            cov = _cov(total, squares, count)
            if total == 0 or cov <= self._tolerance(misclassified / total):
                break
            if not slight:
                # This generation is whole, and makes up for the rough moves at no cost.
                centres = move(generation, self.proposals, random)
            if count >= self.max_samples:
                warnings = (
                    f"After {count} samples, population Monte Carlo has a coefficient of variation "
                    f"of {cov:.1%}, not {self.target_cov:.1%}. Raise the estimator's max_samples, "
                    "or with many inputs its samples_each.",
                )
                break
        pf, sample = min(total / count, 1.0), reservoir.sample([count])
        interval = band_interval(pf, cov, sample)
        return Estimate(pf, interval, cov, sample, {"samples": count}, warnings=warnings)

    def _tolerance(self, misclassified_share: float) -> float:
        rough = SETTLED_COV if misclassified_share > ROUGH_SHARE else 0.0
        return max(self.target_cov, misclassified_share / 5, rough)


def draw(
    centres: Array,
    each: int,
    predictor: Predictor,
    random: np.random.Generator,
    slight: float = 0.0,
) -> Generation:
    """Sample the mixture of unit normals about ``centres`` (Eq. 14-15). Thin ``slight`` weights."""
    points = np.repeat(centres, each, axis=0)
    points += random.standard_normal(points.shape)
    chunks = np.array_split(points, len(points) // CHUNK + 1)
    log_weights = np.concatenate([_log_weights(chunk, centres) for chunk in chunks])
    points, log_weights = thinned(points, log_weights, slight, random)
    return Generation(points, log_weights, *predictor.predict(points))


def _log_weights(points: Array, centres: Array) -> Array:
    # In the ratio of two unit normal densities, the terms in |u|^2 cancel.
    exponents = centres @ points.T - 0.5 * squared_norms(centres)[:, None]
    peak = exponents.max(0)
    exponents -= peak
    return -peak - np.log(np.exp(exponents, out=exponents).mean(0))


def move(generation: Generation, proposals: int, random: np.random.Generator) -> Array:
    """New centres: each proposal resamples its own points, so none dies out (Eq. 16-19, 27).

    Logarithms keep the pull towards failure where its probability would round to zero.
    """
    log_weights = generation.log_weights + log_ndtr(-generation.mean / generation.std)
    shares = softmax(log_weights.reshape(proposals, -1), axis=1)
    each = shares.shape[1]
    points = generation.points.reshape(proposals, each, -1)
    return np.einsum("pn,pnd->pd", random.multinomial(each, shares) / each, points)


def _as_it_is(generation: Generation, cov: float) -> Estimate:
    """Pf from one generation, all of whose samples are candidates (Steps 10-14)."""
    count = len(generation.points)
    weights = np.exp(generation.log_weights) / count
    sample = Sample(generation.points, weights, generation.mean, generation.std)
    pf = min(float(generation.terms.mean()), 1.0)
    return Estimate(pf, band_interval(pf, cov, sample), cov, sample, {"samples": count})


def _deposit(
    generation: Generation, typical: float, reservoir: Reservoir, random: np.random.Generator
) -> None:
    """Keep a sample lighter than the ``typical`` failure only by chance, at that weight.

    Sums stay unbiased, and the candidates follow the inputs' density as a Monte Carlo pool does.
    U heeds no density, and would spend its calls on remote samples that add nothing to Pf.
    """
    weights = np.exp(generation.log_weights)
    rows = weights >= typical * random.random(len(weights))
    kept = np.maximum(weights[rows], typical)
    reservoir.add(generation.points[rows], kept, generation.mean[rows], generation.std[rows])


def _cov(total: float, squares: float, count: int) -> float:
    """The CoV of a mean of terms, from their sum and their sum of squares (Eq. 12-13)."""
    if squares == 0:
        return math.inf
    return math.sqrt(max(squares / total**2 - 1 / count, 0.0))
