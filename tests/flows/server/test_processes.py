"""Tracked runs from the command line: how they end, and what they leave behind."""

import json
import signal
import socket
from contextlib import contextmanager
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest
from mlflow import MlflowClient

from tracking.record.store import tracking_uri

# Waits in the call named by HOLD_AT for as long as the file `hold` exists.
MODEL = """
import itertools, os, pathlib, time
count = itertools.count(1)

def margin(R, S):
    if next(count) == int(os.environ.get("HOLD_AT", 0)):
        pathlib.Path("reached").touch()
        while pathlib.Path("hold").exists():
            time.sleep(0.05)
    return R - S
"""


@pytest.fixture(scope="module")
def rareflow(shared_rareflow):
    folder = shared_rareflow.folder
    (folder / "tracking").mkdir()
    for name in ("flows.py", "reliability.py", "tracking/__init__.py"):
        (folder / name).write_text("raise RuntimeError('the wrong module')")
    shared_rareflow.write_study(MODEL)
    return shared_rareflow


@pytest.fixture(scope="module")
def finished(rareflow):
    return rareflow("run", "study.yaml"), rareflow.processes()


@contextmanager
def held(rareflow, call, *arguments):
    """A command that waits in that call of its model."""
    (rareflow.folder / "reached").unlink(missing_ok=True)
    (rareflow.folder / "hold").touch()
    with rareflow.start(*arguments, HOLD_AT=str(call)) as process:
        rareflow.wait_until(lambda: process.poll() or (rareflow.folder / "reached").exists())
        yield process


@pytest.fixture
def flow_run_states(rareflow, query):
    statement = "SELECT state_type FROM flow_run WHERE name = ? ORDER BY created"
    return lambda run_id: [state for (state,) in query(rareflow.home, statement, run_id)]


def latest_run(rareflow):
    return json.loads(rareflow("runs", "--json").stdout)[-1]


def test_a_run_is_quiet_and_leaves_only_its_home(rareflow, finished):
    done, left = finished
    assert done.returncode == 0 and "rareflow ui 2" in done.stdout
    assert all(line.startswith(("rod:", "iteration")) for line in done.stderr.splitlines())
    assert not left
    assert not (rareflow.folder / ".prefect").exists()
    assert not (rareflow.folder / "mlruns").exists()
    assert (rareflow.home / "prefect" / "server.log").read_text() == ""


def test_one_run_outlives_sigkill_sigterm_and_its_prefect_server(
    rareflow, finished, flow_run_states
):
    client = MlflowClient(tracking_uri(rareflow.home))

    def record():
        experiment = client.get_experiment_by_name("rod").experiment_id
        [run] = client.search_runs([experiment], f"tags.run_id = '{run_id}'")
        return run.info

    with held(rareflow, 4, "run", "study.yaml") as process:
        run_id = (run := latest_run(rareflow))["run_id"]
        assert (run["status"], record().status) == ("running", "RUNNING")
        assert len(rareflow.processes()) > 1
        process.kill()
        process.communicate(timeout=60)
    rareflow.wait_until(lambda: not rareflow.processes())
    run = latest_run(rareflow)
    assert (run["status"], run["calls"], record().status) == ("interrupted", 3, "KILLED")

    with held(rareflow, 2, "resume", run_id) as process:
        assert flow_run_states(run_id) == ["CRASHED", "RUNNING"]
        process.terminate()
        _, errors = process.communicate(timeout=120)
    assert process.returncode == 1
    assert errors.splitlines()[1:] == [
        f"rareflow: interrupted. Continue with: rareflow resume {run_id}"
    ]
    assert (flow_run_states(run_id), record().status) == (["CRASHED"] * 2, "KILLED")

    with held(rareflow, 1, "resume", run_id, "--json") as process:
        [tether] = psutil.Process(process.pid).children()
        [server] = tether.children()
        server.kill()
        (rareflow.folder / "hold").unlink()
        output, errors = process.communicate(timeout=120)
    assert all(line.startswith(("rod:", "iteration")) for line in errors.splitlines()), errors
    result = json.loads(output)
    assert "Prefect server failed" in result["warnings"].pop()
    reference = rareflow.home / "runs" / finished[0].stdout.split()[-1] / "result.json"
    assert result == json.loads(reference.read_text())["result"] | {"run_id": run_id}
    steps = sorted(point.step for point in client.get_metric_history(record().run_id, "pf"))
    assert (record().status, steps) == ("FINISHED", list(range(1, result["iterations"] + 1)))
    assert not rareflow.processes()


def test_ctrl_c_ends_cleanly(rareflow, flow_run_states, query):
    with held(rareflow, 4, "run", "study.yaml") as process:
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=120)
    assert (process.returncode, output) == (1, "")
    assert "interrupted" in errors and len(errors.splitlines()) == 2, errors
    assert not rareflow.processes()
    run = latest_run(rareflow)
    assert (run["status"], run["calls"]) == ("interrupted", 3)
    assert flow_run_states(run["run_id"]) == ["CRASHED"]
    # A run that lost its server is marked by the next one.
    for table in ("flow_run", "task_run"):
        assert query(rareflow.home, f"SELECT name FROM {table} WHERE state_type = 'RUNNING'") == []


def test_ui_serves_the_run_until_ctrl_c(rareflow, finished):
    run_id = finished[0].stdout.split()[-1]
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        refused = rareflow("ui", "--port", port)
    assert refused.returncode == 2 and "--port" in refused.stderr

    with rareflow.start("ui", run_id, "--port", port) as ui:
        link = ui.stdout.readline().split()[1]
        mlflow_run_id = link.split("/runs/")[1].split("?")[0]
        address = f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/get?run_id={mlflow_run_id}"
        with build_opener(ProxyHandler({})).open(address, timeout=120) as response:
            assert {"key": "run_id", "value": run_id} in json.load(response)["run"]["data"]["tags"]
        ui.send_signal(signal.SIGINT)
        assert ui.wait(60) == 0
    rareflow.wait_until(lambda: not rareflow.processes())
