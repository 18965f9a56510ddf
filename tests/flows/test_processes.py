"""Tracked runs from the command line: how they end, and what they leave behind."""

import json
import signal
import socket
import sqlite3
from contextlib import closing
from urllib.request import ProxyHandler, build_opener

import pytest

# Waits in its fourth call for as long as the file `hold` exists.
MODEL = """
import itertools, pathlib, time
count = itertools.count(1)

def margin(R, S):
    if next(count) == 4:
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


@pytest.fixture
def held(rareflow):
    """A run that waits in a call of its model."""
    (rareflow.folder / "reached").unlink(missing_ok=True)
    (rareflow.folder / "hold").touch()
    with rareflow.start("run", "study.yaml") as process:
        try:
            rareflow.wait_until(lambda: process.poll() or (rareflow.folder / "reached").exists())
            yield process
        finally:
            process.kill()
            (rareflow.folder / "hold").unlink()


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


def test_sigkill_leaves_no_process_and_no_running_run(rareflow, held):
    assert latest_run(rareflow)["status"] == "running"
    assert len(rareflow.processes()) > 1
    held.kill()
    held.communicate(timeout=60)
    rareflow.wait_until(lambda: not rareflow.processes())
    run = latest_run(rareflow)
    assert (run["status"], run["calls"]) == ("interrupted", 3)


def test_ctrl_c_ends_cleanly(rareflow, held):
    held.send_signal(signal.SIGINT)
    output, errors = held.communicate(timeout=120)
    assert (held.returncode, output) == (1, "")
    assert "interrupted" in errors and len(errors.splitlines()) == 2, errors
    assert not rareflow.processes()
    run = latest_run(rareflow)
    assert (run["status"], run["calls"]) == ("interrupted", 3)
    with closing(sqlite3.connect(rareflow.home / "prefect" / "prefect.db")) as database:
        statement = "SELECT state_type FROM flow_run WHERE name = ?"
        assert database.execute(statement, [run["run_id"]]).fetchall() == [("CRASHED",)]


def test_ui_serves_the_run_until_ctrl_c(rareflow, finished):
    run_id = finished[0].stdout.split()[-1]
    with socket.create_server(("127.0.0.1", 0)) as occupant:
        port = occupant.getsockname()[1]
        refused = rareflow("ui", "--port", port)
    assert refused.returncode == 2 and "--port" in refused.stderr

    with rareflow.start("ui", run_id, "--port", port) as ui:
        try:
            link = ui.stdout.readline().split()[1]
            mlflow_run_id = link.split("/runs/")[1].split("?")[0]
            address = f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/get?run_id={mlflow_run_id}"
            with build_opener(ProxyHandler({})).open(address, timeout=120) as response:
                assert {"key": "run_id", "value": run_id} in json.load(response)["run"]["data"][
                    "tags"
                ]
            ui.send_signal(signal.SIGINT)
            assert ui.wait(60) == 0
        finally:
            ui.kill()
    rareflow.wait_until(lambda: not rareflow.processes())
