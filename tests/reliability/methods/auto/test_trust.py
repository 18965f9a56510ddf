"""Models that mislead a surrogate. Each ends right, or says what is wrong."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy.stats import norm

from reliability import Session, Study, analyze
from reliability.benchmarks import CATALOGUE
from reliability.drivers.opening import prepare
from reliability.execution.models import build_model
from reliability.methods.auto.diagnosis import likely_cause


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def assert_right(result, exact):
    assert result.status == "converged"
    assert result.pf == pytest.approx(exact, rel=0.1, abs=0)


@pytest.mark.parametrize(("digits", "exact"), [(1, 1.357e-3), (0, 1.426e-3)])
@pytest.mark.statistical
def test_a_rounded_output_costs_about_the_calls_of_an_exact_one(normal_study, digits, exact):
    def load(u):
        return 160 + 30 * sum(u.values()) / math.sqrt(6)

    rounded = analyze(normal_study(lambda **u: 250 - round(load(u), digits), 6))
    assert_right(rounded, exact)
    assert rounded.calls <= analyze(normal_study(lambda **u: 250 - load(u), 6)).calls + 4


@pytest.mark.statistical
def test_a_solver_that_diverges_in_the_failure_region(normal_study):
    def run(on_error):
        # No run converges without a call there, so each meets a divergence.
        diverges = itertools.cycle([True, False])

        def model(**u):
            s = sum(u.values()) / 3
            if s > 3.3 and next(diverges):
                raise ArithmeticError("diverged")
            return 1 - math.exp(0.4 * (s - 3.3))

        study = normal_study(model, 9)
        study["limit_state"]["on_error"] = on_error
        return analyze(study)

    counted, skipped = run("fail"), run("skip")
    assert_right(counted, 4.834e-4)
    assert counted.failed_calls
    assert counted.calls <= 1.5 * skipped.calls


def test_probes_without_a_value_do_not_count_as_passed(normal_study):
    calls = []

    def model(u1, u2, u3):
        calls.append(u1)
        return 3 - u1 if len(calls) <= 7 or abs(u1 - 3) < 0.05 else math.nan

    study = normal_study(model, 3, target_beta=2)
    study["limit_state"]["on_error"] = "skip"
    result = analyze(study)
    assert (result.status, result.verdict) == ("unverified", "undecided")
    assert any("untested" in warning for warning in result.warnings)


@pytest.mark.statistical
def test_noise_ends_the_run_early_and_is_named():
    random = np.random.default_rng(0)
    result = analyze(
        {
            "variables": {"R": lognormal(300, 0.1), "S": lognormal(130, 0.2)},
            "limit_state": {"python": lambda R, S: R - S * math.exp(0.2 * random.normal())},
        }
    )
    assert result.status == "not_repeatable"
    assert result.calls < 50
    assert "noisy" in result.warnings[0]


@pytest.mark.parametrize("rows", [8, 30])
def test_data_of_another_limit_are_contradicted(normal_study, tmp_path, rows):
    def deflection(u1, u2, u3):
        return 0.02 * np.exp(0.2 * u1 - 0.1 * u2 + 0.05 * u3)

    points, path = 2 * np.random.default_rng(0).normal(size=(rows, 3)), tmp_path / "old.csv"
    table = np.column_stack([points, 0.05 - deflection(*points.T)])
    np.savetxt(path, table, delimiter=",", header="u1,u2,u3,g", comments="")
    result = analyze(normal_study(lambda **u: 0.04 - deflection(**u), 3, data=str(path)))
    assert result.status == "not_repeatable"
    assert "contradict the study's data" in result.warnings[0]
    assert result.calls < 15


def test_of_thousands_of_rows_the_telling_ones_are_used(normal_study, tmp_path):
    def g(**u):
        s = sum(u.values()) / math.sqrt(6)
        return np.sinh(0.5 * (3.5 - s))

    names, path = [f"u{index}" for index in range(1, 7)], tmp_path / "old.csv"
    points = np.random.default_rng(0).normal(size=(6, 2000))
    table = np.column_stack([*points, g(**dict(zip(names, points, strict=True)))])
    np.savetxt(path, table, delimiter=",", header=",".join([*names, "g"]), comments="")
    study = normal_study(g, 6, data=str(path))
    shown = prepare(Study.load(study)).context().data.values
    assert len(shown) == 200
    assert shown.min() == pytest.approx(table[:, -1].min())
    result = analyze(study)
    assert_right(result, norm.sf(3.5))
    assert (result.given_evaluations, result.calls < 15) == (2000, True)


def test_a_product_of_wide_lognormals_gives_no_warning():
    result = analyze(
        {
            "variables": {"A": lognormal(10, 0.8), "B": lognormal(10, 0.8)},
            "correlation": [["A", "B", 0.5]],
            "limit_state": {"python": lambda A, B: 5000 - A * B},
        }
    )
    assert_right(result, 1.958e-4)
    assert result.warnings == []


@pytest.mark.statistical
def test_a_margin_that_spans_decades(normal_study):
    result = analyze(normal_study(lambda u1, u2, u3: math.exp(4 * (4 - (u1 + u2) / 2**0.5)) - 1, 3))
    assert_right(result, norm.sf(4))


@pytest.mark.statistical
def test_a_jump_across_zero(normal_study):
    def g(u1, u2, u3):
        s = (u1 + u2 + u3) / math.sqrt(3)
        return 100 - 10 * s + u1 if s < 3.5 else -300 - 5 * s

    assert_right(analyze(normal_study(g, 3), max_calls=120), norm.sf(3.5))


@pytest.mark.statistical
def test_modes_in_different_units(normal_study):
    result = analyze(normal_study(lambda u1, u2, u3: min(1e-3 * (3.5 - u1), 1e3 * (3.4 + u2)), 3))
    assert_right(result, norm.sf(3.5) + norm.sf(3.4))
    assert result.calls < 60


@pytest.mark.statistical
def test_an_unconverged_run_names_a_cause_and_its_interval_covers(normal_study):
    """Twelve ways to fail, with a budget far too small for the accuracy."""

    def g(**u):
        return 4 - max(map(abs, u.values()))

    result = analyze(normal_study(g, 6, accuracy="2%"), max_calls=40)
    assert result.status == "budget_exhausted"
    assert re.match(r"g (is|seems) .*\. Return ", result.warnings[0])
    assert result.interval[0] < 12 * norm.sf(4) < result.interval[1]


@pytest.mark.parametrize(
    ("jump", "advice"), [(0, "Return what the solver computes"), (2, "seems to jump across zero")]
)
def test_the_calls_at_the_boundary_tell_kinks_from_a_jump(make_context, jump, advice):
    points = 2 * np.random.default_rng(0).normal(size=(40, 6))
    points[-10:] *= np.linspace(3.95, 4.05, 10)[:, None] / abs(points[-10:]).max(1, keepdims=True)
    margins = 4 - abs(points).max(1)
    assert advice in likely_cause(make_context(points, margins + jump * np.sign(margins)))


@pytest.mark.statistical
def test_a_cliff_behind_a_minor_variable_is_not_passed_over():
    """The frame yields where fy is low, and until then a low fy even helps a little."""
    study = Study.load(CATALOGUE["rc_frame"].study)
    frame = build_model(study.limit_state, study)

    def calls_to_the_cliff(seed):
        session = Session(study, seed=seed)
        while requests := session.ask():
            points = np.array([request.point for request in requests])
            margins = frame.call_block(study.inputs.to_physical(points))["g"]
            if margins.min() < -20:
                return requests[margins.argmin()].call
            session.tell({one.call: g for one, g in zip(requests, margins, strict=True)})
        return math.inf

    calls = [calls_to_the_cliff(seed) for seed in range(5)]
    assert max(calls) < math.inf
    assert np.median(calls) <= 36


def test_a_run_that_is_cut_short_at_a_cliff_is_right_or_says_so():
    frame = CATALOGUE["rc_frame"]
    result = analyze(frame.study, max_calls=36)
    if result.status == "converged":
        assert_right(result, frame.reference_pf)
    else:
        assert result.status == "budget_exhausted" and result.warnings
