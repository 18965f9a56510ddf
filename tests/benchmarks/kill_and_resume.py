"""What SIGKILL at random moments costs.

    python tests/benchmarks/kill_and_resume.py [plain] [tracked] [worker]

The model logs each call just before it returns. A call in that log and not in the journal is lost,
even if the kill fell between the two writes. A run is killed and resumed until it ends, and then
the next starts. A flow run on a worker is scheduled again, as Prefect's Retry does. A plain run's
kill is timed from the start of its process. The others' are timed from their first call, or most
would hit imports. Exits with 1 if a target is missed.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

import httpx
import psutil

from flows.home import run_folders
from flows.server.own import own_server, switch_off_telemetry, wait_until_healthy
from reliability.execution.child_guard import guarded
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation

KILLS = {"plain": 60, "tracked": 20, "worker": 20}
MODEL = """
import math, os, pathlib, time

def margin(a, b):
    time.sleep(0.1)
    with pathlib.Path(__file__).with_name("calls.log").open("a") as log:
        print(a, b, os.getpid(), file=log)
    return 3.5 - b + math.sin(2 * a)
"""
STUDY = """
name: wave
variables:
  a: {distribution: normal, mean: 0, std: 1}
  b: {distribution: normal, mean: 0, std: 1}
limit_state: {python: 'model.py:margin'}
"""
ENVIRONMENT = {
    name: value
    for name, value in os.environ.items()
    if not name.startswith(("PREFECT_", "MLFLOW_"))
}


class Trial:
    """One run from the command line, in a folder and a home of its own."""

    def __init__(self, parent, *options):
        self.folder, self.options = Path(tempfile.mkdtemp(dir=parent)), options
        self.home = self.folder / "home"
        for name, text in {"model.py": MODEL, "study.yaml": STUDY, "calls.log": ""}.items():
            (self.folder / name).write_text(text)

    def start(self):
        runs = run_folders(self.home)
        command = ["resume", runs[0].run_id] if runs else ["run", "study.yaml"]
        self.process = subprocess.Popen(
            [sys.executable, "-m", "flows", *command, *self.options],
            cwd=self.folder,
            env=ENVIRONMENT | {"RAREFLOW_HOME": str(self.home)},
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )

    def has_ended(self):
        return self.process.poll() is not None

    def kill(self):
        self.process.kill()
        self.process.wait()

    def result(self):
        [folder] = run_folders(self.home)
        return folder.read("result") | {"run_id": None}

    def logged(self):
        return (self.folder / "calls.log").read_text().splitlines()

    def lost(self):
        journals = [Journal.open(run.journal_path) for run in run_folders(self.home)]
        return len(self.logged()) - sum(len(journal.of(Evaluation)) for journal in journals)

    def processes_left(self):
        """Those with this home that are still alive after half a minute."""
        left = [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("RAREFLOW_HOME") == str(self.home)
        ]
        return sum(map(is_alive, psutil.wait_procs(left, timeout=30)[1]))


class WorkerTrial(Trial):
    """One flow run of a deployment, on a process worker."""

    def __init__(self, parent, web, deployment):
        super().__init__(parent)
        self.web, self.deployment, self.path = web, deployment, None

    def start(self):
        if self.path:
            # The worker reports a crash again once its own child has ended.
            time.sleep(4)
            body = {"state": {"type": "SCHEDULED"}, "force": True}
            self.web.post(f"{self.path}/set_state", json=body).raise_for_status()
            return
        body = {
            "parameters": {"study": str(self.folder / "study.yaml")},
            "job_variables": {"env": {"RAREFLOW_HOME": str(self.home)}},
        }
        made = self.web.post(f"/deployments/{self.deployment}/create_flow_run", json=body)
        self.path = f"/flow_runs/{made.raise_for_status().json()['id']}"

    def has_ended(self):
        return self.web.get(self.path).json()["state_type"] in ("COMPLETED", "FAILED", "CRASHED")

    def result(self):
        states = self.web.get("/flow_run_states/", params={"flow_run_id": self.path.split("/")[-1]})
        history = sorted((one["timestamp"], one["name"], one["message"]) for one in states.json())
        assert history[-1][1] == "Completed", "\n".join(map(str, history))
        return super().result()

    def kill(self):
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(self.logged()[-1].split()[-1]))
            assert process.environ()["RAREFLOW_HOME"] == str(self.home)
            process.kill()
        wait(self.has_ended)


@contextmanager
def work_pool(parent):
    with own_server(parent / "server", "full", 0, {"PREFECT_SERVER_UI_ENABLED": "false"}) as (
        url,
        _,
    ):
        wait_until_healthy(url, "local", "its log")
        with httpx.Client(base_url=url, trust_env=False, timeout=120) as web:
            web.post("/work_pools/", json={"name": "pool", "type": "process"}).raise_for_status()
            flow = web.post("/flows/", json={"name": "reliability-analysis"}).json()["id"]
            # Each attempt copies this folder, so it must hold no file that comes and goes.
            (code := parent / "code").mkdir()
            body = {"name": "wave", "flow_id": flow, "work_pool_name": "pool", "path": str(code)}
            made = web.post("/deployments/", json=body | {"entrypoint": "flows.analysis_flow"})
            command = [sys.executable, "-m", "prefect", "worker", "start", "--pool", "pool"]
            settings = {"API_URL": url, "HOME": str(parent / "worker"), "WORKER_QUERY_SECONDS": "1"}
            environment = os.environ | {f"PREFECT_{key}": value for key, value in settings.items()}
            with guarded(command, parent / "worker.log", environment):
                yield partial(WorkerTrial, parent, web, made.raise_for_status().json()["id"])


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def wait(condition, seconds=600):
    deadline = time.monotonic() + seconds
    while not (met := condition()) and time.monotonic() < deadline:
        time.sleep(max(0, min(0.1, deadline - time.monotonic())))
    return met


def break_and_finish(trial, mode, tally, draw_delay):
    while True:
        before = len(trial.logged())
        trial.start()
        if mode != "plain":
            wait(lambda before=before: len(trial.logged()) > before or trial.has_ended())
        if wait(trial.has_ended, 600 if tally["kills"] == KILLS[mode] else draw_delay()):
            return trial.result()
        trial.kill()
        tally["kills"] += 1
        tally["kills after new calls"] += len(trial.logged()) > before
        tally["processes left"] += trial.processes_left()


def main(parent, modes):
    generator, missed = random.Random(0), False
    start, trial = time.monotonic(), Trial(parent, "--plain")
    trial.start()
    wait(trial.has_ended)
    unbroken, seconds = trial.result(), time.monotonic() - start
    print(f"unbroken: Pf {unbroken['pf']!r}, {unbroken['calls']} calls, {seconds:.1f} s")
    for mode in modes:
        tally, options = Counter(), ["--plain"] * (mode == "plain")
        draw_delay = partial(generator.uniform, 0, seconds * (0.6 if mode == "plain" else 0.3))
        command_line = nullcontext(partial(Trial, parent, *options))
        with work_pool(parent) if mode == "worker" else command_line as new_trial:
            while tally["kills"] < KILLS[mode]:
                result = break_and_finish(trial := new_trial(), mode, tally, draw_delay)
                tally["runs"] += 1
                tally["results that differ"] += result != unbroken
                tally["finished calls"] += len(trial.logged())
                tally["lost"] += trial.lost()
                tally["processes left"] += trial.processes_left()
        print(f"{mode}:", ", ".join(f"{name} {n}" for name, n in tally.items()), flush=True)
        missed |= any(tally[name] for name in ("results that differ", "lost", "processes left"))
    return int(missed)


if __name__ == "__main__":
    switch_off_telemetry()
    with tempfile.TemporaryDirectory() as folder:
        sys.exit(main(Path(folder), sys.argv[1:] or KILLS))
