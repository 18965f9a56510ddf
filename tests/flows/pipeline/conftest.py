"""A team's Prefect server, with a password, for all tests of a module."""

import sys
from pathlib import Path

import pytest

from flows.home import run_folders
from flows.server.own import own_server, wait_until_healthy

PASSWORD = "team:secret"
# Logs each call. From the call that the file `hold` names, it waits while that file exists.
MODEL = """
import os, pathlib, time

def margin(R, S):
    here = pathlib.Path(__file__).parent
    log, hold, fail = here / "calls.log", here / "hold", here / "fail"
    number = len(log.read_text().splitlines()) + 1
    if fail.exists() and number >= int(fail.read_text()):
        fail.unlink()
        raise RuntimeError("no licence")
    if hold.exists() and number >= int(hold.read_text()):
        (here / "reached").write_text(str(os.getpid()))
        while hold.exists():
            time.sleep(0.05)
    with log.open("a") as file:
        print(R, S, file=file)
    return R - S
"""


class Team:
    """The server's API, and the command line with the variables that lead to it."""

    def __init__(self, rareflow, url, web):
        self.rareflow, self.folder, self.wait_until = rareflow, rareflow.folder, rareflow.wait_until
        self.variables = {
            "PREFECT_API_URL": url,
            "PREFECT_API_AUTH_STRING": PASSWORD,
            "PREFECT_HOME": str(self.folder / "prefect-client"),
            "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
            "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
            "PWD": str(self.folder),
        }
        self.web = web

    def write_study(self, *, hold=None, fail=None, **keywords):
        for name, call in {"hold": hold, "fail": fail, "reached": None}.items():
            (self.folder / name).unlink(missing_ok=True)
            if call:
                (self.folder / name).write_text(str(call))
        (self.folder / "calls.log").write_text("")
        return self.rareflow.write_study(MODEL, **keywords)

    def calls(self):
        return (self.folder / "calls.log").read_text().splitlines()

    def wait_for_hold(self, process):
        reached = self.folder / "reached"
        self.wait_until(lambda: process.poll() is not None or reached.exists())
        assert process.poll() is None, process.communicate()
        self.wait_until(reached.read_text)
        return int(reached.read_text())

    def release(self):
        (self.folder / "hold").unlink()

    def start(self, *arguments, program="rareflow", **variables):
        command = [str(Path(sys.executable).with_name(program))]
        return self.rareflow.start(*arguments, command=command, **self.variables | variables)

    def run(self, *arguments, program="rareflow", **variables):
        command = [str(Path(sys.executable).with_name(program))]
        return self.rareflow(*arguments, command=command, **self.variables | variables)

    def post(self, path, **body):
        return self.web.post(path, json=body).raise_for_status().json()

    def flow_run(self, flow_run_id):
        return self.web.get(f"/flow_runs/{flow_run_id}").raise_for_status().json()

    def flow_runs(self, name):
        return self.post("/flow_runs/filter", flow_runs={"name": {"any_": [name]}})

    def of_flow_run(self, kind, flow_run_id):
        return self.post(f"/{kind}/filter", flow_runs={"id": {"any_": [flow_run_id]}})

    def set_state(self, flow_run_id, kind, **keywords):
        self.post(f"/flow_runs/{flow_run_id}/set_state", state={"type": kind}, **keywords)

    def wait_for_state(self, flow_run_id, kind):
        def state():
            return self.flow_run(flow_run_id)["state"]

        self.wait_until(lambda: state()["type"] == kind, state)

    def latest_folder(self):
        folders = run_folders(self.rareflow.home)
        return max(folders, key=lambda folder: (folder.path / "model.json").stat().st_mtime)


@pytest.fixture(scope="module")
def team(shared_rareflow, copy_mlflow_store, prefect_client):
    copy_mlflow_store(shared_rareflow.home)
    settings = {"PREFECT_SERVER_API_AUTH_STRING": PASSWORD, "PREFECT_SERVER_UI_ENABLED": "false"}
    with own_server(shared_rareflow.folder / "server", "full", 0, settings) as (url, _):
        wait_until_healthy(url, "team's", "its log")
        with prefect_client(url, tuple(PASSWORD.split(":"))) as web:
            yield Team(shared_rareflow, url, web)
