import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from reliability import Study, analyze
from reliability.core.protocols import Context, Estimate, Sample
from reliability.methods.designs.space_filling import LatinHypercube
from reliability.methods.learning_functions.pointwise import log_feasibility
from reliability.methods.stopping_rules.thresholds import MaximumFeasibility, MinimumU


def feasibility(mean, std):
    def integrand(g):
        return (2 * std - abs(g)) * norm.pdf(g, mean, std)

    return quad(integrand, -2 * std, 2 * std, points=[0], epsabs=0)[0]


@pytest.mark.parametrize("mean", [0.0, 0.4, -1.5, 6.0])
def test_feasibility_is_its_integral(mean):
    logarithm = log_feasibility(np.array([mean]), np.array([0.5]))[0]
    assert logarithm == pytest.approx(np.log(feasibility(mean, 0.5)))


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_rules_ignore_units_and_evaluated_points(unit, make_context):
    points = np.array([[0.0], [1.0], [2.0]])
    context = make_context(points[:1], np.array([4 * unit]))
    sample = Sample(points, np.ones(3), unit * np.array([0, -0.025, 1]), np.full(3, 0.01 * unit))
    estimate = Estimate(0.1, (0.0, 1.0), 0.05, sample)
    by_u = MinimumU(in_a_row=1).check(None, estimate, context)
    assert (by_u.measure, by_u.status) == (pytest.approx(2.5), "converged")
    assert not MinimumU(threshold=3).check(None, estimate, context).met
    by_eff = MaximumFeasibility().check(None, estimate, context)
    assert by_eff.measure == pytest.approx(feasibility(0.025, 0.01) / 4)


def test_latin_hypercube_fills_the_box_or_a_bounded_range(normal_study):
    mapping = normal_study("u1 - u2")
    mapping["variables"]["u2"] = {"distribution": "uniform", "lower": 0, "upper": 10}
    study = Study.load(mapping)
    context = Context(study.inputs, study.limit_state.system, None)
    physical = study.inputs.to_physical(LatinHypercube(size=10).initial_batch(context).points)
    strata = np.sort(np.floor(physical), axis=0).T
    np.testing.assert_array_equal(strata, [range(-5, 5), range(10)])


@pytest.mark.parametrize("parts", [{}, {"learning": "eff", "stop": "max-eff"}])
@pytest.mark.statistical
def test_converges_on_a_parabola(parts, normal_study):
    result = analyze(normal_study("2 - u1 + 0.2 * u2**2"), method={"name": "ak-mcs", **parts})
    exact = quad(lambda u: norm.pdf(u) * norm.sf(2 + 0.2 * u**2), -8, 8)[0]
    assert result.status == "converged"
    assert result.pf == pytest.approx(exact, rel=0.08)
