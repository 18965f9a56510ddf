"""`auto` on discrete, occasional, dependent and array inputs, with g as a Python function.

    python tests/benchmarks/kinds_of_input.py [--seeds 5] [NAME ...]

Each reference is a quadrature, a sum or a sample that uses none of rareflow.
"""

import argparse
import time
from functools import partial

import numpy as np
from scipy import optimize, stats

from reliability import analyze

NODES = np.linspace(-8, 8, 801)
WEIGHTS = stats.norm.pdf(NODES) / stats.norm.pdf(NODES).sum()


def lognormal(mean, cov, **keys):
    return {"distribution": "lognormal", "mean": mean, "cov": cov, **keys}


def gumbel(mean, std, **keys):
    return {"distribution": "gumbel", "mean": mean, "std": std, **keys}


def discrete(values, probabilities):
    return {"distribution": "discrete", "values": values, "probabilities": probabilities}


def lognormal_at(scores, mean, cov):
    spread = np.sqrt(np.log1p(cov**2))
    return mean * np.exp(spread * scores - spread**2 / 2)


def gumbel_tail(x, mean, std):
    scale = std * np.sqrt(6) / np.pi
    return stats.gumbel_r.sf(x, mean - np.euler_gamma * scale, scale)


def over_levels(factors, probabilities, mean=300, load=(150, 20)):
    """P[factor R <= S], for R lognormal with a cov of 0.1 and S Gumbel."""
    resistances = np.outer(factors, lognormal_at(NODES, mean, 0.1))
    return probabilities @ gumbel_tail(resistances, *load) @ WEIGHTS


def bolts():
    levels, chances = [8, 7, 6, 5], [0.9, 0.08, 0.017, 0.003]
    variables = {"n": discrete(levels, chances), "r": lognormal(50, 0.1), "S": gumbel(170, 25)}
    return variables, lambda n, r, S: n * r - S, over_levels(levels, chances, 50, (170, 25))


def impact(occurs=0.01):
    variables = {
        "R": lognormal(400, 0.1),
        "G": {"distribution": "normal", "mean": 150, "std": 15},
        "A": gumbel(120, 40, occurs=occurs),
    }
    resistance = lognormal_at(NODES, 400, 0.1)
    struck = WEIGHTS @ gumbel_tail(resistance[:, None] - 150 - 15 * NODES, 120, 40) @ WEIGHTS
    calm = WEIGHTS @ stats.norm.sf(resistance, 150, 15)
    return variables, lambda R, G, A: R - G - A, occurs * struck + (1 - occurs) * calm


def odd_level():
    """One rare state in the middle of the list is far weaker than its neighbours."""
    factors, chances = [1.0, 0.97, 0.55, 0.95, 0.92], [0.6, 0.3, 0.0005, 0.0695, 0.03]
    variables = {
        "state": discrete([0, 1, 2, 3, 4], chances),
        "R": lognormal(330, 0.1),
        "S": gumbel(150, 20),
    }
    reference = over_levels(factors, chances, 330)
    return variables, lambda state, R, S: factors[state] * R - S, reference


def pits():
    variables = {
        "k": {"distribution": "poisson", "mean": 3},
        "R": lognormal(380, 0.1),
        "S": gumbel(150, 20),
    }
    counts = np.arange(60)
    reference = over_levels(0.95**counts, stats.poisson.pmf(counts, 3), 380)
    return variables, lambda k, R, S: 0.95**k * R - S, reference


def two_counts():
    """Nothing is continuous, and g is exactly zero at some points."""
    variables = {
        "k": {"distribution": "poisson", "mean": 2},
        "n": discrete([12, 10, 7], [0.95, 0.045, 0.005]),
    }
    reference = np.dot([0.95, 0.045, 0.005], stats.poisson.sf([11, 9, 6], 2))
    return variables, lambda k, n: n - k, reference


def twelve_inputs():
    """Ten ordinary loads, a lost support and an impact: each way to fail holds a part of Pf."""
    variables = {f"P{at}": {"distribution": "normal", "mean": 10, "std": 2} for at in range(10)}
    variables["supports"] = discrete([4, 3], [0.9995, 0.0005])
    variables["A"] = {"distribution": "normal", "mean": 22, "std": 4, "occurs": 2e-4}
    capacities, chances = 60 + 16.5 * np.array([4, 3]), [0.9995, 0.0005]
    calm, struck = (stats.norm.sf(capacities, *load) for load in [(100, 40**0.5), (122, 56**0.5)])
    reference = chances @ ((1 - 2e-4) * calm + 2e-4 * struck)
    return variables, lambda x: 60 + 16.5 * x[10] - x[:10].sum() - x[11], reference


def smooth_field(size, length, cov):
    """A lognormal field with a mean of 30, and all the terms of its normal scores."""
    correlation = {"model": "gaussian", "length": length}
    distances = np.subtract.outer(np.arange(size), np.arange(size))
    normal = np.log1p(cov**2 * np.exp(-((distances / length) ** 2))) / np.log1p(cov**2)
    values, vectors = np.linalg.eigh(normal)
    factor = (vectors * np.sqrt(values.clip(0)))[:, values > 1e-7]
    return {"E": lognormal(30, cov, size=size, autocorrelation=correlation)}, factor


def weakest_link():
    """The least of 1,000 points, hidden in one number. The load is integrated exactly."""
    variables, factor = smooth_field(1000, 200, 0.15)
    scores = np.random.default_rng(0).standard_normal((60_000, factor.shape[1])) @ factor.T
    reference = gumbel_tail(lognormal_at(scores.min(1), 30, 0.15), 10, 1.5).mean()
    return variables | {"S": gumbel(10, 1.5)}, lambda E, S: E.min() - S, reference


def field(size, length, limit):
    """The reference is an importance sample of the whole field, with a cov of about 0.8%."""
    variables, factor = smooth_field(size, length, 0.2)

    def margin(E):
        return limit - np.mean(30 / E, axis=-1)

    def at(points):
        return margin(lognormal_at(points @ factor.T, 30, 0.2))

    direction = -factor.sum(0) / np.linalg.norm(factor.sum(0))
    centre = optimize.brentq(lambda beta: at(beta * direction), 0, 10) * direction
    points = centre + np.random.default_rng(0).standard_normal((60_000, len(centre)))
    weights = np.exp(centre @ centre / 2 - points @ centre)
    return variables, margin, np.mean(weights * (at(points) <= 0))


PROBLEMS = {
    "bolts": bolts,
    "impact": impact,
    "rare_impact": partial(impact, 1e-4),
    "odd_level": odd_level,
    "pits": pits,
    "two_counts": two_counts,
    "twelve_inputs": twelve_inputs,
    "field_1000_length_200": partial(field, 1000, 200, 1.5),
    "field_1000_length_100": partial(field, 1000, 100, 1.38),
    "field_1000_length_50": partial(field, 1000, 50, 1.28),
    "weakest_link": weakest_link,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.names:
        variables, margin, reference = PROBLEMS[name]()
        print(f"{name}: reference {reference:.4g}", flush=True)
        for seed in range(arguments.seeds):
            start = time.process_time()
            study = {"variables": variables, "limit_state": {"python": margin}}
            result = analyze(study, seed=seed, max_calls=100)
            print(
                f"  seed {seed}: {result.pf / reference:.3f} of it, {result.calls} calls, "
                f"{result.status}, {time.process_time() - start:.0f} CPU s",
                flush=True,
            )


if __name__ == "__main__":
    main()
