"""A run folder in format 1 must always open. A new format adds a fixture, and keeps this one.

The run is of `auto` on g = R - S with lognormal R and S, and was interrupted within a batch.
"""

import json
import math
import shutil
from pathlib import Path

import pytest
from scipy.stats import norm

from reliability import StudyError, load_surrogate
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import read_run, reopen
from reliability.execution.models.expression import ExpressionModel
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder

FIXTURE = Path(__file__).parents[2] / "fixtures" / "run-format-1"
# R has mean 300 and cov 0.1, and S has mean 150 and cov 0.2.
EXACT = norm.sf(math.log(2 * math.sqrt(1.04 / 1.01)) / math.sqrt(math.log(1.01 * 1.04)))


@pytest.fixture
def folder(tmp_path):
    return RunFolder(shutil.copytree(FIXTURE, tmp_path / "run"))


def test_its_surrogate_loads(folder):
    surrogate = load_surrogate(folder.surrogate_path(1))
    mean, _ = surrogate.predict({"R": [300, 260], "S": [150, 250]})
    assert mean == pytest.approx([150, 10], abs=5)


def test_resumes_without_repeating_a_call(folder, monkeypatch):
    before, calls, call = read_run(folder).ledger, [], ExpressionModel.call
    assert before.pending

    def counted(model, inputs, number):
        calls.append(dict(inputs))
        return call(model, inputs, number)

    monkeypatch.setattr(ExpressionModel, "call", counted)
    with folder.lock():
        result = run_loop(reopen(folder), Steps())
    assert result.status == "converged"
    assert result.pf == pytest.approx(EXACT, rel=0.1)
    assert result.evaluations[: len(before.evaluations())] == before.evaluations()
    assert len(calls) == result.calls - len(before.evaluations())
    assert not any(done.request.inputs in calls for done in before.evaluations())


@pytest.mark.parametrize(("version", "message"), [(3, "Upgrade rareflow"), (None, "damaged")])
def test_another_format_is_refused(folder, version, message):
    path = folder.path / "study.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"version": version}))
    with pytest.raises(StudyError, match=message):
        reopen(folder)
