"""A colleague's home, which this user may read and not change."""

import json
import os
import sys

import httpx
import pytest

from reliability import Study
from reliability.drivers.opening import prepare, store
from tracking.record.open_records import MLFLOW
from tracking.record.recorder import Recorder

STUDY = {
    "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
    "limit_state": {"expression": "3 - u"},
}


@pytest.fixture(scope="module")
def reader(require):
    """The command. Root gives up its right to pass over the modes of files."""
    command = [sys.executable, "-m", "flows"]
    if os.geteuid():
        return command
    rights = "-dac_override,-dac_read_search"
    setpriv = require("setpriv", package="util-linux")
    return [setpriv, f"--bounding-set={rights}", f"--inh-caps={rights}", *command]


@pytest.fixture(scope="module")
def folders(shared_rareflow, copy_mlflow_store):
    """Of a run that was killed, one that its owner has, and one whose study is private."""
    home = copy_mlflow_store(shared_rareflow.home)
    states = [store(prepare(Study.load(STUDY)), home / "runs") for _ in range(3)]
    killed, running, private = (state.folder for state in states)
    with killed.lock(), Recorder(home, states[0]):
        pass
    MLFLOW.open(killed)
    with running.lock():
        modes = {path: path.stat().st_mode for path in (home, *home.rglob("*"))}
        for path, mode in modes.items():
            path.chmod(mode & ~0o222)
        (private.path / "study.json").chmod(0)
        yield killed, running, private
        for path, mode in modes.items():
            path.chmod(mode)


def test_runs_lists_it(folders, shared_rareflow, reader):
    done = shared_rareflow("runs", "--json", command=reader)
    statuses = {run["run_id"]: run["status"] for run in json.loads(done.stdout)}
    assert [statuses[one.run_id] for one in folders] == ["interrupted", "running", "unreadable"]
    (warning,) = done.stderr.splitlines()
    assert (done.returncode, folders[2].run_id in warning) == (0, True)


def test_resume_is_refused_with_the_cure(folders, shared_rareflow, reader):
    done = shared_rareflow("resume", folders[0].run_id, "--plain", command=reader)
    assert done.returncode == 2
    assert "Cannot write to" in done.stderr


def test_the_ui_shows_it(folders, shared_rareflow, reader, free_ports, tmp_path):
    [port], run_id = free_ports(1), folders[0].read("mlflow")["mlflow_run_id"]
    with shared_rareflow.start("ui", "--port", port, command=reader, TMPDIR=str(tmp_path)) as ui:
        assert run_id in ui.stdout.readline(), ui.stderr.read()
        address = f"http://127.0.0.1:{port}/api/2.0/mlflow/runs/get"
        run = httpx.get(address, params={"run_id": run_id}, timeout=300).json()["run"]
        ui.terminate()
        ui.wait()
    assert {"key": "run_id", "value": folders[0].run_id} in run["data"]["tags"]
