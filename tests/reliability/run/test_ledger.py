"""The ledger, on journals written by hand."""

import pytest

from reliability import Study, StudyError
from reliability.core.protocols import Purpose
from reliability.drivers.opening import prepare
from reliability.questions.audit.records import AuditPlan
from reliability.storage.records import Evaluation, Plan, Request


def request(call, iteration=0):
    return Request(call=call, iteration=iteration, inputs={"u1": call}, point=(call,))


@pytest.fixture
def new_state(normal_study):
    def build(**limit_state):
        study = normal_study(
            lambda u1: 3 - u1, 1, max_calls=6, method={"name": "ak-mcs", "design": {"size": 4}}
        )
        study["limit_state"] |= limit_state
        state = prepare(Study.load(study))
        state.journal.append(Plan(iteration=0, requests=[request(call) for call in (1, 2, 3, 4)]))
        return state

    return build


def end(ledger, call, g=1.0):
    outcome = {"error": "crashed"} if g is None else {"values": {"g": g}}
    ledger.enter(Evaluation(request=ledger.calls[call - 1].request, **outcome))


def test_each_call_has_one_state_and_a_planned_one_counts_against_the_budget(new_state):
    ledger = new_state().ledger
    end(ledger, 4)
    end(ledger, 1, None)
    with ledger.running_call(request(2)):
        assert [call.state for call in ledger.calls] == ["failed", "running", "planned", "done"]
        assert ledger.running == [2]
    assert (ledger.running, ledger.pending) == ([], [request(2), request(3)])
    assert (ledger.spent, ledger.calls_left) == (2, 2)


def test_a_retry_keeps_its_purpose_and_stays_within_the_budget(new_state):
    state = new_state(retries=5)
    state.journal.append(Plan(iteration=1, requests=[request(5, 1)], purposes={5: Purpose.PROBE}))
    end(state.ledger, 5, None)
    assert state.ledger.retry()
    assert [call.purpose for call in state.ledger.calls[3:]] == ["initial design", "probe", "probe"]
    assert state.ledger.calls[-1].first_id == 5
    end(state.ledger, 6, None)
    assert not state.ledger.retry()


def test_an_audits_calls_are_retried_alike_but_neither_spend_the_budget_nor_stop_the_run(new_state):
    state = new_state(retries=1, on_error="stop")
    draws = {"weights": [1] * 3, "depths": [0] * 3, "layers": [], "pool_cov": 0, "resolution": 0}
    requests = [request(call, 1) for call in (5, 6, 7)]
    state.journal.append(AuditPlan(iteration=1, requests=requests, **draws))
    ledger = state.ledger
    end(ledger, 7, None)
    assert ledger.retry()
    end(ledger, 8, None)
    assert (ledger.retry(), ledger.stopping, ledger.calls_left) == (False, [], 2)

    end(ledger, 1, None)
    assert (ledger.stopping, ledger.retry()) == ([], True)
    end(ledger, 9, None)
    assert [call.first_id for call in ledger.stopping] == [1]


def test_a_call_that_was_never_planned_is_damage(new_state):
    state = new_state()
    state.journal.append(Evaluation(request=request(9), values={"g": 1}))
    with pytest.raises(StudyError, match="lost the plan of call 9"):
        state.context()
