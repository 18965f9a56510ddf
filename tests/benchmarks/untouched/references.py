"""Compute the reference probabilities, with NumPy and SciPy alone.

    cd tests/benchmarks && python -m untouched.references [NAME ...]

Each problem gets two estimates that share no random numbers. The published one is by importance
sampling. It is checked by crude Monte Carlo where Pf allows, and otherwise by repeated subset
simulation. Both go into `references.json`. The exit status is 1 if they disagree, or if the
published one is too coarse.
"""

import argparse
import json
import sys
import zlib
from typing import NamedTuple

import numpy as np
from scipy.cluster.vq import kmeans
from scipy.optimize import brentq
from scipy.special import gamma, log_ndtr, logsumexp, ndtr

from . import PROBLEMS
from .problem import REFERENCES, REFERENCES_FILE

BLOCK = 2500
LARGEST_COV = 0.015
LARGEST_CHECK_COV = 0.025
LARGEST_DISAGREEMENT = 3.0  # standard errors of the difference
SMALLEST_CRUDE_PF = 1.5e-3


class Estimate(NamedTuple):
    pf: float
    cov: float
    method: str

    @classmethod
    def from_terms(cls, terms, method):
        """The estimate that is the mean of independent terms."""
        pf = np.mean(terms)
        cov = np.std(terms, ddof=1) / np.sqrt(len(terms)) / pf
        return cls(float(f"{pf:.4g}"), round(float(cov), 4), method)


def from_standard_normal(law):
    """The increasing function that takes a standard normal variable to one of this law."""
    if law["distribution"] == "uniform":
        return lambda u: law["lower"] + (law["upper"] - law["lower"]) * ndtr(u)
    mean, std = law["mean"], law["std"]
    match law["distribution"]:
        case "normal":
            return lambda u: mean + std * u
        case "lognormal":
            log_variance = np.log1p((std / mean) ** 2)
            return lambda u: mean * np.exp(np.sqrt(log_variance) * u - log_variance / 2)
        case "gumbel":
            scale = std * np.sqrt(6) / np.pi
            return lambda u: mean - scale * (np.euler_gamma + np.log(-log_ndtr(u)))
        case "weibull":
            second_moment = 1 + (std / mean) ** 2
            power = brentq(lambda p: gamma(1 + 2 * p) / gamma(1 + p) ** 2 - second_moment, 1e-3, 10)
            return lambda u: mean / gamma(1 + power) * (-log_ndtr(-u)) ** power
    raise ValueError(f"There is no transform for the distribution {law['distribution']}.")


class StandardMargin:
    """A problem's margin as a function of standard normal points (n, dimension)."""

    def __init__(self, problem):
        self.g = problem.g
        self.transforms = {
            name: from_standard_normal(law) for name, law in problem.variables.items()
        }
        self.dimension = len(self.transforms)

    def physical(self, points):
        pairs = zip(self.transforms.items(), points.T, strict=True)
        return {name: transform(column) for (name, transform), column in pairs}

    def __call__(self, points):
        blocks = np.split(points, range(BLOCK, len(points), BLOCK))
        margins = np.concatenate([self.g(**self.physical(block)) for block in blocks])
        if not np.isfinite(margins).all():
            raise FloatingPointError("The margin is not finite at every point.")
        return margins


def conditional_chains(margin, points, margins, threshold, steps, rng):
    """Yield the states of Markov chains that sample the standard normal law below a threshold.

    Proposals are preconditioned Crank-Nicolson steps, adapted so that about 40% are accepted.
    """
    stride = 0.5
    for _ in range(steps):
        proposals = np.sqrt(1 - stride**2) * points + stride * rng.standard_normal(points.shape)
        proposed_margins = margin(proposals)
        accepted = proposed_margins < threshold
        points = np.where(accepted[:, None], proposals, points)
        margins = np.where(accepted, proposed_margins, margins)
        stride = min(stride * np.exp(accepted.mean() - 0.4), 1.0)
        yield points, margins


def subset_run(margin, size, rng):
    """One subset simulation: its Pf, and the failed points of its last level."""
    points = rng.standard_normal((size, margin.dimension))
    margins, probability = margin(points), 1.0
    while (threshold := np.quantile(margins, 0.1)) > 0:
        seeds = margins < threshold  # strictly, so as to step off a plateau
        probability *= seeds.mean()
        steps = round(size / seeds.sum())
        states = conditional_chains(margin, points[seeds], margins[seeds], threshold, steps, rng)
        points, margins = (np.concatenate(part) for part in zip(*states, strict=True))
    return probability * np.mean(margins <= 0), points[margins <= 0]


def subset_simulation(margin, rng, batch=24, size=15_000):
    """The mean of independent runs, added in batches until it is sharp enough to be a check."""
    terms = []
    while True:
        terms += [subset_run(margin, size, rng)[0] for _ in range(batch)]
        method = f"subset simulation, {len(terms)} runs of {size} points a level"
        estimate = Estimate.from_terms(terms, method)
        if estimate.cov <= LARGEST_CHECK_COV:
            return estimate


def crude_monte_carlo(margin, rng, blocks=800):
    failed = [margin(rng.standard_normal((BLOCK, margin.dimension))) <= 0 for _ in range(blocks)]
    return Estimate.from_terms(np.hstack(failed), f"crude Monte Carlo, {blocks * BLOCK} points")


def scattered_failures(margin, rng, chains=1500):
    """Failed points that are found without following the slope of the margin.

    Widened samples land in regions that subset simulation may pass by. Chains that never leave the
    failure domain then carry them to its likelier parts.
    """
    points = np.vstack(
        [spread * rng.standard_normal((10_000, margin.dimension)) for spread in (1.5, 2, 2.5, 3)]
    )
    margins = margin(points)
    starts = rng.permutation(np.flatnonzero(margins <= 0))[:chains]
    *_, (points, _) = conditional_chains(margin, points[starts], margins[starts], 0.0, 60, rng)
    return points


def defensive_mixture(margin, rng):
    """The weights, centres and spreads of round normal laws that cover the failure regions.

    None is narrower than the standard normal law, and a wide one at the origin bounds the ratio of
    the densities everywhere.
    """
    likely = np.vstack([subset_run(margin, 5000, rng)[1] for _ in range(4)])
    groups = [
        (0.7, kmeans(likely, 20, iter=1, rng=rng)[0], 1.0),
        (0.2, kmeans(scattered_failures(margin, rng), 20, iter=1, rng=rng)[0], 1.0),
        (0.1, np.zeros((1, margin.dimension)), 1 + 3 / np.sqrt(margin.dimension)),
    ]
    components = [
        (share / len(centres), centre, spread)
        for share, centres, spread in groups
        for centre in centres
    ]
    return (np.array(part) for part in zip(*components, strict=True))


def importance_sampling(margin, rng, blocks=160):
    weights, centres, spreads = defensive_mixture(margin, rng)
    log_heights = np.log(weights) - margin.dimension * np.log(spreads)
    terms = []
    for _ in range(blocks):
        drawn = rng.choice(len(weights), BLOCK, p=weights)
        noise = rng.standard_normal((BLOCK, margin.dimension))
        points = centres[drawn] + spreads[drawn, None] * noise
        to_origin = np.sum(points**2, axis=1)
        to_centres = to_origin[:, None] - 2 * points @ centres.T + np.sum(centres**2, axis=1)
        log_mixture = logsumexp(log_heights - to_centres / (2 * spreads**2), axis=1)
        terms.append((margin(points) <= 0) * np.exp(-to_origin / 2 - log_mixture))
    method = f"importance sampling from a defensive mixture, {blocks * BLOCK} points"
    return Estimate.from_terms(np.hstack(terms), method)


def reference(name):
    """The entry of a problem in `references.json`."""
    margin = StandardMargin(PROBLEMS[name])
    first_stream, second_stream = np.random.default_rng(zlib.crc32(name.encode())).spawn(2)
    published = importance_sampling(margin, first_stream)
    checker = crude_monte_carlo if published.pf >= SMALLEST_CRUDE_PF else subset_simulation
    check = checker(margin, second_stream)
    standard_error = np.hypot(published.pf * published.cov, check.pf * check.cov)
    return published._asdict() | {
        "check": check._asdict(),
        "standard_errors_apart": round(float(abs(published.pf - check.pf) / standard_error), 2),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", help="the problems to compute; all by default")
    names = parser.parse_args().names or list(PROBLEMS)
    if unknown := [name for name in names if name not in PROBLEMS]:
        parser.error(f"no such problem: {', '.join(unknown)}")

    entries, all_sound = dict(REFERENCES), True
    for name in names:
        entry = entries[name] = reference(name)
        REFERENCES_FILE.write_text(json.dumps(entries, indent=2) + "\n", encoding="utf-8")
        check, apart = entry["check"], entry["standard_errors_apart"]
        sound = entry["cov"] <= LARGEST_COV and apart <= LARGEST_DISAGREEMENT
        all_sound = all_sound and sound
        verdict = "sound" if sound else "UNSOUND"
        print(
            f"{name:31} {entry['pf']:.3e} ({entry['cov']:.1%})  {check['pf']:.3e} "
            f"({check['cov']:.1%})  {apart:.1f} standard errors apart  {verdict}",
            flush=True,
        )
    return 0 if all_sound else 1


if __name__ == "__main__":
    sys.exit(main())
