"""mcs, subset and form against closed forms, and what they keep of their calls."""

import itertools
import math
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom

from reliability import Study, StudyError, analyze
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import open_journal, prepare, store
from reliability.run.steps import Steps

METHODS = ["mcs", {"name": "subset", "samples": 500}, "form"]
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def study(g, vectorized=False, **settings):
    form = {"python": g, "vectorized": vectorized} if callable(g) else {"expression": g}
    return {"variables": {"a": NORMAL, "b": NORMAL}, "limit_state": form, **settings}


def stored(tmp_path, mapping):
    return store(prepare(Study.load(mapping)), tmp_path)


def run_again(state, **changes):
    fresh = prepare(Study.load(state.study, **changes))
    journal = open_journal(state.folder)
    return run_loop(replace(fresh, folder=state.folder, journal=journal), Steps())


def test_mcs_reaches_its_cov_with_the_exact_interval():
    result = analyze(study("3 - a"), method={"name": "mcs", "target_cov": 0.04})
    failures, (lower, upper) = round(result.pf * result.calls), result.interval
    assert result.status == "converged"
    assert failures >= (1 - result.pf) / 0.04**2
    assert result.pf == pytest.approx(ndtr(-3), rel=3 * 0.04)
    assert binom.sf(failures - 1, result.calls, lower) == pytest.approx(0.025)
    assert binom.cdf(failures, result.calls, upper) == pytest.approx(0.025)


def test_mcs_bounds_a_pf_that_it_never_sees():
    result = analyze(study("9 - a"), method="mcs", max_calls=2345)
    assert (result.status, result.pf, result.calls) == ("no_failure_found", 0, 2345)
    assert result.interval == pytest.approx((0, 1 - 0.025 ** (1 / 2345)))
    assert "surrogate" not in " ".join(result.warnings)


def test_subset_is_unbiased_and_its_cov_is_its_scatter():
    method = {"name": "subset", "samples": 2000}
    results = [analyze(study("4.5 - a"), method=method, seed=seed) for seed in range(60)]
    ratios = np.array([result.pf for result in results]) / ndtr(-4.5)
    stated = np.mean([result.history[-1].metrics["sampling_cov"] for result in results])
    assert ratios.mean() == pytest.approx(1, abs=0.1)
    assert stated == pytest.approx(ratios.std(), rel=0.25)


def test_subset_counts_tied_values():
    result = analyze(study("ceil(4 - a)"), method="subset")
    assert result.status == "converged"
    assert result.pf == pytest.approx(ndtr(-4), rel=0.4)


@pytest.mark.parametrize(
    ("g", "method", "status"),
    [
        ("1 + 0 * a", "subset", "stalled"),
        ("1 + exp(a)", "subset", "no_failure_found"),
        ("5 - a", {"name": "subset", "samples": 100}, "imprecise"),
        ("1 + 0 * a", "form", "no_design_point"),
        ("1 + (a - 1)**2", "form", "no_design_point"),
        ("exp(a)", "form", "no_design_point"),
    ],
)
def test_a_search_that_fails_says_so(g, method, status):
    result = analyze(study(g), method=method)
    assert result.status == status
    assert result.warnings


@pytest.mark.parametrize(
    ("g", "pf"),
    [
        ("exp(2 - 0.3 * a) - exp(0.4 * b)", ndtr(-4)),
        ("a - 1", ndtr(1)),
        ("3 - a + 0.4 * b**2", ndtr(-3)),
        # The mode that is lower at the origin is the less likely one.
        ({"far": "0.6 - a / 10", "near": "2 - b"}, 1 - ndtr(6) * ndtr(2)),
        ({"one": "1 - a", "other": "1 - b"}, 1 - ndtr(1) ** 2),
    ],
)
def test_form_finds_the_design_points_and_claims_no_interval(g, pf):
    result = analyze(study(g), method="form")
    assert (result.status, result.interval) == ("converged", (0, 1))
    assert result.pf == pytest.approx(pf, rel=1e-3)
    assert any("no error estimate" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("method", "budget"), [("mcs", 1500), (METHODS[1], 1000), *(("form", n) for n in range(3, 12))]
)
def test_every_call_is_counted_and_the_budget_is_kept(method, budget):
    calls = itertools.count()

    def margins(a, b):
        next(calls)
        return {"one": 2.5 - a, "other": 3 - b}

    result = analyze(study(margins), method=method, max_calls=budget)
    assert result.status == "budget_exhausted"
    assert result.calls == next(calls) <= budget


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_nan_ends_the_run(method, vectorized):
    seen = []

    def margin(a, b):
        seen.extend(np.atleast_1d(a))
        return np.where(a > 1, np.nan, 2 - a)

    result = analyze(study(margin, vectorized), method=method)
    assert (result.status, result.calls) == ("model_failed", len(seen))
    assert result.failed_calls == sum(a > 1 for a in seen) > 0


def test_workers_call_at_once_and_change_nothing():
    barrier, calls = threading.Barrier(3, timeout=30), itertools.count()

    def margin(a, b):
        if next(calls) < 3:
            barrier.wait()
        return 0.5 - a

    result = analyze(study(margin, workers=3), method="mcs")
    assert result == analyze(study("0.5 - a"), method="mcs")


@pytest.mark.parametrize(("method", "cut"), list(zip(METHODS, [1200, 620, 5], strict=True)))
def test_an_interrupted_run_goes_on_and_repeats_no_call(tmp_path, method, cut):
    calls = itertools.count(1)

    def margins(a, b):
        if next(calls) == cut:
            raise KeyboardInterrupt
        return {"one": 1.5 - a, "other": 2 - b}

    state = stored(tmp_path, study(margins, method=method))
    with pytest.raises(KeyboardInterrupt):
        run_loop(state, Steps())
    assert state.ledger.spent == cut - 1
    result = run_again(state)
    assert run_again(state) == result
    assert next(calls) == result.calls + 2
    unbroken = analyze(study({"one": "1.5 - a", "other": "2 - b"}), method=method)
    assert replace(result, run_id=None).to_dict() == unbroken.to_dict()


def test_a_larger_budget_builds_on_the_blocks_and_another_seed_cannot(tmp_path):
    sizes = []
    mapping = study(lambda a, b: sizes.append(len(a)) or 2 - a, True, method="mcs", max_calls=1500)
    state = stored(tmp_path, mapping)
    assert run_loop(state, Steps()).status == "budget_exhausted"
    result = run_again(state, max_calls=10**6)
    assert (result.status, result.calls) == ("converged", sum(sizes))
    size = sum(path.stat().st_size for path in state.folder.path.rglob("*.*"))
    assert size < 10 * result.calls
    with pytest.raises(StudyError, match="other points"):
        run_again(state, seed=1)
    state.folder.block_path(1).write_bytes(b"PK\x03\x04")
    with pytest.raises(StudyError, match="damaged"):
        run_again(state)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": {"name": "mcs", "surrogate": "gp"}}, "mcs works on g itself.*'surrogate'"),
        ({"method": {"name": "subset", "sample": 500}}, "Did you mean 'samples'"),
        ({"method": {"name": "form", "step": -1}}, "greater than 0"),
        ({"method": "subset", "max_calls": 300}, "at least 10000"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(StudyError, match=message):
        analyze(study(lambda a, b: math.nan, **settings))
