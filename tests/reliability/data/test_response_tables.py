"""Responses through `data`, `ask` and `tell`."""

import csv
import io

import numpy as np
import pytest

from reliability import Session, Study, StudyError, analyze
from reliability.data.prior import read_prior_evaluations
from reliability.data.rows import known_components, read_rows
from reliability.drivers.asked import asked_table
from reliability.drivers.by_hand import record_rows, reopen_manual
from reliability.drivers.opening import prepare
from reliability.run.planning import initial_design
from reliability.storage.run_folder import RunFolder
from tracking.record.tables import batch_table

VARIABLES = {
    "fy": {"distribution": "normal", "mean": 20, "std": 1},
    "P": {"distribution": "normal", "mean": 5, "std": 1},
}
FORMULA = "fy - max(abs(s)) - tip"
BY_HAND = {"inputs": ["P"], "outputs": ["s", "tip"], "expression": FORMULA}
SOLVER = {"command": ["true"], "outputs": {"tip": {"key": "tip"}}, "expression": "fy - tip"}


def study(limit_state=BY_HAND, **settings):
    return {"variables": VARIABLES, "limit_state": limit_state, **settings}


def bars(P):
    return {"s": [P, -2 * P], "tip": P}


@pytest.fixture
def given(tmp_path):
    def read(text, limit_state=BY_HAND, **settings):
        (path := tmp_path / "runs.csv").write_text(text)
        (record,) = read_prior_evaluations(Study.load(study(limit_state, data=path, **settings)))
        return [(*e.request.inputs.values(), e.outputs, e.values) for e in record.evaluations]

    return read


def test_rows_of_responses_and_rows_of_g(given):
    rows = given(
        "P,fy,S[1],s[0],tip,g\n4,21,-8,4,1,\n5,,,3,2,\n6,19,,,,7\n7,20,nan,1,1,\n4,22,-8,4,1,13\n"
    )
    assert rows == [
        (21, 4, {"s": [4, -8], "tip": 1}, {"g": 12}),
        (20, 5, {"s": [3], "tip": 2}, {"g": 15}),
        (19, 6, {}, {"g": 7}),
        (20, 7, {}, None),
    ]


def test_a_g_near_zero_agrees_with_rounded_responses(given):
    ((*_, values),) = given("P,fy,s[0],tip,g\n4,20,19.00,1.000,0.0012\n")
    assert values == {"g": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("P,s[0],s[1],tip\n4,,1,1\n", r"line 2: s\[0\] is empty"),
        ("P,s[1],s[2],tip\n4,1,1,1\n", r"no column s\[0\]"),
        ("P,s,s[0],tip\n4,1,1,1\n", "as a number and as an array"),
        ("P,s[0]\n4,1\n", "line 2: no value for tip"),
        ("P,s[0],tip\n4,1 MPa,1\n", r"line 2: s\[0\]: '1 MPa' is not a number"),
        ("P,g\n4,1\n", "line 2: no value for fy"),
        ("fy,s[0],tip\n20,1,1\n", "no column for P"),
        ("P,stress\n4,1\n", r"Or give the responses \(s, tip\)"),
        ("P,fy,s[0],tip,g\n4,20,1,1,17\n", "the responses give 18"),
        ("P,fy,s[0],tip\n4,20,1,1\n4,21,2,1\n", "line 3: the same point"),
    ],
)
def test_doubt_is_refused(given, text, message):
    with pytest.raises(StudyError, match=message):
        given(text)


def test_a_table_for_a_solver_of_numbers_means_what_it_always_did(given, caplog):
    assert given("P,fy,tip\n4,20,3\n", SOLVER) == [(20, 4, {"tip": 3}, {"g": 17})]
    for note in ("3 mm", "3000"):
        assert given(f"P,fy,tip,g\n4,20,{note},17\n", SOLVER) == [(20, 4, {}, {"g": 17})]
    assert caplog.text.count("its responses are not") == 2
    component = SOLVER | {"expression": {"tip": "fy - tip"}}
    assert given("P,fy,tip\n4,20,3\n", component) == [(20, 4, {}, {"tip": 3})]
    assert given("P,fy,tip,g.tip\n4,20,3,17\n", component) == [(20, 4, {"tip": 3}, {"tip": 17})]


def test_each_fidelity_has_its_own_responses(given):
    low = {"inputs": ["P"], "expression": "fy - rough", "cost": 0.1}
    rows = given("P,fidelity,s[0],tip,rough\n4,high,1,2,\n4,low,,,5\n", low_fidelity=low)
    assert [values for *_, values in rows] == [{"g": 17}, {"g": 15}]


def test_an_array_of_margins(given):
    assert given("P,fy,g[0],g[1]\n4,20,3,2\n", {}) == [(20, 4, {"g": [3, 2]}, {"g": 2})]


@pytest.mark.parametrize(("length", "kept"), [(3, True), (500, False)])
def test_the_batch_table_reads_back(given, length, kept):
    def model(P):
        return {"s": np.linspace(0, P, length + int(P > 5)), "error": P / 7}

    limit_state = {"python": model, "expression": {"s": "fy - s - error"}}
    state = prepare(Study.load(study(limit_state)))
    made = analyze(study(limit_state), max_calls=len(initial_design(state).points)).evaluations
    table = batch_table(made, state)
    assert "error_" in table
    assert given(table, limit_state) == [
        (*e.request.inputs.values(), e.outputs if kept else {}, e.values) for e in made
    ]


def test_a_session_equals_analyze(tmp_path):
    whole = study({"python": bars, "expression": FORMULA}, max_calls=8)
    folder = Session(whole, runs_folder=tmp_path).folder
    while points := Session.open(folder).ask():
        Session.open(folder).tell({point.call: bars(point.inputs["P"]) for point in points})
    told, expected = Session.open(folder).result, analyze(whole)
    assert told.pf == expected.pf
    assert [e.outputs for e in told.evaluations] == [e.outputs for e in expected.evaluations]


@pytest.mark.parametrize(
    ("result", "message"),
    [
        ({"s": [1, 2]}, "no value for tip"),
        ({"s": [[1, 2], [3, 4]], "tip": 1}, "1-D array"),
        ({"s": [1, 2], "tip": [1, 2, 3]}, None),
        ({"s": [1, 2], "tip": 1, "fy": 1}, "also a variable"),
    ],
)
def test_a_session_checks_what_it_is_told(result, message):
    session = Session(study())
    session.ask()
    if message is None:
        session.tell({1: result, 2: 0.5})
        with pytest.raises(StudyError, match="told before"):
            session.tell({1: result | {"s": [0, 2]}})
    else:
        with pytest.raises(StudyError, match=message):
            session.tell({2: 0.5, 1: result})
        assert len(session.ask()) > 1 and session.ask()[1].call == 2


def test_the_asked_table_grows_with_the_arrays(tmp_path):
    session = Session(study(), runs_folder=tmp_path)
    first = session.ask()[0]
    with reopen_manual(RunFolder(session.folder)) as (state, _):

        def header():
            return next(csv.reader(io.StringIO(asked_table(state.study, state.ledger))))

        assert header() == ["call", "fy", "P", "s", "tip", "g"]
        (path := tmp_path / "told.csv").write_text(f"P,s[0],s[1],tip\n{first.inputs['P']},1,-3,2\n")
        record_rows(
            state, read_rows(path, state.study, known_components(state.study), by_call=True)
        )
        assert header() == ["call", "fy", "P", "s[0]", "s[1]", "tip", "g"]
        assert state.ledger.evaluations()[0].values == {"g": first.inputs["fy"] - 5}
