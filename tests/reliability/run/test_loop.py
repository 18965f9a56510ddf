import json
import threading
from dataclasses import replace

import pytest
from scipy.stats import norm

from reliability import Study, StudyError, analyze
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import open_journal, prepare, store
from reliability.run.observer import Observer
from reliability.run.steps import Steps
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation

CURVED = "3 - u1 + 0.1 * u2**2"


def points(result):
    return [done.request.point for done in result.evaluations]


def test_rare_event_with_default_settings(normal_study, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = analyze(normal_study("5.5 - (u1 + u2) / sqrt(2)"))
    assert result.status == "converged"
    assert result.pf == pytest.approx(norm.sf(5.5), rel=0.1)
    assert result.beta == pytest.approx(5.5, abs=0.02)
    assert result.run_id is None
    assert not list(tmp_path.iterdir())


def test_budget_is_never_exceeded(normal_study):
    result = analyze(normal_study("3 - u1 + sin(3 * u2)"), batch_size=4, max_calls=13)
    assert (result.status, result.calls) == ("budget_exhausted", 13)
    assert "max_calls" in result.warnings[0]


def test_certain_failure_asks_to_check_the_sign(normal_study):
    result = analyze(normal_study("u1 - 50", 1))
    assert result.pf == pytest.approx(1, abs=0.02)
    assert any("sign" in warning for warning in result.warnings)


@pytest.mark.parametrize("expression", ["1 + u1**2", "2 + 0 * u1"])
def test_no_failure_is_a_status_with_a_bound(normal_study, expression):
    result = analyze(normal_study(expression, 1))
    assert (result.status, result.pf) == ("no_failure_found", 0)
    assert 0 < result.interval[1] < 1e-6
    assert "assumes" in result.warnings[0]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beta"] is None


def test_a_batch_runs_at_once(normal_study):
    both_here = threading.Barrier(2, timeout=20)

    def g(u1, u2):
        both_here.wait()
        return 3 - u1

    result = analyze(normal_study(g), method="sbalq", batch_size=2, max_calls=12)
    assert (result.calls, result.failed_calls) == (12, 0)


def test_each_call_is_on_disk_before_the_next(normal_study, tmp_path):
    on_disk = []

    def g(u1, u2):
        on_disk.append(len(Journal.open(next(tmp_path.glob("*/journal.jsonl"))).of(Evaluation)))
        return 3 - u1

    result = analyze(normal_study(g), runs_folder=tmp_path)
    assert on_disk == list(range(result.calls))


def test_a_model_that_raises_keeps_the_other_calls(normal_study):
    calls = []

    def g(u1, u2):
        calls.append(u1)
        if len(calls) == 4:
            raise RuntimeError("singular matrix")
        return 3 - u1

    result = analyze(normal_study(g))
    assert (result.status, result.failed_calls) == ("model_failed", 1)
    assert result.calls == len(calls)
    assert "singular matrix" in result.warnings[0]


def test_reloading_the_journal_after_every_call_changes_nothing(normal_study, tmp_path):
    class Interrupt(Observer):
        def evaluated(self, state, evaluation):
            raise KeyboardInterrupt

    study = Study.load(normal_study(CURVED, batch_size=2, workers=1))
    state, result = store(prepare(study), tmp_path), None
    while result is None:
        state = replace(state, journal=open_journal(state.folder))
        try:
            result = run_loop(state, Steps(), [Interrupt()])
        except KeyboardInterrupt:
            continue
    unbroken = analyze(study)
    assert (points(result), result.pf) == (points(unbroken), unbroken.pf)


def test_a_misnamed_cut_set_costs_one_call(normal_study):
    calls = []
    study = normal_study(lambda u1, u2: calls.append(u1) or {"yield": 3 - u1, "buckle": 3 - u2})
    study["limit_state"]["system"] = [["yeild", "buckle"]]
    with pytest.raises(StudyError, match="Did you mean 'yield'"):
        analyze(study)
    assert len(calls) == 1
