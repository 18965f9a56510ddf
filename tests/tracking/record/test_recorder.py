import getpass
import json
import math
import os
import socket
import sys
from dataclasses import replace
from pathlib import Path
from statistics import NormalDist

import httpx
import mlflow
import numpy as np
import pandas as pd
import pytest

from reliability import load_surrogate
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import open_journal
from reliability.execution.child_guard import guarded
from reliability.report.plots import limit_state_figure
from reliability.run.observer import Observer
from reliability.run.steps import Steps
from tracking.record.recorder import Recorder


def record(home, state, *observers):
    with Recorder(home, state, {"team": "bridges"}) as recorder:
        result = run_loop(state, Steps(), [recorder, *observers])
    return recorder.mlflow_run_id, result


def series(client, run_id, name):
    return sorted((point.step, point.value) for point in client.get_metric_history(run_id, name))


def files(client, run_id, folder=None):
    return sorted(Path(item.path).name for item in client.list_artifacts(run_id, folder))


def assert_complete(client, run_id, result):
    steps = range(1, result.iterations + 1)
    run = client.get_run(run_id)
    assert (run.info.status, run.data.tags["status"]) == ("FINISHED", result.status)
    assert series(client, run_id, "pf") == [(past.iteration, past.pf) for past in result.history]
    assert files(client, run_id, "surrogates") == [f"{step:04d}.npz" for step in steps]
    assert files(client, run_id, "batches") == [f"{step - 1:04d}.csv" for step in steps]
    assert files(client, run_id, "plots") == ["convergence.png", "limit_state.png"]
    assert len(run.outputs.model_outputs) == 1


class Raise(Observer):
    def __init__(self, error):
        self.error = error

    def iterated(self, state, progress):
        raise self.error


@pytest.fixture(scope="module")
def ended(home, new_state, tmp_path_factory):
    """A whole run, made in an empty folder, that must leave it and MLflow's globals alone."""
    folder, uri = tmp_path_factory.mktemp("working"), mlflow.get_tracking_uri
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        before, state = uri(), new_state()
        run_id, result = record(home, state)
        assert (uri(), mlflow.active_run(), list(folder.iterdir())) == (before, None, [])
    return state, run_id, result


def test_the_record_is_complete_and_in_the_home(ended, client, home):
    state, run_id, result = ended
    assert_complete(client, run_id, result)
    assert list((home / "artifacts").rglob("convergence.png"))
    assert state.folder.read("mlflow")["mlflow_run_id"] == run_id


def test_settings_and_tags(ended, client):
    state, run_id, result = ended
    run = client.get_run(run_id)
    assert client.get_experiment(run.info.experiment_id).name == "rod"
    tags = {"run_id": result.run_id, "study": "rod", "method": "sbalq", "variant": "trial"}
    assert run.info.run_name == f"trial, seed 3 (rod {run.data.tags['problem']})"
    assert run.info.user_id == run.data.tags["mlflow.user"] == getpass.getuser()
    # A worker of pytest-xdist has no script.
    program = str(Path(sys.argv[0]).absolute()) if Path(sys.argv[0]).is_file() else "<console>"
    assert run.data.tags["mlflow.source.name"] == program
    (problem,) = run.inputs.dataset_inputs
    assert (problem.dataset.name, problem.dataset.digest) == ("rod", run.data.tags["problem"])
    assert (tags | {"team": "bridges"}).items() <= run.data.tags.items()
    settings = {"seed": "3", "surrogate": "gp", "version.numpy": np.__version__}
    assert settings.items() <= run.data.params.items()
    for option in state.method.settings["estimator"].keys() - {"name"}:
        assert f"estimator.{option}" in run.data.params


def test_metrics(ended, client):
    _, run_id, result = ended
    latest = client.get_run(run_id).data.metrics
    assert latest["log10_pf"] == pytest.approx(math.log10(result.pf))
    assert latest["beta"] == pytest.approx(-NormalDist().inv_cdf(result.pf))
    assert (latest["pf_lower"], latest["pf_upper"]) == result.interval
    assert latest["calls"] == latest["cost"] == result.calls
    assert min(latest[f"seconds.{step}"] for step in ("fit", "estimate", "evaluate")) > 0


def test_files_read_back(ended, client, tmp_path):
    state, run_id, result = ended
    folder = Path(client.download_artifacts(run_id, "", str(tmp_path)))
    batches = sorted(folder.glob("batches/*.csv"))
    table = pd.concat(pd.read_csv(path, converters=dict.fromkeys("RSg", float)) for path in batches)
    assert table["call"].tolist() == list(range(1, result.calls + 1))
    whole = pd.read_csv(folder / "calls.csv", converters=dict.fromkeys("RSg", float))
    pd.testing.assert_frame_equal(whole[table.columns], table.reset_index(drop=True))
    assert (table["g"] == table["R"] - table["S"]).all()
    assert json.loads((folder / "result.json").read_text()) == result.to_dict()
    assert json.loads((folder / "study.json").read_text()) == state.folder.read("study")
    mean, _ = load_surrogate(folder / "surrogates/0001.npz").predict({"R": 300, "S": 150})
    assert mean == pytest.approx(150, abs=5)


def test_the_model_takes_physical_inputs_by_name(ended, client, monkeypatch, tmp_path):
    _, run_id, _ = ended
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)
    uri = client.get_run(run_id).data.tags["model_uri"]
    model = mlflow.pyfunc.load_model(uri, dst_path=str(tmp_path))
    assert (tmp_path / "MLmodel").exists()
    assert not list(tmp_path.rglob("*.pkl"))
    predicted = model.predict(pd.DataFrame({"S": [200, 150], "R": [230.5, 300.0]}))
    assert predicted["mean"].tolist() == pytest.approx([30.5, 150], abs=5)
    assert (predicted["std"] > 0).all()
    assert model.predict({"R": 300, "S": 150})["mean"][0] == pytest.approx(150, abs=5)
    with pytest.raises(mlflow.MlflowException, match="missing inputs"):
        model.predict(pd.DataFrame({"R": [300]}))


def test_the_served_model_reads_csv_and_json(ended, client, tmp_path, free_ports, wait_until):
    state, run_id, result = ended
    uri, [port] = client.get_run(run_id).data.tags["model_uri"], free_ports(1)
    folder = client.get_logged_model(uri.removeprefix("models:/")).artifact_location
    model = mlflow.artifacts.download_artifacts(folder, dst_path=str(tmp_path / "model"))
    command = [sys.executable, "-m", "mlflow", "models", "serve", "--env-manager", "local"]
    command += ["--model-uri", model, "--host", "127.0.0.1", "--port", str(port)]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    rows = [{"S": 200, "R": 230.5}, {"S": 150, "R": 300}]
    columns = pd.DataFrame(rows).to_dict("list")
    mean, _ = load_surrogate(state.folder.surrogate_path(result.iterations)).predict(columns)

    def post(**request):
        return httpx.post(f"http://127.0.0.1:{port}/invocations", timeout=300, **request)

    def post_csv(text):
        return post(content=text, headers={"Content-Type": "text/csv"})

    def is_up():
        assert server.poll() is None, log.read_text()
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    log = tmp_path / "serve.log"
    with guarded(command, log, os.environ | {"PATH": path}) as server:
        wait_until(is_up)
        replies = [
            post_csv("S,R,note\n200,230.5,a\n150,300,b\n"),
            post(json={"dataframe_records": rows}),
            post(json={"dataframe_split": pd.DataFrame(rows).to_dict("split", index=False)}),
            post(json={"inputs": columns}),
            post(json={"instances": rows}),
        ]
        lacking, outside = post_csv("R\n300\n"), post_csv("R,S\n-1,150\n")
    for reply in replies:
        assert [row["mean"] for row in reply.json()["predictions"]] == pytest.approx(mean)
    assert (lacking.status_code, outside.status_code) == (400, 400)
    assert "missing inputs ['S']" in lacking.text
    assert "outside its distribution's support" in outside.text


def test_a_registered_surrogate_loads_by_name(ended, client, monkeypatch, tmp_path):
    state, run_id, result = ended
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)
    registered = mlflow.register_model(client.get_run(run_id).data.tags["model_uri"], "rod")
    model = mlflow.pyfunc.load_model(f"models:/rod/{registered.version}", dst_path=str(tmp_path))
    point = {"R": 230.0, "S": 210.0}
    mean, _ = load_surrogate(state.folder.surrogate_path(result.iterations)).predict(point)
    assert model.predict(point)["mean"][0] == mean[0]


def test_the_report_is_logged_with_the_versions_of_the_run(ended, client, tmp_path):
    _, run_id, result = ended
    page = Path(client.download_artifacts(run_id, "report.html", str(tmp_path))).read_text("utf-8")
    assert f"{result.pf:.2e}" in page
    assert f"numpy {np.__version__}" in page


@pytest.mark.parametrize(
    ("settings", "link"),
    [
        ({}, None),
        ({"PREFECT_API_URL": "http://me:secret@127.0.0.1:42/api"}, "http://me@127.0.0.1:42"),
        (
            {"PREFECT_API_URL": "http://127.0.0.1:42/api", "PREFECT_UI_URL": "http://localhost/"},
            "http://localhost",
        ),
    ],
)
def test_the_description_gives_the_answer_and_the_flow_run(
    settings, link, ended, client, home, monkeypatch
):
    state, run_id, result = ended
    for name, value in settings.items():
        monkeypatch.setenv(name, value)
    with Recorder(home, state, {"prefect_flow_run_id": "abc"}):
        answer, *rest = client.get_run(run_id).data.tags["mlflow.note.content"].split("\n\n")
    assert f"Pf = {result.pf:.2e}" in answer
    links = [paragraph for paragraph in rest if "Prefect" in paragraph]
    assert links == ([f"[Open the Prefect flow run]({link}/runs/flow-run/abc)"] if link else [])


def test_a_missed_target_can_be_searched_for(home, client, new_state):
    run_id, _ = record(home, new_state(method="auto", max_calls=40, target_beta=6))
    query = "tags.verdict = 'fails' AND tags.study = 'rod' AND tags.variant = 'auto'"
    (run,) = client.search_runs([client.get_experiment_by_name("rod").experiment_id], query)
    assert run.info.run_id == run_id
    assert "Target MISSED" in run.data.tags["mlflow.note.content"]


def test_two_fidelities_and_a_verdict(home, client, new_state, tmp_path):
    state = new_state(
        method="auto",
        max_calls=40,
        limit_state={"expression": "R - S", "cost": 2},
        low_fidelity={"expression": "R - 0.9 * S", "cost": 0.25},
        target_beta=3,  # The rod's beta is above 4.
    )
    run_id, result = record(home, state)
    assert_complete(client, run_id, result)
    assert client.get_run(run_id).data.tags["verdict"] == "meets"

    folder = Path(client.download_artifacts(run_id, "batches", str(tmp_path)))
    batches = [pd.read_csv(path) for path in sorted(folder.iterdir())]
    high, low = (
        np.cumsum([(batch["fidelity"] == fidelity).sum() for batch in batches])
        for fidelity in ("high", "low")
    )
    assert low[-1] == result.low_fidelity_calls > 0
    assert series(client, run_id, "low_fidelity_calls") == list(enumerate(low, start=1))
    assert series(client, run_id, "cost") == list(enumerate(2 * high + low / 4, start=1))

    surrogate = load_surrogate(state.folder.surrogate_path(result.iterations))
    axes = limit_state_figure(surrogate, result.evaluations, "rod").axes[0]
    marked = {line.get_label(): len(line.get_xdata()) for line in axes.lines}
    assert (marked["Low fidelity"], marked["Initial design"]) == (low[-1], high[0])


def test_recording_again_adds_nothing(ended, client, home):
    state, run_id, result = ended
    with Recorder(home, state) as again:
        assert again.mlflow_run_id == run_id
    assert_complete(client, run_id, result)


@pytest.mark.parametrize(
    ("error", "status"), [(KeyboardInterrupt(), "KILLED"), (RuntimeError(), "FAILED")]
)
def test_a_broken_run_is_marked_and_then_continued(error, status, home, client, new_state):
    state = new_state(max_calls=12)
    with pytest.raises(type(error)):
        record(home, state, Raise(error))
    first = state.folder.read("mlflow")["mlflow_run_id"]
    assert client.get_run(first).info.status == status

    journal, method = open_journal(state.folder), replace(state.method, max_calls=13)
    run_id, result = record(home, replace(state, journal=journal, method=method))
    assert run_id == first
    assert_complete(client, run_id, result)
    assert client.get_run(run_id).data.tags["latest.max_calls"] == "13"


def test_an_outage_warns_once_and_the_record_catches_up(
    home, client, new_state, monkeypatch, caplog
):
    log_batch = mlflow.MlflowClient.log_batch

    def lose_the_reply(*arguments, **keywords):
        log_batch(*arguments, **keywords)
        raise ConnectionError("no reply")

    state = new_state()
    with Recorder(home, state) as recorder, monkeypatch.context() as patch:
        patch.setattr(mlflow.MlflowClient, "log_batch", lose_the_reply)
        result = run_loop(state, Steps(), [recorder])
    assert caplog.text.count("no reply") == 1
    assert_complete(client, recorder.mlflow_run_id, result)


def test_a_server_that_is_down_costs_only_the_record(ended, home, new_state, monkeypatch, caplog):
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://team:secret@127.0.0.1:{port}")
        run_id, result = record(home, new_state())
    assert (run_id, result.pf) == (None, ended[2].pf)
    assert "incomplete" in caplog.text
    assert "secret" not in caplog.text


def test_a_run_without_an_iteration_keeps_its_calls(home, client, new_state, tmp_path, caplog):
    def diverge(**inputs):
        raise ArithmeticError("diverged")

    run_id, _ = record(home, new_state(limit_state={"python": diverge}))
    run = client.get_run(run_id)
    assert (run.info.status, run.data.tags["status"]) == ("FAILED", "model_failed")
    expected = ["batches", "calls.csv", "report.html", "result.json", "study.json"]
    assert files(client, run_id) == expected
    table = pd.read_csv(client.download_artifacts(run_id, "batches/0000.csv", str(tmp_path)))
    assert "diverged" in table["error"][0]
    assert "MLflow" not in caplog.text


def test_a_deleted_experiment_gets_a_successor(home, client, new_state):
    client.delete_experiment(client.create_experiment("gone"))
    with Recorder(home, new_state(name="gone")) as recorder:
        assert client.get_experiment(recorder.experiment_id).name == "gone (2)"


def test_an_adopted_audit_is_the_latest_pf(home, client, new_state):
    state = new_state(method="auto", max_calls=7, batch_size=1)
    with Recorder(home, state) as recorder:
        result = run_loop(state, Steps(), [recorder])
    record = client.get_run(recorder.mlflow_run_id).data
    assert (record.tags["audit"], record.tags["status"]) == ("adopted", "converged")
    assert record.metrics["pf"] == record.metrics["audit.pf"] == result.pf
    assert record.metrics["audit.surrogate_pf"] == result.history[-1].pf != result.pf
