"""The loop under a driver that keeps several calls under way, and ends them out of order."""

import numpy as np
import pytest
from scipy.special import ndtr

from reliability import Study
from reliability.drivers.opening import prepare, read_run, store
from reliability.questions.register import question_of
from reliability.run.evaluation import evaluate_point
from reliability.run.loop import Loop
from reliability.run.steps import Steps

WORKERS = 3


def drive(state):
    """Refill a worker whenever a call ends. Give the result, and the data after each call."""
    loop, under_way, seen = Loop(question_of(state), Steps()), {}, []
    random = np.random.default_rng(0)
    while True:
        while len(under_way) < WORKERS and (proposed := loop.propose(1, under_way)):
            under_way[proposed[0].call] = proposed[0]
        if not under_way:
            return loop.result, seen
        request = under_way.pop(random.choice(list(under_way)))
        loop.observe(evaluate_point(state.resources.models["high"], request))
        seen.append(state.context())


@pytest.fixture
def study(normal_study):
    study = normal_study(lambda u1, u2, limit: np.exp(limit / 3) - np.exp((u1 + u2) / 18**0.5))
    study["variables"]["limit"] = 3
    return study


def test_calls_may_end_in_any_order(study, tmp_path):
    state = store(prepare(Study.load(study, audit=10)), tmp_path)
    result, contexts = drive(state)
    assert result.status == "converged"
    assert result.pf == pytest.approx(ndtr(-3), rel=0.1)
    assert (result.audit["calls"], state.ledger.pending) == (10, [])
    assert len({done.request.point for done in result.evaluations}) == result.calls

    order = contexts[-1].data.calls
    assert list(order) != sorted(order)
    last_of_each = {context.iteration: context.data.calls for context in contexts}
    assert all(calls == order[: len(calls)] for calls in last_of_each.values())
    assert any(context.iteration > 2 and context.pending for context in contexts)
    assert read_run(state.folder).context().data.calls == order


def test_the_budget_counts_the_calls_under_way(study):
    result, _ = drive(prepare(Study.load(study, max_calls=8)))
    assert (result.status, result.calls) == ("budget_exhausted", 8)


def test_a_question_with_several_queries_takes_them_too(study):
    result, _ = drive(prepare(Study.load(study | {"sweep": {"limit": [2.8, 3]}})))
    assert result.status == "converged"
    assert [point["pf"] for point in result.curve] == pytest.approx(ndtr([-2.8, -3]), rel=0.1)
