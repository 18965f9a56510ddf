import math
import pickle

import numpy as np
import pytest
from scipy.special import ndtr

from reliability import Context, Decision, Estimate, Sample, Session, Study, StudyError, analyze
from reliability.core.protocols import Data
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare, read_parent, store
from reliability.questions.register import question_of
from reliability.questions.what_if.asking import changed_run
from reliability.questions.what_if.inheritance import inherited
from reliability.questions.what_if.origin import Origin
from reliability.run.query import Query
from reliability.run.review import Reading
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder
from reliability.study import System

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}


def covers(result, pf):
    return result.interval[0] < pf < result.interval[1]


def factor(result):
    return result.interval[1] / result.interval[0]


def test_a_small_change_costs_no_call_and_a_large_one_does_not_converge(rod):
    parent = analyze(rod.study(target_beta=3))
    near, far = (parent.what_if({"S.mean": load}) for load in (5.5, 2))
    assert (near.status, near.verdict, near.calls) == ("converged", "meets", 0)
    assert (far.status, far.verdict, far.calls) == ("unverified", "undecided", 0)
    assert len(rod.calls) == parent.calls == near.given_evaluations
    assert covers(near, rod.pf(load=5.5)) and covers(far, rod.pf(load=2))
    assert factor(far) > 2 * factor(near) >= 2 * factor(parent) * 0.999
    assert "3 standard deviations from where the surrogate was tested" in far.warnings[0]
    # What the first what-if inherited is not passed on, or small steps would go anywhere.
    assert near.what_if({"S.mean": 6}).status == "unverified"
    assert pickle.loads(pickle.dumps(near)) == near


@pytest.mark.statistical
def test_calls_find_a_kink_that_the_parent_never_came_near():
    study = {
        "variables": {"x": NORMAL, "y": NORMAL},
        "limit_state": {"python": lambda x, y: min(4 - x, 30 - 3 * y)},
    }
    parent, truth = analyze(study), ndtr(-4) + ndtr(-3)
    assert parent.what_if({"y.mean": 7}).status != "converged"
    paid = parent.what_if({"y.mean": 7}, max_calls=80)
    assert paid.status == "converged" and paid.pf == pytest.approx(truth, rel=0.1)


def test_allowed_calls_verify_the_answer_and_are_fewer_than_a_runs(rod):
    parent = analyze(rod.study())
    far = parent.what_if({"S.mean": 2}, max_calls=30)
    assert far.status == "converged" and covers(far, rod.pf(load=2))
    assert 0 < far.calls == len(rod.calls) - parent.calls < parent.calls
    assert (far.changes, far.parent) == ({"S.mean": 2}, None)


def test_any_element_of_an_array_counts_when_it_moves():
    study = {
        "variables": {"x": NORMAL | {"mean": "means", "size": 2}, "means": [0, 0]},
        "limit_state": {"python": lambda x: min(4 - x[0], 24 - 3 * x[1]), "inputs": ["x"]},
    }
    assert analyze(study).what_if({"means": [0, 7]}).status == "unverified"


def test_a_failure_region_beyond_every_call_is_not_vouched_for():
    points = np.array([[0.0, 0.0], [4.2, 0.0], [0.0, 1.0]])
    inputs = Study.load({"variables": {"x": NORMAL, "y": NORMAL}}).inputs
    context = Context(inputs, System(), Data(points, 4 - points[:, 0], points, ("g",), points[:0]))
    origin = Origin(parent=None, changes={}, shift=0, tested=((None, 4.0),), spread=0.05)

    def status(centre):
        sample = Sample(np.array([centre]), np.array([ndtr(-4)]), -np.ones(1), np.ones(1))
        estimate = Estimate(ndtr(-4), (ndtr(-4.01), ndtr(-3.99)), 0.01, sample)
        reading = Reading(
            Query(inputs, None, context.goal), context, None, estimate, Decision(0.05, True)
        )
        return inherited(origin, reading).decision.status

    assert (status([4.2, 0.0]), status([0.0, 4.2])) == ("converged", "unverified")


def test_a_value_far_between_those_of_a_sweep_is_not_vouched_for():
    study = {
        "variables": {"load": NORMAL, "place": 1},
        "limit_state": {"python": lambda load, place: 9 - place * (6 - place) - load},
        "sweep": {"place": [1, 5]},
    }
    answer = analyze(study).what_if({"place": 3})
    assert answer.status == "unverified" and "Pf is extrapolated" in answer.warnings[0]


@pytest.mark.parametrize("form", ["responses", "formula"])
def test_a_constant_of_the_formula_changes_for_free(rod, form):
    answer = analyze(rod.study(form)).what_if({"limit": 0.7})
    assert (answer.status, answer.calls) == ("converged", 0)
    assert covers(answer, rod.pf(limit=0.7))


@pytest.mark.parametrize("changes", [{"width": 1.1}, {"width": NORMAL}, {"S": 5}])
def test_a_constant_that_the_model_reads_is_not_free(rod, changes):
    parent = analyze(rod.study("responses"), max_calls=7)
    with pytest.raises(StudyError, match=f"The model reads {next(iter(changes))}, .* --max-calls"):
        parent.what_if(changes)


def test_with_calls_such_a_constant_starts_afresh(rod):
    answer = analyze(rod.study(), max_calls=7).what_if({"width": 1.1}, max_calls=40)
    assert (answer.status, answer.given_evaluations) == ("converged", 0)
    assert covers(answer, rod.pf(width=1.1))
    assert "7 of the 7 earlier calls no longer hold: the model reads width" in answer.warnings[0]


def test_an_unconverged_parent_vouches_for_nothing(rod):
    answer = analyze(rod.study(), max_calls=8).what_if({"S.mean": 5.1})
    assert answer.status == "unverified" and "No converged run" in answer.warnings[0]


def test_inputs_far_from_every_call_give_no_estimate(rod):
    answer = analyze(rod.study(), max_calls=7).what_if({"R.mean": 100, "S.mean": 95})
    assert (answer.status, answer.interval) == ("unverified", (0, 1))
    assert math.isnan(answer.pf) and "7 of the 7 earlier calls" in " ".join(answer.warnings)


@pytest.mark.statistical
def test_calls_without_a_value_still_count_as_failure():
    study = {
        "variables": {"x": NORMAL, "y": NORMAL},
        "limit_state": {"python": lambda x, y: math.nan if y > 2 else 5 - x, "on_error": "fail"},
        "max_calls": 40,
    }
    parent = analyze(study)
    answer = parent.what_if({"y.mean": 0.3})
    assert answer.given_evaluations == parent.calls
    assert covers(answer, ndtr(-1.7)) and answer.interval[0] > 1e-3


def test_a_sweep_is_asked_again_and_its_constant_is_free(rod):
    parent = analyze(rod.study(sweep={"width": [0.8, 1.2]}))
    for point in parent.what_if({"S.mean": 5.3}).curve:
        assert point["interval"][0] < rod.pf(width=point["value"], load=5.3) < point["interval"][1]
    between = parent.what_if({"width": 1.1})
    assert covers(between, rod.pf(width=1.1)) and len(rod.calls) == parent.calls
    assert parent.what_if({"width": 1.6}).status == "unverified"


def test_a_solution_is_rounded_up_for_free(rod):
    parent = analyze(rod.study(solve_for={"width": [0.5, 2]}, target_beta=4.2))
    rounded = parent.what_if({"width": 1.2})
    assert (rounded.solution, rounded.calls, rounded.status) == (None, 0, "converged")
    assert covers(rounded, rod.pf(width=1.2))
    stricter = parent.what_if({"target_beta": 4.3}).solution
    assert rod.beta(width=stricter["value"]) == pytest.approx(4.3, abs=0.04)
    moved = parent.what_if({"S.mean": 5.3}).solution
    assert rod.beta(width=moved["value"], load=5.3) == pytest.approx(4.2, abs=0.04)


def test_a_stored_run_needs_no_model_and_stays_as_it_was(rod, tmp_path):
    parent = analyze(rod.study("responses"), runs_folder=tmp_path)
    folder = RunFolder(tmp_path / parent.run_id)
    before = {path: path.read_bytes() for path in folder.path.rglob("*.*")}
    stored = read_parent(folder, with_model=False)
    start = changed_run(question_of(stored), stored.stored_result(), {"limit": 0.5}, 0)
    state = store(prepare(*start, manual=stored.manual), tmp_path)
    assert run_loop(state, Steps()).pf == parent.what_if({"limit": 0.5}).pf
    assert {path: path.read_bytes() for path in folder.path.rglob("*.*")} == before
    assert len(list(tmp_path.glob("*/result.json"))) == 3
    with pytest.raises(StudyError, match="cannot be imported by name"):
        read_parent(folder, with_model=True)


def test_what_cannot_be_asked_says_why(rod):
    with pytest.raises(StudyError, match="leaves no surrogate to ask"):
        analyze(rod.study(), method="form").what_if({"S.mean": 6})
    session = Session(rod.study("formula"), max_calls=7, audit=False)
    session.tell({one.call: one.inputs["R"] - 2 * one.inputs["S"] for one in session.ask()})
    with pytest.raises(StudyError, match="not those of the study's formula"):
        session.result.what_if({"limit": 1})
    with pytest.raises(StudyError, match="no model to call"):
        session.result.what_if({"limit": 1}, max_calls=5)
