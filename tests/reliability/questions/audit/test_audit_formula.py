"""The default audit of a limit state that is only a formula."""

import numpy as np
import pytest
from scipy.special import ndtr

from reliability import Session, Study, analyze
from reliability.benchmarks.problem import gumbel, lognormal, normal, uniform
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import reopen
from reliability.questions.audit.formula import ExactFormula
from reliability.questions.audit.search import integrate
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder

UNSEATING = {
    "variables": {
        "fy": lognormal(400, 0.07),
        "A": normal(1, 0.03),
        "mR": lognormal(1, 0.08),
        "mS": lognormal(1, 0.08),
        "G": normal(80, 8),
        "Q": gumbel(60, 0.2),
        "W": gumbel(20, 0.3),
        "gap": normal(10, 2),
        "seat": normal(20.5, 2),
    },
    "limit_state": {"expression": "where(gap > seat, 0.3, 1)*mR*fy*A - mS*(G + Q + W)"},
    "target_beta": 4.2,
}
LOST_BOLTS = {
    "variables": {"U": uniform(0, 1), "r": lognormal(50, 0.1), "S": gumbel(170, 25 / 170)},
    "limit_state": {"expression": "(8 - (U > 0.9) - (U > 0.98) - (U > 0.997))*r - S"},
}
# A slope that leads away from the jump, behind which most of Pf lies.
HIDDEN, HIDDEN_PF = "where(abs(u2 - 3) < 0.05, -1, 4 - u1)", ndtr(-2.95) - ndtr(-3.05) + ndtr(-4)


def searches(study, seeds):
    study = Study.load(study)
    level, hints = ExactFormula(study).level, np.zeros((1, study.inputs.dimension))
    return [integrate(level, hints, 0.01, np.random.default_rng(seed)) for seed in range(seeds)]


def mean_of(first, last):
    return f"({' + '.join(f'u{i}' for i in range(first, last + 1))}) / sqrt({last - first + 1})"


@pytest.fixture
def formula(normal_study):
    def build(expression, dimension=2, limit_state=None, **settings):
        study = normal_study(expression, dimension, **{"audit": None, **settings})
        return study | {"limit_state": study["limit_state"] | (limit_state or {})}

    return build


@pytest.mark.parametrize(("study", "pf"), [(UNSEATING, 9.86e-5), (LOST_BOLTS, 1.293e-4)])
def test_a_jump_is_found_on_every_seed(study, pf):
    found = searches(study, 20)
    assert [one.probability for one in found] == pytest.approx([pf] * 20, rel=0.04)
    assert sum(one.interval[0] <= pf <= one.interval[1] for one in found) >= 17


@pytest.mark.parametrize(
    ("expression", "dimension", "pf"),
    [
        (f"4 - {mean_of(1, 100)}", 100, ndtr(-4)),
        (f"where(min(u1, u2, u3) > 2, -1, 4.5 - {mean_of(4, 30)})", 30, ndtr(-2) ** 3 + ndtr(-4.5)),
        (f"4.5 - max({', '.join(f'u{i}' for i in range(1, 41))})", 40, 40 * ndtr(-4.5)),
    ],
    ids=["plane", "corner behind a jump", "many modes"],
)
def test_many_inputs(expression, dimension, pf, formula):
    found = [one.probability for one in searches(formula(expression, dimension), 2)]
    assert found == pytest.approx([pf] * 2, rel=0.05)


@pytest.mark.statistical
def test_a_wrong_auto_ends_with_the_answer_of_the_audit():
    result = analyze(UNSEATING, max_calls=35)
    assert (result.status, result.verdict) == ("converged", "fails")
    assert result.pf == pytest.approx(9.86e-5, rel=0.04)
    assert (result.pf, list(result.interval)) == (result.audit["pf"], result.audit["interval"])
    assert result.audit["surrogate_pf"] == result.history[-1].pf
    assert result.importance["gap"] + result.importance["seat"] > 0.9
    assert result.audit["adopted"] and not result.is_contradicted
    assert result.calls == len(result.evaluations) <= 35 < result.audit["calls"]


def test_an_unconverged_auto_converges_and_loses_its_advice(formula):
    study = formula("3 - u1 - 0.3 * sin(5 * u2)", max_calls=7, target_pf=1e-2)
    alone, result = analyze(study, audit=False), analyze(study)
    assert (alone.status, alone.verdict, alone.audit) == ("budget_exhausted", "undecided", None)
    assert (result.status, result.verdict, result.calls) == ("converged", "meets", 7)
    nodes, weights = np.polynomial.hermite_e.hermegauss(150)
    pf = weights @ ndtr(0.3 * np.sin(5 * nodes) - 3) / weights.sum()
    assert result.pf == pytest.approx(pf, rel=0.04)
    (warning,) = result.warnings
    assert "are those of the audit" in warning and "did not converge" in warning


def test_a_number_of_calls_does_not_displace_the_search(formula):
    result = analyze(formula(HIDDEN, audit=10, max_calls=10))
    assert (result.audit["calls"], result.audit["adopted"]) == (10, True)
    assert result.pf == pytest.approx(HIDDEN_PF, rel=0.04)


def test_a_right_auto_keeps_its_own_answer(formula):
    alone, result = analyze(formula("3 - u1"), audit=False), analyze(formula("3 - u1"))
    assert (result.pf, result.interval, result.warnings) == (alone.pf, alone.interval, [])
    assert result.audit["agrees"] and not result.audit["adopted"]


@pytest.mark.statistical
def test_another_method_keeps_its_pf_and_learns_from_counterexamples(formula, tmp_path):
    study = formula(HIDDEN, method="sbalq", target_pf=2e-4, max_calls=60)
    alone, result = analyze(study, audit=False), analyze(study, runs_folder=tmp_path / "runs")
    assert (alone.verdict, result.verdict) == ("meets", "fails")
    assert (result.pf, result.status) == (alone.pf, "converged")
    assert result.audit["pf"] == pytest.approx(HIDDEN_PF, rel=0.04)
    assert result.is_contradicted and "contradicts" in result.warnings[-1]

    folder = RunFolder(tmp_path / "runs" / result.run_id)
    resumed = run_loop(reopen(folder, max_calls=result.calls + 10), Steps())
    added = resumed.evaluations[result.calls :]
    assert sum(done.values["g"] == -1 for done in added) >= 5


@pytest.mark.parametrize(
    ("system", "pf"),
    [
        ("series", 1 - ndtr(2.5) ** 3),
        ("parallel", ndtr(-2.5) ** 3),
        ([["a", "b"], ["a", "c"]], ndtr(-2.5) * (1 - ndtr(2.5) ** 2)),
    ],
)
def test_systems(system, pf, formula):
    components = {"a": "2.5 - u1", "b": "2.5 - u2", "c": "2.5 - u3"}
    result = analyze(formula(components, 3, {"system": system}, max_calls=10))
    assert result.audit["pf"] == pytest.approx(pf, rel=0.04)


@pytest.mark.parametrize(
    ("on_error", "pf", "upper"),
    [
        ("fail", ndtr(-4) + ndtr(-3.8), ndtr(-4) + ndtr(-3.8)),
        ("safe", ndtr(-4), ndtr(-4)),
        ("skip", ndtr(-4), ndtr(-4) + ndtr(-3.8)),
    ],
)
def test_a_formula_without_a_value_follows_on_error(on_error, pf, upper, formula):
    study = formula("4 - u1 + 0 * sqrt(3.8 + u2)", 2, {"on_error": on_error}, max_calls=25)
    result = analyze(study | {"target_pf": 6e-5})
    assert result.audit["pf"] == pytest.approx(pf, rel=0.04)
    assert result.audit["interval"][1] == pytest.approx(upper, rel=0.2)
    assert result.audit["failed_calls"] > 0
    assert any("formula has no value" in line for line in result.warnings) == (on_error == "skip")
    assert (result.verdict == "meets") == (on_error == "safe")


def test_a_formula_that_never_fails_is_not_said_to_converge(formula):
    result = analyze(formula("1 + u1**2 + u2**2", max_calls=12))
    assert result.status != "converged"
    assert (result.audit["pf"], result.audit["agrees"], result.audit["adopted"]) == (0, True, False)
    assert 0 == result.audit["interval"][0] < result.audit["interval"][1] < 1e-4


@pytest.mark.parametrize("offset", [0, 1])
def test_told_values_are_audited_only_if_they_are_the_formula_s(offset, formula):
    study = formula("3 - u1", max_calls=7)
    session = Session(study)
    while asked := session.ask():
        session.tell({one.call: 3 + offset - one.inputs["u1"] for one in asked})
    assert session.result.audit == (None if offset else analyze(study).audit)


def test_a_model_and_a_method_on_g_itself_are_not_audited_by_default(formula):
    assert analyze(formula(lambda u1, u2: 3 - u1, max_calls=7)).audit is None
    assert analyze(formula("3 - u1", method="form")).audit is None
