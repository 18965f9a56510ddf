import math

import pytest

from reliability import Session, StudyError, analyze


def answers(requests):
    return {r.call: 3 - r.inputs["u1"] + 0.1 * r.inputs["u2"] ** 2 for r in requests}


@pytest.fixture
def by_hand(normal_study):
    study = normal_study("u1")
    del study["limit_state"]
    return study


def test_reopened_between_every_two_steps_equals_analyze(normal_study, tmp_path):
    def g(u1, u2):
        return 3 - u1 + 0.1 * u2**2

    study = normal_study(g, seed=3, batch_size=2)
    folder = Session(study, runs_folder=tmp_path).folder
    while requests := Session.open(folder).ask():
        Session.open(folder).tell(answers(requests[-1:]))
    result, expected = Session.open(folder).result, analyze(study)
    assert (result.status, result.pf) == ("converged", expected.pf)
    assert [e.request for e in result.evaluations] == [e.request for e in expected.evaluations]
    assert (folder / "result.json").exists()


def test_open_calls_stay_until_told(by_hand):
    session = Session(by_hand)
    first = session.ask()
    session.tell(answers(first[:2]))
    session.tell(answers(first[:2]))
    assert session.ask() == first[2:]
    assert session.result is None


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({1: 9.0}, "told before"),
        ({99: 1.0}, "never asked"),
        ({3: "1.0"}, "expected a number"),
        ({3: True}, "expected a number"),
        ({3: {"a": 1, "b": 2}}, "the limit state has g"),
    ],
)
def test_one_bad_result_records_none(by_hand, bad, message):
    session = Session(by_hand)
    session.ask()
    session.tell({1: 1.0})
    with pytest.raises(StudyError, match=message):
        session.tell({2: 1.0, **bad})
    assert session.ask()[0].call == 2


def test_failed_calls_are_asked_again_until_the_policy_changes(by_hand, tmp_path):
    session = Session(by_hand, runs_folder=tmp_path)
    first = session.ask()
    session.tell(answers(first) | {1: RuntimeError("specimen slipped"), 2: math.nan})
    again = session.ask()
    assert [(r.repeats, r.inputs) for r in again] == [(r.call, r.inputs) for r in first[:2]]
    session = Session.open(session.folder, on_error="skip")
    session.tell({request.call: math.nan for request in again})
    assert [request.repeats for request in session.ask()] == [None]


def test_two_sessions_on_one_run_lose_nothing(by_hand, tmp_path):
    one = Session(by_hand, runs_folder=tmp_path)
    asked = one.ask()
    other = Session.open(one.folder)
    one.tell({1: 1.0})
    other.tell({2: 2.0})
    assert Session.open(one.folder).ask() == asked[2:]


def test_method_on_g_itself_is_refused_by_name(by_hand):
    with pytest.raises(StudyError, match="form works on g itself"):
        Session(by_hand, method="form")
