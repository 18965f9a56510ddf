"""What SIGKILL at random moments costs.

    python tests/benchmarks/kill_and_resume.py

The model logs each call just before it returns. A call in that log and not in the journal is lost,
even if the kill fell between the two writes. A run is killed and resumed until it ends, and then
the next starts. A plain run's kill is timed from the start of the process. A tracked run's is timed
from its first call, or most would hit the servers' start-up. Exits with 1 if a target is missed.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from flows.home import run_folders
from reliability.storage.journal import Journal

KILLS = {"plain": 18, "tracked": 2}
MODEL = """
import math, time

def margin(a, b):
    time.sleep(0.1)
    with open("calls.log", "a") as log:
        print(a, b, file=log)
    return 3.5 - b + math.sin(2 * a)
"""
STUDY = """
name: wave
variables:
  a: {distribution: normal, mean: 0, std: 1}
  b: {distribution: normal, mean: 0, std: 1}
limit_state: {python: 'model.py:margin'}
"""


class Trial:
    """One run, in a folder and a home of its own."""

    def __init__(self, parent, mode):
        self.folder = Path(tempfile.mkdtemp(dir=parent))
        self.home = self.folder / "home"
        self.options = ["--json", "--plain"] if mode == "plain" else ["--json"]
        for name, text in {"model.py": MODEL, "study.yaml": STUDY, "calls.log": ""}.items():
            (self.folder / name).write_text(text)

    def start(self):
        runs = run_folders(self.home)
        command = ["resume", runs[0].run_id] if runs else ["run", "study.yaml"]
        environment = {
            name: value
            for name, value in os.environ.items()
            if not name.startswith(("PREFECT_", "MLFLOW_"))
        }
        return subprocess.Popen(
            [sys.executable, "-m", "flows", *command, *self.options],
            cwd=self.folder,
            env=environment | {"RAREFLOW_HOME": str(self.home)},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )

    def logged(self):
        return (self.folder / "calls.log").read_text().splitlines()

    def lost(self):
        journals = [Journal.open(run.journal_path) for run in run_folders(self.home)]
        return len(self.logged()) - sum(len(journal.evaluations) for journal in journals)

    def processes_left(self):
        """Those with this home that are still alive after ten seconds."""
        left = [
            process
            for process in psutil.process_iter(["environ"])
            if (process.info["environ"] or {}).get("RAREFLOW_HOME") == str(self.home)
        ]
        return sum(map(is_alive, psutil.wait_procs(left, timeout=10)[1]))


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def result_of(process):
    return json.loads(process.communicate()[0]) | {"run_id": None}


def break_and_finish(trial, mode, tally, draw_delay):
    while True:
        before, process = len(trial.logged()), trial.start()
        if tally["kills"] == KILLS[mode]:
            return result_of(process)
        while mode == "tracked" and len(trial.logged()) == before and process.poll() is None:
            time.sleep(0.02)
        with suppress(subprocess.TimeoutExpired):
            process.wait(draw_delay())
            return result_of(process)
        process.kill()
        process.communicate()
        tally["kills"] += 1
        tally["kills after new calls"] += len(trial.logged()) > before
        tally["processes left"] += trial.processes_left()


def main():
    generator, missed = random.Random(0), False
    with tempfile.TemporaryDirectory() as parent:
        start = time.monotonic()
        unbroken = result_of(Trial(parent, "plain").start())
        seconds = time.monotonic() - start
        print(f"unbroken: Pf {unbroken['pf']!r}, {unbroken['calls']} calls, {seconds:.1f} s")
        for mode, kills in KILLS.items():
            tally = Counter()
            longest = seconds * (0.6 if mode == "plain" else 0.3)
            while tally["kills"] < kills:
                trial = Trial(parent, mode)
                result = break_and_finish(
                    trial, mode, tally, lambda longest=longest: generator.uniform(0, longest)
                )
                tally["runs"] += 1
                tally["results that differ"] += result != unbroken
                for key in result:
                    if result[key] != unbroken.get(key):
                        print(f"{key}: {result[key]!r}, unbroken {unbroken.get(key)!r}")
                tally["finished calls"] += len(trial.logged())
                tally["lost"] += trial.lost()
                tally["processes left"] += trial.processes_left()
            print(f"{mode}:", ", ".join(f"{name} {count}" for name, count in tally.items()))
            missed |= any(tally[name] for name in ("results that differ", "lost", "processes left"))
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
