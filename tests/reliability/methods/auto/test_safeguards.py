"""The interval of `auto`, and each safeguard that it rests on."""

import numpy as np
import pytest
from scipy.stats import norm

from reliability import analyze
from reliability.benchmarks import CATALOGUE
from reliability.core.progress import Progress
from reliability.core.protocols import Estimate
from reliability.methods.auto.emulator.surrogate import LayeredProcess
from reliability.methods.auto.estimator import Posterior
from reliability.methods.auto.stopping_rule import ProbedInterval

PF, NARROW = 0.01, (0.0097, 0.0103)
PASSED = {"point": [0.0, -5.0], "floor": 1.0, "more": False, "pf": PF}
POINTS = np.array([[0.0, 0.0], [0.0, -5.0], [3.0, 0.0], [2.0, 0.0]])
VALUES = 2.3 - POINTS[:, 0]


def progress(pf=PF, interval=NARROW, calls=3):
    return Progress(iteration=1, calls=calls, pf=pf, interval=interval, measure=0, met=True)


def check(u1, pf=PF):
    return {"point": [u1, 0.0], "pf": pf}


@pytest.fixture
def decide(make_context):
    """The decision on a narrow interval. Unless told otherwise, all has been verified."""

    def build(history=None, calls_left=1, **memory):
        verified = {"confirmations": 1, "probes": [PASSED] * 2, "failure_checks": [check(3.0)]}
        context = make_context(
            POINTS,
            VALUES,
            history=history or (progress(),),
            memory=verified | memory,
            calls_left=calls_left,
        )
        return ProbedInterval().check(None, Estimate(PF, NARROW, 0.01, None), context)

    return build


def test_coverage():
    """With 95% coverage, fewer than 21 of 24 runs would cover in one set of seeds out of 33."""
    covered = 0
    for name in ("four_branch", "portal_frame", "slab_punching", "truss_23_bar"):
        method = {"name": "auto", "surrogate": {"per_component": False}}
        for seed in range(6):
            lower, upper = analyze(name, method=method, seed=seed, audit=False).interval
            covered += lower <= CATALOGUE[name].reference_pf <= upper
    assert covered >= 21


def test_a_verified_interval_stands(decide):
    assert decide().status == "converged"


@pytest.mark.parametrize(
    "memory",
    [
        pytest.param({"probes": [PASSED]}, id="one probe"),
        pytest.param({"probes": [PASSED, PASSED | {"more": True}]}, id="another is worthwhile"),
        pytest.param({"probes": [PASSED, PASSED | {"floor": 5.0}]}, id="a probe was an outlier"),
        pytest.param({"probes": [PASSED, PASSED | {"point": [9.0, 9.0]}]}, id="it gave no value"),
        pytest.param({"confirmations": 0}, id="no confirmation"),
        pytest.param({"failure_checks": []}, id="no failure check"),
        pytest.param({"failure_checks": [check(2.0), check(3.0)]}, id="a check did not fail"),
        pytest.param({"failure_checks": [check(3.0, PF / 3)]}, id="Pf has grown since"),
        pytest.param({"processes": [{"is_spare": True}]}, id="pieces ask for more checks"),
    ],
)
def test_an_unverified_interval_does_not(decide, memory):
    assert decide(**memory).status is None


def test_pf_must_lie_in_the_interval_before(decide):
    assert decide(history=(progress(0.0106, (0.0102, 0.011)),)).status is None


def test_an_interval_that_has_only_just_narrowed_is_widened_to_the_accuracy(decide):
    decision = decide(history=(progress(interval=(0.007, 0.014)), progress()))
    assert decision.interval == pytest.approx((0.009, 0.011), rel=1e-3)


def test_an_open_run_takes_in_its_later_intervals(decide):
    history = tuple(progress(interval=ends) for ends in [(0, 1), (0.002, 0.004), (0.005, 0.03)])
    decision = decide(history=history, calls_left=0, probes=[])
    assert decision.interval == (0.002, 0.03)


def test_a_prediction_that_missed_inflates_the_variance(make_context):
    points = 2 * np.random.default_rng(0).normal(size=(7, 2))
    values = 3 - points[:, 0] + 0.3 * np.sin(points[:, 1])

    def std(residuals):
        context = make_context(points, values)
        LayeredProcess().fit(context)
        context.memory["processes"][0]["surprises"] = residuals
        return LayeredProcess().fit(context).predict(np.array([[3.0, 0.0]]))[1].item()

    assert std([3.0] * 20) == pytest.approx(3 * std([0.5] * 20), rel=0.02)


def test_each_value_is_checked_against_the_fit_before_it(make_context):
    points = 2 * np.random.default_rng(0).normal(size=(7, 2))

    def residual(offset):
        values = 3 - points[:, 0] + np.append(np.zeros(6), offset)
        context = make_context(points[:6], values[:6])
        LayeredProcess().fit(context)
        LayeredProcess().fit(make_context(points, values, memory=context.memory))
        return context.memory["processes"][0]["surprises"][0]

    assert residual(-1) < -4 < -1 < residual(0) < 1


def relative_width(known, make_context, **fields):
    context = make_context(POINTS, VALUES, calls=4, **fields)
    estimate = Posterior().estimate(known(lambda points: 2.3 - points[:, 0]), context)
    return np.ptp(estimate.interval) / estimate.pf, estimate.sampling_cov


def test_drift_widens_the_interval(known, make_context):
    width, _ = relative_width(known, make_context, history=(progress(1.5 * norm.sf(2.3)),))
    assert width == pytest.approx(2 * np.sinh(1.96 * np.log(1.5) / 2), rel=0.15)


def test_the_interval_claims_little_more_than_was_checked(known, make_context):
    width, cov = relative_width(known, make_context)
    assert width > 1.5 * 2 * 1.96 * cov


def test_variables_that_seem_idle_are_probed_in_pairs(normal_study):
    def g(u1, u2, u3, u4):
        return -1.0 if u2 - u3 > 3.3 * 2**0.5 else 4 - (u1 + u4) / 2**0.5

    for seed in range(3):
        result = analyze(normal_study(g, 4), seed=seed, max_calls=22)
        assert any(done.values["g"] == -1 for done in result.evaluations)
