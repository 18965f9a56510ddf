"""The posterior distribution of Pf itself, from joint draws of the surrogate."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtr

from reliability.core.protocols import (
    JOINT_POSTERIOR,
    Array,
    Context,
    Estimate,
    JointPredictor,
    Part,
    Predictor,
    Sample,
)
from reliability.methods.auto.constants import (
    CLASSIFIER_INFLATION,
    DRAWS,
    DRIFT_CALLS,
    DRIFT_SHARE,
    MAX_SAMPLES,
    NEARLY_CERTAIN,
    PLAUSIBLE,
    ROUND,
    SETTLED,
    UNTESTED_SHARE,
)
from reliability.methods.auto.verification import awaits_verification
from reliability.methods.estimators.mixture import Mixture, active_directions
from reliability.methods.estimators.particles import find_particles
from reliability.methods.estimators.sample import Reservoir


class Posterior(Part):
    """Median and 95% interval of Pf over draws of the surrogate, with the sampling error.

    Subset simulation finds where failure is plausible, and a Gaussian mixture samples there. The
    integral is refined only once the run may end on it.
    """

    needs = (JOINT_POSTERIOR,)

    def estimate(self, predictor: Predictor, context: Context) -> Estimate:
        assert isinstance(predictor, JointPredictor)
        joint, random = predictor, context.random("posterior")
        mixture = _proposal(joint, context, random)
        reservoir, sums, count = Reservoir(random), np.zeros(2), 0

        def sample_until(target_cov: float, limit: int) -> tuple[Sample, float]:
            nonlocal count
            while True:
                points, weights = mixture.draw(ROUND, random)
                mean, std = joint.predict(points)
                reservoir.add(points, weights, mean, std)
                terms = weights * ndtr(-mean / std) * (mean < PLAUSIBLE * std)
                sums[:] += terms.sum(), terms @ terms
                count += ROUND
                cov = math.sqrt(max(sums[1] / sums[0] ** 2 - 1 / count, 0)) if sums[0] else math.inf
                if cov < target_cov or count >= limit:
                    return reservoir.sample([count]), cov

        sample, cov = sample_until(0.1, 3 * ROUND)
        draws = _draw_pf(joint, sample, 160, random)
        lower, pf, upper = np.quantile(draws, [0.025, 0.5, 0.975])
        may_end = context.goal.shortfall(pf, (lower, upper)) < 1.2 and not awaits_verification(
            context
        )
        if pf > 0 and (may_end or not context.calls_left):
            sample, cov = sample_until(context.goal.accuracy / 12, MAX_SAMPLES)
            draws = _draw_pf(joint, sample, 500, random)
        pf = min(float(np.median(draws)), 1.0)
        if any(joint.signs_only) and pf > 0:
            draws = pf * (draws / pf) ** CLASSIFIER_INFLATION
        untested = UNTESTED_SHARE * context.goal.accuracy
        log_std = min(math.hypot(cov, _drift(pf, context), untested), 3.0)
        draws *= np.exp(log_std * random.standard_normal(DRAWS))
        lower, upper = np.quantile(draws, [0.025, 0.975]).clip(max=1.0).tolist()
        return Estimate(pf, (min(lower, pf), max(upper, pf)), cov, sample, {"samples": count})


def _drift(pf: float, context: Context) -> float:
    """Half the typical distance, in log Pf, from the estimates of the last few calls.

    The draws take the hyperparameters as known. How Pf moves as they are refitted shows the rest.
    """
    # Of iterations that differ only by low-fidelity calls, the last one counts.
    by_calls = {past.calls: past.pf for past in context.history}
    recent = [old for made, old in by_calls.items() if context.calls - made <= DRIFT_CALLS and old]
    if not recent or not pf:
        return 0.0
    return DRIFT_SHARE * float(np.sqrt(np.mean(np.log(np.divide(recent, pf)) ** 2)))


def margins(joint: JointPredictor, points: Array) -> Array:
    """Standard deviations from the mean to zero, for the component that decides each point."""
    mean, std = joint.components(points)
    return joint.system.combine(mean / std, joint.names)


def uncertain(sample: Sample, count: int, random: np.random.Generator) -> tuple[np.ndarray, Array]:
    """Rows of at most ``count`` points that stand for all of uncertain sign; their weights."""
    margin = np.abs(sample.mean / sample.std)
    rows = np.flatnonzero(margin < SETTLED)
    if len(rows) <= count:
        return rows, sample.weights[rows]
    # Systematic sampling along the margin, by each point's part in the variance of Pf.
    rows = rows[np.argsort(sample.mean[rows] / sample.std[rows])]
    sizes = sample.weights[rows] * np.sqrt(ndtr(-margin[rows]))
    chances = np.zeros(len(rows))
    for _ in range(8):
        free = chances < 1
        chances[free] = np.minimum(sizes[free] * (count - (~free).sum()) / sizes[free].sum(), 1)
    chosen = np.diff(np.floor(random.random() + np.cumsum(chances)), prepend=0) > 0
    return rows[chosen], sample.weights[rows[chosen]] / chances[chosen]


def _proposal(joint: JointPredictor, context: Context, random: np.random.Generator) -> Mixture:
    def level(reach: float, points: Array) -> Array:
        mean, std = joint.components(points)
        return joint.system.combine(mean - reach * std, joint.names)

    # The quick search will do for choosing the next point, but not for an estimate that may stand.
    may_end = not context.calls_left or not awaits_verification(context)
    thorough = may_end or context.iteration % 4 == 1
    particles = find_particles(
        partial(level, PLAUSIBLE), context.data.points, random, thorough=thorough
    )
    # What a vague surrogate cannot rule out may dwarf the failures that it predicts.
    if len(particles) and np.mean(level(0, particles) <= 0) < 0.05:
        hints = np.vstack([context.data.points, particles])
        predicted = find_particles(partial(level, 0), hints, random, thorough=may_end)
        particles = np.vstack([particles, predicted])
    basis = active_directions(partial(level, 0), particles, random)
    mixture = Mixture.fit(particles, np.ones(len(particles)), basis, independence=0.2)
    points, weights = mixture.draw(ROUND, random)
    margin = margins(joint, points)
    masses = [weights * (margin <= reach) for reach in (0.0, PLAUSIBLE)]
    if masses[0].mean() > NEARLY_CERTAIN:
        return Mixture.fit(points, np.zeros(ROUND), basis)  # the inputs' own law
    weights = sum((mass / mass.sum() for mass in masses if mass.any()), np.zeros(ROUND))
    # Capped, so that no single point makes a lobe of its own shape.
    weights = np.minimum(weights, 0.01)
    return Mixture.fit(points, weights, basis) if (weights > 0).sum() > 30 else mixture


def _draw_pf(
    joint: JointPredictor, sample: Sample, count: int, random: np.random.Generator
) -> Array:
    """Pf under DRAWS joint draws of g at ``count`` of the uncertain points."""
    margin = sample.mean / sample.std
    settled = float(sample.weights @ (margin <= -SETTLED))
    rows, weights = uncertain(sample, count, random)
    if not len(rows):
        return np.full(DRAWS, settled)
    points = sample.points[rows]
    mean, std = joint.components(points)
    signs = np.repeat((mean / std)[None], DRAWS, 0)
    for component in np.flatnonzero((np.abs(mean / std) < SETTLED).any(0)).tolist():
        scale = std[:, component]
        correlation = joint.covariance(points, component) / np.outer(scale, scale)
        noise = random.standard_normal((DRAWS // 2, len(rows))) @ _root(correlation).T
        signs[:, :, component] += np.vstack([noise, -noise])
    return settled + (joint.system.combine(signs, joint.names) <= 0) @ weights


def _root(correlation: Array) -> Array:
    try:
        return np.asarray(np.linalg.cholesky(correlation + 1e-4 * np.eye(len(correlation))), float)
    except np.linalg.LinAlgError:
        # Rounding has made it indefinite: the variances are tiny beside the prior's.
        values, vectors = np.linalg.eigh(correlation)
        return vectors * np.sqrt(values.clip(0))
