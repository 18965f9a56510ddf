"""Audits by calls of a model."""

import json
from dataclasses import replace

import pytest
from scipy.special import ndtr, ndtri

from reliability import Session, Study, StudyError, analyze
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, reopen
from reliability.questions.audit.records import audit_is_open
from reliability.questions.audit.stored import audit_of_stored_run
from reliability.questions.register import question_of
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder

PF = float(ndtr(-3))


class Model:
    """g = beta - u1. Change ``beta`` after a run, and its surrogate is wrong."""

    def __init__(self):
        self.beta, self.calls, self.fault = 3.0, [], lambda u1: None

    def __call__(self, u1, u2):
        self.fault(u1)
        self.calls.append((u1, u2))
        return self.beta - u1


@pytest.fixture
def model():
    return Model()


@pytest.fixture
def stored(model, normal_study, tmp_path):
    class Stored:
        def run(self, limit_state=None, **settings):
            self.study = normal_study(model, **settings)
            self.study["limit_state"] |= limit_state or {}
            return analyze(self.study, runs_folder=tmp_path / "runs")

        def reopen(self, **changes):
            (path,) = (tmp_path / "runs").iterdir()
            return reopen(RunFolder(path), study=Study.load(self.study), **changes)

        def audit(self, calls):
            state = self.reopen(keep_result=True)
            return run_loop(state, Steps(), audit=audit_of_stored_run(question_of(state), calls))

        def resume(self, **changes):
            return run_loop(self.reopen(**changes), Steps())

    return Stored()


@pytest.mark.parametrize("method", ["auto", "ak-mcs", "sbalq"])
def test_an_audit_adds_its_calls_and_leaves_the_result(method, model, normal_study):
    study = normal_study(model, method=method, max_calls=40, target_pf=3e-3)
    alone = analyze(study)
    result = analyze(study, audit=100)
    assert len(model.calls) == 2 * alone.calls + 100
    assert result.to_dict() | {"audit": None} == alone.to_dict()
    audit = result.audit
    assert (audit["calls"], audit["agrees"], audit["surrogate_pf"]) == (100, True, alone.pf)
    assert audit["interval"][0] < PF < audit["interval"][1] < 2 * PF
    assert json.loads(json.dumps(result.to_dict()))["audit"] == audit


@pytest.mark.parametrize(("factor", "verdict"), [(2, "fails"), (0.5, "undecided")])
def test_a_contradicted_result_does_not_meet_its_target(factor, verdict, model, stored):
    before = stored.run(target_pf=1.2 * PF)
    model.beta = -ndtri(factor * PF)
    result = stored.audit(200)
    assert (before.verdict, result.verdict, result.pf) == ("meets", verdict, before.pf)
    assert result.audit["pf"] == pytest.approx(factor * PF, rel=0.15)
    assert result.is_contradicted and f"rareflow resume {result.run_id}" in result.warnings[-1]
    assert stored.audit(200) == stored.audit(None) == result


def test_resume_learns_from_a_contradicting_audit_which_then_no_longer_vouches(tmp_path):
    # In one input, so that the data of the first run say nothing of the other tail.
    (tmp_path / "model.py").write_text("def g(u):\n    return min(3 - u, 30 + 10 * u)\n")
    study = {
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_state": {"python": f"{tmp_path}/model.py:g"},
        "method": {"name": "ak-mcs", "design": {"size": 4}},
        "data": tmp_path / "data.csv",
    }
    study["data"].write_text("u,g\n" + "".join(f"{u},{3 - u}\n" for u in (-2, -1, 0, 1, 2, 3, 4)))
    first = analyze(study, runs_folder=tmp_path / "runs")
    folder = RunFolder(tmp_path / "runs" / first.run_id)
    state = reopen(folder, keep_result=True)
    assert run_loop(
        state, Steps(), audit=audit_of_stored_run(question_of(state), 100)
    ).is_contradicted

    result = run_loop(reopen(folder), Steps())
    assert first.pf == pytest.approx(PF, rel=0.15)
    assert result.pf == pytest.approx(2 * PF, rel=0.15)
    assert (result.status, result.audit) == ("converged", None)
    assert result.given_evaluations == first.given_evaluations + 100

    state = reopen(folder, keep_result=True)
    again = run_loop(state, Steps(), audit=audit_of_stored_run(question_of(state), 50))
    assert (again.audit["calls"], again.audit["agrees"]) == (50, True)


def test_a_surrogate_that_cannot_learn_from_its_audit_does_not_meet_the_target(known, normal_study):
    method = {"name": "ak-mcs", "design": {"size": 3}}
    study = normal_study(lambda u1: 3 - abs(u1), 1, method=method, target_pf=1.3 * PF)
    stubborn = Steps(fit=lambda state, context: known(lambda points: 3 - points[:, 0]))
    state = prepare(Study.load(study))
    assert run_loop(state, stubborn).verdict == "meets"
    audited = replace(state, study=Study.load(study, audit=200))
    assert run_loop(audited, stubborn).is_contradicted
    result = run_loop(state, stubborn)
    assert (result.status, result.audit, result.verdict) == ("converged", None, "undecided")
    assert "still predicts safety" in result.warnings[-2]
    assert "still at odds" in result.warnings[-1]


def test_resume_keeps_an_audit_that_agrees(model, stored):
    result = stored.run(audit=40)
    assert stored.resume().to_dict() == result.to_dict()
    assert len(model.calls) == result.calls + 40


def test_a_larger_budget_learns_from_the_audit_and_makes_a_fresh_one(model, stored):
    assert stored.run(audit=20, max_calls=7).status == "budget_exhausted"
    result = stored.resume(max_calls=40)
    assert (result.status, result.given_evaluations, result.audit["calls"]) == ("converged", 20, 20)
    assert len(set(model.calls)) == result.calls + 40


def test_more_calls_add_to_the_audit(model, stored):
    run = stored.run()
    first, second = stored.audit(50).audit, stored.audit(200).audit
    assert len(model.calls) == len(set(model.calls)) == run.calls + 200
    assert first["interval"][0] < second["interval"][0] < PF
    assert PF < second["interval"][1] < first["interval"][1]
    with pytest.raises(StudyError, match="has begun 200 already"):
        stored.audit(50)


def test_an_interrupted_audit_ends_as_an_unbroken_one(model, stored):
    def interrupt(u1):
        if len(model.calls) == 35:
            raise KeyboardInterrupt

    model.fault = interrupt
    with pytest.raises(KeyboardInterrupt):
        stored.run(audit=50)
    with pytest.raises(StudyError, match="has not ended"):
        stored.audit(50)
    assert audit_is_open(stored.reopen().journal)
    model.fault = lambda u1: None
    result = stored.resume()
    assert len(model.calls) == len(set(model.calls)) == result.calls + 50
    assert result.audit == analyze(stored.study).audit


@pytest.mark.parametrize("on_error", ["stop", "skip", "fail", "safe"])
def test_calls_without_a_value_follow_on_error(on_error, model, stored):
    def diverge(u1):
        if 2.8 < u1 < 3.2:
            raise RuntimeError("diverged")

    stored.run({"on_error": on_error}, target_pf=1.3 * PF)
    model.fault = diverge
    result = stored.audit(200)
    audit, least, most = result.audit, ndtr(-3.2), ndtr(-2.8)
    assert audit["pf"] == pytest.approx({"fail": most, "safe": least}.get(on_error, PF), rel=0.15)
    assert (audit["interval"][0] < least and most < audit["interval"][1]) == audit["agrees"]
    assert audit["agrees"] == (on_error in ("stop", "skip"))
    assert result.verdict != "meets" and result.failed_calls == 0
    told = f"{audit['failed_calls']} of the audit's 200 calls gave no value"
    assert any(told in line and "diverged" in line for line in result.warnings)


def test_a_failed_call_is_retried(model, stored):
    tried = set()

    def fail_at_first(u1):
        if u1 not in tried:
            tried.add(u1)
            raise RuntimeError("no licence")

    stored.run({"retries": 1})
    model.fault = fail_at_first
    audit = stored.audit(60).audit
    assert (audit["calls"], audit["failed_calls"]) == (120, 60)
    assert audit["interval"][0] < PF < audit["interval"][1] < 2 * PF


def test_the_calls_are_of_high_fidelity(model, normal_study):
    low = {"expression": "2.5 - u1", "cost": 0.1}
    result = analyze(normal_study(model, low_fidelity=low, audit=30, max_calls=20))
    assert len(model.calls) == result.calls + 30
    assert result.cost == pytest.approx(result.calls + 0.1 * result.low_fidelity_calls)


def test_ask_and_tell_give_the_same_audit(model, normal_study):
    study = normal_study(model, audit=30)
    session = Session(study)
    while asked := session.ask():
        session.tell({one.call: model(**one.inputs) for one in asked})
    assert session.result == analyze(study)
    assert session.result.audit["calls"] == 30


@pytest.mark.parametrize("method", ["mcs", "subset", "form"])
def test_a_method_on_g_itself_is_refused(method, model, stored):
    with pytest.raises(StudyError, match="no surrogate to audit"):
        stored.run(method=method, audit=100)
    assert model.calls == []
    stored.run(method=method, max_calls=10_000)
    with pytest.raises(StudyError, match="no surrogate to audit"):
        stored.audit(100)


@pytest.mark.parametrize("value", [True, 0, 1, -5, 2.5, "many", [3]])
def test_a_bad_setting_is_refused(value, normal_study):
    with pytest.raises(StudyError, match="audit: expected a number of calls"):
        Study.load(normal_study("3 - u1", audit=value))


def test_an_unset_audit_is_not_stored(normal_study):
    stored = {
        value: Study.load(normal_study("u1", audit=value)).to_mapping()
        for value in (None, False, 9)
    }
    assert "audit" not in stored[None]
    assert Study.load(stored[False]).audit is False and Study.load(stored[9]).audit == 9
