"""Whole runs of models that return responses."""

import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.stats import norm

from reliability import Study, StudyError, analyze
from reliability.core.protocols import Batch
from reliability.drivers.opening import prepare, read_run, reopen, store
from reliability.run.planning import plan_batch
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation
from reliability.storage.run_folder import RunFolder

SOLVER = """\
import json, math, sys

given = json.load(open("inputs.json"))
steps = 100 if sys.argv[1] == "fixed" else 300 + int(given["P"] * given["k"]) % 97
for step in range(1, steps + 1):
    t = 5 * step / steps
    print(t, given["P"] / given["k"] * (1 - math.exp(-0.6 * t) * math.cos(2 * math.pi * t)))
"""
MODEL = """\
import numpy as np

def bars(P, K):
    return {"s": np.multiply.outer(P, K * np.linspace(0, 1, 500))}
"""
LAST_MATCH = {"regex": r"^\S+ (\S+)$"}


def normal(mean):
    return {"distribution": "normal", "mean": mean, "std": 1}


@pytest.fixture
def oscillator(tmp_path):
    (tmp_path / "solve.py").write_text(SOLVER)
    laws = {"P": (100, 0.2), "k": (10, 0.1), "cap": (32, 0.1)}
    return lambda output, steps="fixed", **keys: {
        "variables": {
            name: {"distribution": "lognormal", "mean": mean, "cov": cov}
            for name, (mean, cov) in laws.items()
        },
        "limit_state": {
            "command": [sys.executable, "-S", "solve.py", steps],
            "inputs": ["P", "k"],
            "outputs": {"d": output},
            "expression": "cap - max(abs(d))",
            **keys,
        },
        "folder": str(tmp_path),
    }


def oscillator_failure_probability():
    """The logarithm of cap k / P is normal."""
    t = np.linspace(0.05, 5, 100)
    peak = np.abs(1 - np.exp(-0.6 * t) * np.cos(2 * np.pi * t)).max()
    variances = np.log1p(np.array([0.1, 0.1, 0.2]) ** 2)
    mean = (np.log([32, 10, 100]) - variances / 2) @ [1, 1, -1]
    return norm.cdf((np.log(peak) - mean) / np.sqrt(variances.sum()))


@pytest.mark.parametrize(
    ("output", "steps"),
    [({"column": 2}, "fixed"), (LAST_MATCH | {"all": True}, "fixed"), ({"column": 2}, "own")],
)
def test_the_peak_of_a_history(oscillator, output, steps):
    result = analyze(oscillator(output, steps), max_calls=60)
    assert result.status == "converged"
    assert result.pf == pytest.approx(oscillator_failure_probability(), rel=0.1)
    assert (len({len(done.outputs["d"]) for done in result.evaluations}) > 1) == (steps == "own")


def test_the_peak_of_the_last_match_is_refused_at_the_first_call(oscillator, tmp_path):
    study = oscillator(LAST_MATCH, on_error="fail")
    with pytest.raises(StudyError, match=r"max is taken of one number.*matched 100 times"):
        analyze(study, runs_folder=tmp_path / "runs")
    assert len(list(tmp_path.glob("runs/*/calls/*"))) == 1
    with pytest.raises(StudyError, match=r"matched 100 times.*'reuse' takes"):
        analyze(study | {"reuse": True}, runs_folder=tmp_path / "runs")


@pytest.mark.parametrize(
    ("output", "formula", "status", "shown"),
    [
        (LAST_MATCH, "cap - max(abs(d))", 2, "(the last of 100 matches)"),
        (LAST_MATCH, "cap - d", 0, "(the last of 100 matches)"),
        (LAST_MATCH | {"all": True}, "cap - d", 0, "(100 matches, least"),
        ({"column": 2}, "cap - d", 0, "(100 elements, least"),
    ],
)
def test_a_trial_shows_what_was_read(oscillator, tmp_path, output, formula, status, shown):
    (tmp_path / "study.json").write_text(json.dumps(oscillator(output, expression=formula)))
    command = [sys.executable, "-m", "flows", "check", "--trial", tmp_path / "study.json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    assert shown in done.stdout


@pytest.fixture
def truss(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)

    def study(expression="fy - s", variables=(), keys=(), **settings):
        given = {"fy": normal(9), "P": normal(5), "K": 1, "factor": 1} | dict(variables)
        return {
            "variables": {name: law for name, law in given.items() if law is not None},
            "limit_state": {"python": "model.py:bars", "expression": expression, **dict(keys)},
            "folder": str(tmp_path),
            **settings,
        }

    return study


@pytest.fixture
def run(truss, tmp_path):
    def analyse(*arguments, **keys):
        study = truss(*arguments, reuse=True, **keys)
        return analyze(study, max_calls=8, runs_folder=tmp_path / "runs")

    return analyse


@pytest.fixture
def reused(truss, tmp_path):
    def prior(*arguments, **keys):
        state = prepare(Study.load(truss(*arguments, reuse=True, **keys)))
        return store(state, tmp_path / "runs").journal.prior

    return prior


@pytest.mark.parametrize("method", ["mcs", "subset", "form"])
def test_methods_on_g_itself(truss, method):
    result = analyze(truss(variables={"fy": normal(7)}, keys={"vectorized": True}), method=method)
    assert result.pf == pytest.approx(norm.sf(2 / 2**0.5), rel=0.2)


@pytest.mark.parametrize("executor", ["processes", "dask"])
def test_outputs_and_faults_come_back_from_workers(truss, tmp_path, executor):
    with pytest.raises(StudyError, match="Did you mean 's'"):
        analyze(truss("fy - S", executor=executor), runs_folder=tmp_path / "runs")
    (done,) = Journal.open(next(tmp_path.glob("runs/*/journal.jsonl"))).of(Evaluation)
    assert done.outputs == {"s": done.request.inputs["P"] * np.linspace(0, 1, 500)}
    result = analyze(truss(executor=executor), method="form")
    assert result.beta == pytest.approx(4 / 2**0.5, rel=1e-3)


def test_two_fidelities(truss):
    low = {"python": lambda P: {"rough": 0.9 * P}, "expression": "fy - rough", "cost": 0.1}
    result = analyze(truss(low_fidelity=low), max_calls=30)
    assert result.pf == pytest.approx(norm.sf(4 / 2**0.5), rel=0.1)
    names = {(done.request.fidelity, *done.outputs) for done in result.evaluations}
    assert names == {("high", "s"), ("low", "rough")}


def test_one_model_input_is_planned_once(truss):
    state = prepare(Study.load(truss()))
    plan = plan_batch(state, Batch(np.array([[0.0, 0], [1, 0], [1, 1]])), state.context())
    assert [request.point for request in plan.requests] == [(0, 0), (1, 1)]


def test_a_stored_run_knows_its_inputs_without_its_model(run, tmp_path):
    result = run()
    (tmp_path / "model.py").unlink()
    state = read_run(RunFolder(tmp_path / "runs" / result.run_id))
    assert state.study.model_inputs("high") == ("P",)
    assert state.ledger.evaluations() == result.evaluations


def test_a_wrong_formula_stops_the_run_and_loses_no_call(run, reused, tmp_path):
    with pytest.raises(StudyError, match="'S' is neither"):
        run("fy - S", keys={"on_error": "fail"})
    with pytest.raises(StudyError, match="cannot go on"):
        reopen(RunFolder(next((tmp_path / "runs").iterdir())))
    (done,) = reused()
    assert done.values == {"g": done.request.inputs["fy"] - done.request.inputs["P"]}


def test_outputs_outlast_a_formula_that_gives_nan(run, reused):
    assert run("fy - sqrt(-1 - s)").status == "model_failed"
    assert len(reused()) == 1


@pytest.mark.parametrize(
    ("formula", "variables", "capacity"),
    [
        ("2 * fy - max(s)", {}, lambda old: 2 * old["fy"]),
        ("factor * fy - s", {"factor": 3}, lambda old: 3 * old["fy"]),
        ("fy - s", {"factor": None}, lambda old: old["fy"]),
        ("fy + extra - s", {"extra": normal(2)}, lambda old: old["fy"] + 2),
        ("fy - s", {"fy": normal(90)}, lambda old: 90),
        ("11 - s", {"fy": None}, lambda old: 11),
    ],
)
def test_reuse_outlasts_what_the_model_does_not_read(run, reused, formula, variables, capacity):
    made = [done.request.inputs for done in run().evaluations]
    margins = [done.values["g"] for done in reused(formula, variables)]
    assert margins == pytest.approx([capacity(old) - old["P"] for old in made])


def test_reuse_ends_with_a_change_to_what_the_model_reads(run, reused, tmp_path):
    run()
    assert reused(variables={"K": 2}) == reused(variables={"K": normal(1)}) == []
    (tmp_path / "model.py").write_text(MODEL + "\n")
    assert reused() == []
