"""Each problem against its reference, by means that use no surrogate."""

import os
import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp, ndtri
from scipy.stats import qmc

import reliability
from reliability.benchmarks import CATALOGUE, acelm, asvr, multi_fidelity, palx, sbalq
from reliability.execution.models import build_model


def components_of(name):
    """The dimension, and the components (k, n) at standard normal points (n, d)."""
    study = reliability.Study.load(name)
    model = build_model(study.limit_state, study)
    return study.inputs.dimension, lambda u: np.array(
        list(model.call_block(study.inputs.to_physical(np.atleast_2d(u))).values())
    )


def design_points(dimension, components):
    origin = np.zeros(dimension)
    for index, scale in enumerate(components(origin)[:, 0]):
        margin = {"type": "eq", "fun": lambda u, i=index, s=scale: components(u)[i, 0] / s}
        bounds = [(-8, 8)] * dimension
        yield minimize(lambda u: u @ u, origin, bounds=bounds, constraints=margin, tol=1e-3).x


def likeliest_failures(dimension, components):
    """For a mode that no gradient leads to: the mean failure of a widened sample."""
    points = 1.6 * np.random.default_rng(0).standard_normal((8000, dimension))
    return [points[components(points).min(axis=0) <= 0].mean(axis=0)]


# Gradients mislead on the frame, which yields suddenly, on the sine's waves, and in a thin region.
MISLEADING = ("rc_frame", "sine_2d", "quadratic_6d", "mf_quadratic_6d", "mf_rastrigin_2d")
# The other problems have tests of their own.
FROM_PAPERS = [
    problem.name
    for paper in (sbalq, palx, acelm, asvr, multi_fidelity)
    for problem in paper.PROBLEMS
    if problem.source != "rareflow"
]


@pytest.mark.parametrize("name", [name for name in FROM_PAPERS if name != "turbine_blade"])
def test_importance_sampling_finds_the_reference(name):
    reference = CATALOGUE[name].reference_pf
    dimension, components = components_of(name)
    if reference > 0.1:
        centres, size = np.zeros((1, dimension)), 2**12
    else:
        search = likeliest_failures if name in MISLEADING else design_points
        centres, size = np.array(list(search(dimension, components))), 2**16
    noise = ndtri(qmc.Sobol(dimension, seed=0).random(size))
    points = (centres[:, None] + noise).reshape(-1, dimension)
    log_ratio = logsumexp(points @ centres.T - (centres**2).sum(axis=1) / 2, axis=1)
    terms = (components(points).min(axis=0) <= 0) * len(centres) * np.exp(-log_ratio)
    cov = terms.std() / terms.mean() / np.sqrt(len(terms))
    assert cov < 0.06
    assert terms.mean() == pytest.approx(reference, rel=3.5 * cov + 0.005)


def test_the_blade_gives_its_check_value():
    if not os.environ.get("CI"):
        pytest.importorskip("skfem", reason="the blade needs the extra 'fem'")
    study = reliability.Study.load("turbine_blade")
    inputs = {"E": 2.2e11, "nu": 0.3, "CTE": 1.25e-7, "p1": 5e5, "p2": 4.5e5}
    margin = build_model(study.limit_state, study).call(inputs, 1).values["g"]
    assert 0.8e9 - margin == pytest.approx(4.49283e7, rel=2e-6)


def test_the_blade_names_its_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "skfem", None)
    monkeypatch.delitem(sys.modules, "reliability.benchmarks.blade", raising=False)
    with pytest.raises(reliability.StudyError, match=r"rareflow\[fem\]"):
        reliability.analyze("turbine_blade")


def test_importing_the_catalogue_loads_no_numerical_package():
    script = "import sys, reliability.benchmarks; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
