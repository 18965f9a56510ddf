"""A run that goes on keeps its MLflow run, which says nothing that has ceased to be true."""

import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from reliability import Status
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import reopen
from reliability.questions.register import question_of
from reliability.run.conclusion import conclude
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder
from tracking.comparison.parent_run import ParentRun
from tracking.record.recorder import Recorder
from tracking.record.summary import summary_tags

MODEL = """
import os
from pathlib import Path

def margin(R, S):
    log = Path(__file__).with_name("calls.log")
    with log.open("a") as file:
        file.write(".")
    if log.stat().st_size == 3:
        raise ArithmeticError("no mesh")
    if log.stat().st_size == 15:
        os.kill(os.getpid(), int(os.environ["ENDING"]))
    return R - S + 30 * abs(S / 20 % 2 - 1)
"""
RESUME = """
import signal, sys
from pathlib import Path
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import reopen
from reliability.run.steps import Steps
from reliability.storage.run_folder import RunFolder
from tracking.record.recorder import Recorder

signal.signal(signal.SIGTERM, signal.default_int_handler)
folder = RunFolder(Path(sys.argv[1]))
state = reopen(folder, max_calls=30, on_error="safe")
with Recorder(folder.path.parents[1], state) as recorder:
    run_loop(state, Steps(), [recorder])
"""


def record(home, state):
    with Recorder(home, state) as recorder:
        run_loop(state, Steps(), [recorder])
    return recorder


def opened(home, state):
    with Recorder(home, state) as recorder:
        return recorder.experiment_id, recorder.mlflow_run_id


def test_a_renamed_experiment_keeps_its_runs(home, client, new_state, monkeypatch):
    state = new_state(name="before")
    experiment, run_id = opened(home, state)
    with ParentRun(home, "before", "series-1", {}) as parent:
        client.rename_experiment(experiment, "after")
    client.update_run(run_id, name="my own name")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "elsewhere")

    assert opened(home, state) == (experiment, run_id)
    assert client.get_run(run_id).info.run_name == "my own name"
    with ParentRun(home, "before", "series-1", {}) as again:
        assert again.run_id == parent.run_id
    cell = new_state()
    cell.folder.write("comparison", {"name": "before", "parent": parent.run_id})
    assert opened(home, cell)[0] == experiment
    assert not any(map(client.get_experiment_by_name, ["before", "elsewhere"]))


def test_new_runs_go_to_the_experiment_of_the_environment(home, client, new_state, monkeypatch):
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "bridge 7")
    experiment, _ = opened(home, new_state())
    assert client.get_experiment(experiment).name == "bridge 7"
    with ParentRun(home, "methods", "series-2", {}) as parent:
        assert client.get_run(parent.run_id).info.experiment_id == experiment


def test_a_lost_pointer_finds_its_run_but_a_copy_and_a_deleted_run_get_new_ones(
    home, client, new_state
):
    state = new_state()
    first = opened(home, state)
    copy = RunFolder(shutil.copytree(state.folder.path, state.folder.path.with_name("copy")))
    assert opened(home, reopen(copy))[1] not in (None, first[1])
    state.folder.write("mlflow", {"experiment_id": "99", "mlflow_run_id": "0" * 32})
    assert opened(home, state) == first
    client.delete_run(first[1])
    assert opened(home, state)[1] not in (None, first[1])


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_run_that_is_resumed_and_then_ended_shows_no_earlier_result(
    ending, home, client, new_state, tmp_path
):
    (tmp_path / "model.py").write_text(MODEL)
    limit_state = {"python": f"{tmp_path}/model.py:margin", "on_error": "skip"}
    state = new_state(limit_state=limit_state, max_calls=12, workers=1, target_beta=3)
    recorder = record(home, state)
    run_id, warnings = recorder.mlflow_run_id, state.folder.read("result")["warnings"]
    query = "tags.failed_calls != '0' AND tags.warnings != '0' AND tags.warning_text LIKE '%mesh%'"
    found = client.search_runs([recorder.experiment_id], query)
    (tags,) = (run.data.tags for run in found if run.info.run_id == run_id)
    assert (tags["failed_calls"], tags["warnings"]) == ("1", str(len(warnings)))
    assert "Raise max_calls before" in tags["mlflow.note.content"]
    assert "model_uri" in tags

    resumed = subprocess.run(
        [sys.executable, "-c", RESUME, state.folder.path],
        env=os.environ | {"ENDING": str(ending.value)},
        capture_output=True,
    )
    assert resumed.returncode in (-signal.SIGINT, -signal.SIGKILL), resumed.stderr
    run = client.get_run(run_id).data
    assert run.metrics["calls"] == 14
    assert not {"model_uri", "warnings", "warning_text"} & run.tags.keys()
    assert (run.params["on_error"], run.tags["latest.on_error"]) == ("skip", "safe")
    assert "of an earlier end" in run.tags["mlflow.note.content"]
    assert "no mesh" in run.tags["mlflow.note.content"]

    if ending == signal.SIGKILL:
        record(home, reopen(state.folder, max_calls=16))
        run = client.get_run(run_id)
        latest = max(run.outputs.model_outputs, key=lambda model: model.step)
        assert latest.step == state.folder.read("result")["iterations"]
        assert run.data.tags["model_uri"] == f"models:/{latest.model_id}"


def test_resuming_an_ended_run_leaves_its_answer(home, client, new_state):
    state = new_state(method="form", max_calls=100, target_beta=3)
    run_id = record(home, state).mlflow_run_id
    before = client.get_run(run_id).data.tags
    record(home, reopen(state.folder))
    assert client.get_run(run_id).data.tags == before
    assert "Pf = " in before["mlflow.note.content"]


def test_many_long_warnings_fit_the_tags(new_state):
    state = new_state()
    result = conclude(question_of(state), Status.STALLED)
    tags = summary_tags(state, replace(result, warnings=["<" * 900] * 40), None, ())
    assert max(len(text or "") for text in tags.values()) <= 8000
    assert tags["mlflow.note.content"].endswith("38 more, in the artifacts")
