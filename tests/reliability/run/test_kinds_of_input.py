"""Every kind of variable through the methods, the tables, reuse, the audit and saved surrogates."""

import csv
import inspect
import io
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reliability import Session, Study, StudyError, analyze, load_surrogate
from reliability.data.prior import read_prior_evaluations
from reliability.data.rows import read_rows
from reliability.drivers.asked import asked_table
from reliability.drivers.opening import prepare, store
from reliability.drivers.told import new_evaluations
from reliability.run.planning import initial_design
from tracking.record.tables import batch_table

ROOT = Path(__file__).parents[3]
PROBLEMS = runpy.run_path(ROOT / "tests" / "benchmarks" / "kinds_of_input.py")["PROBLEMS"]
NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
FIELD = NORMAL | {"size": 12, "autocorrelation": {"model": "gaussian", "length": 20}}
BOLTS = {"distribution": "discrete", "values": [3, 2, 0], "probabilities": [0.9, 0.09, 0.01]}
MIXED = {
    "n": BOLTS,
    "A": {"distribution": "gumbel", "mean": 1, "std": 0.2, "occurs": 0.1, "unit": "kN"},
    "T": NORMAL | {"mean": "A", "std": 0.5},
    "E": FIELD,
    "t": {"value": list(range(12)), "unit": "m"},
}


def margin(n, A, T, E, t):
    return n - A - T - 0.3 * E.mean() + t[0]


def mixed(**keys):
    return {"variables": MIXED, "limit_state": {"python": margin}, **keys}


@pytest.fixture(scope="module")
def reference():
    """Given n and A, g is normal."""
    distances = np.subtract.outer(range(12), range(12))
    std = np.sqrt(0.25 + 0.09 * np.exp(-((distances / 20) ** 2)).mean())
    scale = 0.2 * np.sqrt(6) / np.pi
    loads = stats.gumbel_r.ppf(np.arange(0.5, 20_000) / 20_000, 1 - np.euler_gamma * scale, scale)
    levels = np.array(BOLTS["values"])
    struck = stats.norm.sf((levels[:, None] - 2 * loads) / std).mean(1)
    return BOLTS["probabilities"] @ (0.9 * stats.norm.sf(levels / std) + 0.1 * struck)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mixed")
    (folder / "model.py").write_text(inspect.getsource(margin))
    study = mixed(limit_state={"python": f"{folder}/model.py:margin"})
    return study, folder, analyze(study, runs_folder=folder)


def test_auto(run, reference):
    result = run[2]
    assert result.status == "converged"
    assert result.pf == pytest.approx(reference, rel=0.1)
    assert list(result.importance) == ["n", "A", "T", "E"]
    assert len(result.to_dict()["failure_points"][0]["inputs"]["E"]) == 12


@pytest.mark.parametrize("method", ["mcs", "subset"])
def test_methods_on_g_itself(method, reference):
    formula = {"expression": "n - A - T - 0.3 * mean(E) + t[0]"}
    result = analyze(mixed(limit_state=formula), method=method)
    assert result.pf == pytest.approx(reference, rel=0.15)


@pytest.mark.parametrize(
    "method", ["sbalq", "pbalc1", "palx", "acelm-pmc", "asvr-mcs", "ak-mcs", "mf-kriging", "mf-gp"]
)
def test_the_surrogates_of_the_papers_see_physical_values(method, tmp_path):
    study = mixed(low_fidelity={"expression": "n - A - T", "cost": 0.1}, method=method)
    size = len(initial_design(prepare(Study.load(study))).points)
    result = analyze(study, max_calls=size + 1, runs_folder=tmp_path)
    assert result.calls == size + 1 and 0 <= result.pf < 1
    surrogate = load_surrogate(max((tmp_path / result.run_id / "surrogates").iterdir()))
    same_values = np.zeros((2, surrogate.inputs.dimension))
    same_values[1, :2] = 0.9, -2
    first, second = surrogate.predictor.predict(same_values)[0]
    assert first == pytest.approx(second)


def test_form_takes_a_field_and_a_condition_but_no_jump():
    with pytest.raises(StudyError, match="form follows the slope of g, and n is discrete"):
        analyze(mixed(), method="form")
    variables = {"E": FIELD, "T": NORMAL | {"mean": "E[0]"}}
    result = analyze(
        {"variables": variables, "limit_state": {"expression": "4 - T"}}, method="form"
    )
    assert result.beta == pytest.approx(4 / 2**0.5, rel=1e-4)


def test_ask_and_tell_gives_the_same_run_through_its_journal(run, tmp_path):
    session = Session(run[0], runs_folder=tmp_path)
    for _ in range(3):
        points = session.ask()
        session.tell({one.call: margin(**one.inputs, t=[0]) for one in points})
        session = Session.open(session.folder)
    assert points[-1] == run[2].evaluations[points[-1].call - 1].request


def test_the_asked_table_is_told_back_by_its_inputs(run, tmp_path):
    state = Session(run[0])
    state.ask()
    study, journal = state._state.study, state._state.ledger
    table = pd.read_csv(io.StringIO(asked_table(study, journal)))
    assert list(table) == ["call", "n", "A", "T", *(f"E[{at}]" for at in range(12)), "g"]
    table.drop(columns="call").round(6).assign(g=table["call"]).to_csv(tmp_path / "told.csv")
    told = new_evaluations(
        read_rows(tmp_path / "told.csv", study, {}, by_call=True), study, journal
    )
    assert [done.values["g"] for done in told] == [done.request.call for done in told] != []


def test_a_batch_table_serves_as_data(run, tmp_path):
    study, _, result = run
    text = batch_table(result.evaluations, prepare(Study.load(study)))
    rows = list(csv.DictReader(io.StringIO(text)))

    def read(frame):
        return read_prior_evaluations(Study.load(study | {"data": frame}))[0].evaluations

    frame = pd.DataFrame(rows)
    assert [done.request.inputs for done in read(frame)] == [
        done.request.inputs for done in result.evaluations
    ]
    for changed, message in [
        (frame.assign(n=2.5), "n = 2.5 is outside its distribution: it is none of its values"),
        (frame.assign(**{"E[3]": 5}), "E is .* rougher than the terms kept"),
        (frame.assign(**{"t[3]": 5}), r"t\[3\] is 5.0, but 3.0"),
        (frame.drop(columns="E[11]"), "11 columns for E, which has 12"),
        (frame.rename(columns={"A": "A [MN]"}), "A is in 'MN' here, but in 'kN'"),
        (frame.rename(columns={"t[1]": "t[1] (ft)"}), "is in 'ft' here"),
    ]:
        with pytest.raises(StudyError, match=message):
            read(changed)


def test_reuse_heeds_values_and_sizes_but_no_labels(run):
    study, folder, result = run

    def reused(**variables):
        changed = study | {"variables": MIXED | variables, "reuse": True}
        return len(store(prepare(Study.load(changed)), folder).journal.prior)

    assert reused(t=list(range(12)), E=FIELD | {"unit": "GPa"}) == result.calls
    assert reused(t={"value": list(range(1, 13)), "unit": "m"}) == 0
    assert reused(E=FIELD | {"size": 13}) == 0
    at_three = sum(done.request.inputs["n"] == 3 for done in result.evaluations)
    assert reused(n=BOLTS | {"values": [3, 4, 5]}) == at_three


def test_reuse_leaves_calls_whose_field_the_new_terms_miss(run):
    study, folder, result = run
    longer = FIELD | {"autocorrelation": {"model": "gaussian", "length": 60}}
    changed = Study.load(study | {"variables": MIXED | {"E": longer}, "reuse": True})
    prior = store(prepare(changed), folder).journal.prior
    assert 0 < len(prior) < result.calls
    for done in prior:
        again = changed.inputs.named(changed.inputs.to_physical([done.request.point])[0])
        assert again["E"] == pytest.approx(done.request.inputs["E"], abs=0.02)


def rare_between(probabilities, **keys):
    levels = {"distribution": "discrete", "values": [1, 2, 3], "probabilities": probabilities}
    formula = {"expression": "where(n == 2, -1, 4.5) - S"}
    return {"variables": {"n": levels, "S": NORMAL}, "limit_state": formula, **keys}


def test_only_mcs_takes_a_correlated_level_that_is_a_sliver():
    study = rare_between([0.5, 5e-5, 0.49995], correlation=[["n", "S", 0.2]])
    for method in ("auto", "subset"):
        with pytest.raises(StudyError, match="n = 2 is a rare value between common ones"):
            analyze(study, method=method)
    prepare(Study.load(study | {"method": "mcs"}))
    prepare(Study.load(rare_between([5e-5, 0.5, 0.49995], correlation=[["n", "S", 0.2]])))
    unjoined = prepare(Study.load(study | {"correlation": [["n", "S", 0]]}))
    assert 2 in unjoined.study.inputs.to_physical([[-5, 0], [5, 0]])[:, 0]


@pytest.mark.parametrize(("rare", "warns"), [(5e-5, True), (0.01, False), (1e-9, False)])
def test_subset_warns_of_a_level_that_it_may_miss(rare, warns):
    result = analyze(rare_between([0.5, rare, 0.5 - rare]), method="subset")
    assert any("n has a level of probability" in text for text in result.warnings) == warns


def test_frozen_distributions_with_an_open_side_or_a_table():
    half, table = stats.truncnorm(0, np.inf, 1, 2), stats.rv_discrete(values=([1, 4], [0.9, 0.1]))
    study = Study.load({"variables": {"X": half, "n": table}, "limit_state": {"expression": "X-n"}})
    assert study.inputs.means == pytest.approx([half.mean(), 1.3])
    assert study.inputs.stds == pytest.approx([half.std(), 0.9])


def test_the_saved_surrogate_takes_an_array_in_either_form(run):
    _, folder, result = run
    surrogate = load_surrogate(max((folder / result.run_id / "surrogates").iterdir()))
    numbers, field = {"n": [0, 2], "A": [0, 1.1], "T": 0.5}, np.full((2, 12), 0.5)
    flat = {f"E[{at}]": 0.5 for at in range(12)}
    for columns in (
        numbers | {"E": field},
        pd.DataFrame(numbers | {"E": list(field)}),
        numbers | flat,
    ):
        assert surrogate.predict(columns)[0] == pytest.approx([-0.65, 0.25], abs=0.05)
    with pytest.raises(StudyError, match="E has 12 elements"):
        surrogate.predict(numbers | {"E": field.T})


@pytest.mark.parametrize("name", ["impact", "odd_level", "two_counts"])
@pytest.mark.statistical
def test_rare_levels(name):
    variables, function, reference = PROBLEMS[name]()
    result = analyze({"variables": variables, "limit_state": {"python": function}})
    assert result.status == "converged"
    assert result.pf == pytest.approx(reference, rel=0.1)
    assert len({tuple(done.request.inputs.values()) for done in result.evaluations}) == result.calls


@pytest.mark.parametrize(("values", "chances"), [([3, 2], [0.99, 0.01]), list(BOLTS.values())[1:]])
def test_a_model_of_few_points_is_called_once_at_each_even_by_the_audit(values, chances):
    calls = []

    def responses(n):
        calls.append(n)
        return {"R": 1 + n}

    study = {
        "variables": {"n": BOLTS | {"values": values, "probabilities": chances}, "S": NORMAL},
        "limit_state": {"python": responses, "expression": "R - S"},
    }
    result, reference = analyze(study, audit=200), chances @ stats.norm.sf(1 + np.array(values))
    assert sorted(calls) == sorted(values) and result.status == "converged"
    assert [result.pf, result.audit["pf"]] == pytest.approx([reference] * 2, rel=0.1)
    assert result.audit["agrees"] and result.audit["calls"] == 0
    with pytest.raises(StudyError, match="reads only discrete variables"):
        analyze(study, method="sbalq")


@pytest.mark.statistical
def test_the_degrading_member():
    """Given the capacities, the years are independent."""
    random, count = np.random.default_rng(0), 100_000
    spreads = np.sqrt(np.log1p(np.array([0.08, 0.3]) ** 2))
    new = 420 * np.exp(spreads[0] * (random.standard_normal((count, 1)) + 1.6449))
    rate = 0.03 * np.exp(spreads[1] * random.standard_normal((count, 1)) - spreads[1] ** 2 / 2)
    age = np.logaddexp(0, np.arange(1, 51) - random.triangular(5, 12, 25, (count, 1)))
    scale = 18 * np.sqrt(6) / np.pi
    hazard = np.exp((150 - np.euler_gamma * scale - new * np.exp(-rate * np.sqrt(age))) / scale)
    result = analyze(ROOT / "configs" / "degrading-member.yaml")
    assert result.status == "converged" and result.calls < 40
    assert result.pf == pytest.approx(-np.expm1(-hazard.sum(1)).mean(), rel=0.1)
