"""The answers of our own problems, from their mathematics and by sampling their expressions."""

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

from reliability import Study
from reliability.benchmarks.hard import PROBLEMS
from reliability.execution.models import build_model

tail = stats.norm.sf


def expect(function, law=stats.norm):
    return quad(lambda x: function(x) * law.pdf(x), *law.ppf([1e-12, 1 - 1e-12]), epsabs=0)[0]


def correlated():
    covs, powers = np.array([0.15, 0.3, 0.25]), np.array([1, -1, -1])
    pearson = np.array([[1, -0.3, 0], [-0.3, 1, 0.6], [0, 0.6, 1]])
    covariance = np.log1p(pearson * np.outer(covs, covs))
    means = np.log([10, 2, 1]) - covariance.diagonal() / 2
    return tail(powers @ means / np.sqrt(powers @ covariance @ powers))


def extremes():
    s, t = np.linspace(5, 160, 1551)[:, None], np.arange(0.025, 120, 0.05)
    density = stats.gumbel_r.pdf(s, 20, 4) * stats.expon.pdf(t, scale=4)
    return (stats.weibull_min.cdf(np.sqrt(s**2 + 3 * t**2), 12, scale=100) * density).sum() / 200


def saddle():
    a, weights = np.polynomial.hermite_e.hermegauss(120)
    return weights @ tail(3.5 + 0.2 * a[:, None] ** 2 - 0.08 * a**2) @ weights / (2 * np.pi)


def lognormal_sum():
    step, sigma = 0.001, np.sqrt(np.log1p(0.04))
    edges = (np.arange(2**17 + 1) - 0.5) * step
    masses = np.diff(stats.lognorm.cdf(edges, sigma, scale=np.exp(-(sigma**2) / 2)))
    total = np.fft.irfft(np.fft.rfft(masses) ** 100)
    return total[108_001:].sum() + total[108_000] / 2


EXACT = {
    "even_odds": lambda: 0.5,  # g(-u) = -g(u)
    "one_in_a_trillion": lambda: expect(lambda q: tail(5.8 + (1 + 0.15 * q) ** 0.5), stats.chi2(4)),
    "two_sided": lambda: tail(4) + tail(4.2),
    "three_modes": lambda: 1 - stats.norm.cdf([3.8, 4, 3.9]).prod(),
    "cliff": lambda: 1 - stats.norm.cdf([3.5, 3.4]).prod(),
    "corner": lambda: tail(2.5) * tail(2.2),
    "step": lambda: tail(1) * tail(3) + tail(-1) * tail(4),
    "plateau": lambda: tail(3.5),
    "pass_or_fail": lambda: tail(3),
    "sphere": lambda: stats.chi.sf(4.8, 3),
    "island": lambda: stats.ncx2.cdf(0.36, 2, 10),
    "waves": lambda: expect(lambda u: tail(4 + np.sin(3 * u))),
    "ripple": lambda: expect(lambda a: tail(3.5 + 0.02 * np.sin(a)), stats.uniform(0, 2 * np.pi)),
    "correlated": correlated,
    "bounded": lambda: stats.gamma.cdf(-np.log(0.85), 3),
    "extremes": extremes,
    "unused_inputs": lambda: expect(lambda u: tail(4.2 / np.hypot(1, 0.2 * u))),
    "saddle_50": saddle,
    "oblique_50": lambda: expect(lambda u: tail(3.5 + 0.15 * u**2)),
    "paraboloid_100": lambda: expect(lambda q: tail(5 - 0.012 * q), stats.chi2(99)),
    "lognormal_sum_100": lognormal_sum,
}


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)
def test_reference_is_the_exact_answer(problem):
    assert problem.reference_pf == pytest.approx(EXACT[problem.name](), rel=1e-4, abs=0)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)
def test_expression_has_that_answer(problem):
    """Cross-entropy importance sampling: wide in few inputs, shifted in many."""
    study, random = Study.load(problem.study), np.random.default_rng(0)
    model, dimension = build_model(study.limit_state, study), study.inputs.dimension
    spread = 1.0 if dimension > 8 else 1.5 if dimension > 6 else 2.0
    centre = np.zeros(dimension)
    for count in [10_000] * 5 + [100_000]:
        noise = random.standard_normal((count, dimension))
        points = centre + spread * noise
        weights = spread**dimension * np.exp(((noise**2).sum(1) - (points**2).sum(1)) / 2)
        g = model.call_block(study.inputs.to_physical(points))["g"]
        elite = g <= max(np.quantile(g, 0.05), 0)
        if dimension > 8 or problem.reference_pf < 1e-8:
            centre = np.average(points[elite], axis=0, weights=weights[elite])
    terms = weights * (g <= 0)
    error = terms.std() / np.sqrt(count)
    assert error < 0.15 * problem.reference_pf
    assert abs(terms.mean() - problem.reference_pf) < 4 * error
