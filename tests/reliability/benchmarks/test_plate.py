"""The finite-element plate, against beam theory and a quadrature that uses no surrogate."""

import itertools
import os

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtr

from reliability import Study
from reliability.benchmarks import CATALOGUE

if not os.environ.get("CI"):
    pytest.importorskip("skfem", reason="the plate needs the extra 'fem'")

from reliability.benchmarks import plate


def failure_probability(margin, orders):
    """Gauss-Hermite over L, h and nu. Given those, the deflection is lognormal, as P / (E t) is."""
    inputs = Study.load("mf_plate").inputs
    variables = CATALOGUE["mf_plate"].variables
    log_std = np.sqrt(sum(np.log1p(variables[name]["cov"] ** 2) for name in "tEP"))
    total = 0
    for nodes in itertools.product(*(np.transpose(hermegauss(order)) for order in orders)):
        (length, depth, poisson), weights = np.transpose(nodes)
        point = inputs.to_physical(np.array([[length, depth, 0, 0, poisson, 0]]))[0]
        median = plate.ALLOWED_DEFLECTION - margin(*point)
        total += weights.prod() * ndtr(np.log(median / plate.ALLOWED_DEFLECTION) / log_std)
    return total / (2 * np.pi) ** 1.5


def test_the_fine_mesh_agrees_with_timoshenko_and_the_coarse_one_is_stiffer():
    beam = 4 * 4**3 + 2 * (1 + 0.3) * 4 / (5 / 6)
    assert plate.flexibility(400, 100, 0.3, plate.FINE_CELLS) == pytest.approx(beam, rel=0.015)
    assert 0.75 < plate.flexibility(400, 100, 0.3, plate.COARSE_CELLS) / beam < 0.9


def test_quadrature_finds_the_reference():
    reference = CATALOGUE["mf_plate"].reference_pf
    assert failure_probability(plate.fine_margin, (3, 7, 2)) == pytest.approx(reference, rel=0.005)
