"""What every registered estimator must do, on predictors whose Pf has a closed form."""

import numpy as np
import pytest
from scipy.stats import norm

from reliability.methods.estimators.sample import Reservoir
from reliability.methods.register import PARTS, part_class

ESTIMATORS = list(PARTS["estimator"])


@pytest.fixture
def context(make_context):
    points = np.random.default_rng(0).normal(size=(10, 3))
    return make_context(points, 3 - points[:, 0])


@pytest.mark.parametrize("name", ESTIMATORS)
@pytest.mark.parametrize("sides", [1, 2])
def test_finds_one_or_two_half_spaces(name, sides, known, context):
    predictor = known(lambda u: 3 - (u[:, 0] if sides == 1 else abs(u[:, 0])))
    estimate = part_class("estimator", name)().estimate(predictor, context)
    exact = sides * norm.sf(3)
    assert estimate.pf == pytest.approx(exact, rel=4 * estimate.sampling_cov)
    assert estimate.sampling_cov < 0.06
    assert estimate.interval[0] < estimate.pf < estimate.interval[1]
    sample = estimate.sample
    assert sample.weights @ (sample.mean <= 0) == pytest.approx(estimate.pf, rel=0.03)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_offers_candidates_when_nothing_fails(name, known, context):
    predictor = known(lambda u: 1 + u[:, 0] ** 2, 0.01)
    estimate = part_class("estimator", name)().estimate(predictor, context)
    assert estimate.pf < 1e-15
    assert len(estimate.sample.points) >= 8


@pytest.mark.parametrize("radii", ["uniform", "chi"])
def test_hyper_shell_integrates_the_posterior_mean_of_a_rare_event(radii, known, context):
    predictor = known(lambda u: 6 - u[:, 0], 0.05)
    estimate = part_class("estimator", "hyper-shell")(radii=radii).estimate(predictor, context)
    assert estimate.pf == pytest.approx(norm.sf(6 / np.hypot(1, 0.05)), rel=0.06)
    assert estimate.interval[0] < norm.sf(6.05) < norm.sf(5.95) < estimate.interval[1]


def test_reservoir_stays_small_and_unbiased():
    random = np.random.default_rng(0)
    reservoir = Reservoir(random, capacity=5000)
    for _ in range(20):
        points = random.normal(size=(20_000, 1))
        reservoir.add(points, np.ones(20_000), 1 - points[:, 0], np.full(20_000, 0.02))
    sample = reservoir.sample([400_000])
    assert len(sample.points) == 5000
    assert sample.weights @ (sample.mean <= 0) == pytest.approx(norm.sf(1), rel=0.08)
