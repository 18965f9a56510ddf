"""The CPU time that Prefect and MLflow add to an iteration, and the task records they keep.

    python tests/benchmarks/tracking_overhead.py

Each case runs plain and then tracked, with the same seed and so the same numerical work. The clock
covers this process and the embedded server. It starts when the first iteration ends, which leaves
start-up out. "Loop" stops at the last iteration; "with close" also has the plots, the logged model
and the server's last writes, spread over the same iterations. Exits with 1 if a target is missed.
"""

import os
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import psutil

from flows.home import new_run
from flows.launch import call_flow
from flows.run import Run
from flows.server import prefect_server
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare
from reliability.run.observer import Observer
from reliability.run.steps import Steps
from reliability.study import Study

CASES = [("four_branch_rare", 1), ("four_branch_rare", 4), ("oscillator", 1)]
TARGET_SECONDS = 0.3


def cpu_seconds():
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    return sum(sum(process.cpu_times()[:2]) for process in family)


class Clock(Observer):
    def __init__(self):
        self.readings = []

    def iterated(self, state, progress):
        self.read()

    def read(self):
        self.readings.append(cpu_seconds())

    def per_iteration(self):
        """Without and with what followed the last iteration."""
        first, *_, last, closed = self.readings
        iterations = len(self.readings) - 2
        return (last - first) / iterations, (closed - first) / iterations


def time_plain(study, home):
    clock = Clock()
    with new_run(prepare(study), home) as state:
        result = run_loop(state, Steps(), [clock])
    clock.read()
    return result, clock.per_iteration()


def time_tracked(study, home):
    clock = Clock()
    with prefect_server(home), new_run(prepare(study), home) as state:
        from flows.server.task_records import wait_for_records

        result = call_flow(Run(state, [clock]))
        wait_for_records()
        clock.read()
    return result, clock.per_iteration()


def count_task_records(home, run_id):
    statement = (
        "SELECT count(*) FROM task_run JOIN flow_run ON flow_run.id = flow_run_id "
        "WHERE flow_run.name = ? AND task_run.state_type = 'COMPLETED'"
    )
    with closing(sqlite3.connect(home / "prefect" / "prefect.db")) as database:
        return database.execute(statement, [run_id]).fetchone()[0]


def main(home):
    print("CPU seconds an iteration")
    print("problem           batch  iterations  plain  added: loop  with close  task records")
    met = True
    for problem, batch_size in CASES:
        study = Study.load(problem, method="sbalq", batch_size=batch_size, audit=False)
        expected, plain = time_plain(study, home)
        result, tracked = time_tracked(study, home)
        assert result.pf == expected.pf
        loop, closed = tracked[0] - plain[0], tracked[1] - plain[1]
        # Four steps an iteration, but the last one selects no batch.
        tasks = result.calls + 4 * result.iterations - 1
        kept = count_task_records(home, result.run_id)
        print(
            f"{problem:<17} {batch_size:>5}  {result.iterations:>10}  {plain[0]:5.2f}  "
            f"{loop:11.2f}  {closed:10.2f}  {kept} of {tasks}",
            flush=True,
        )
        met &= loop <= TARGET_SECONDS and kept == tasks
    return 0 if met else 1


if __name__ == "__main__":
    for name in ("PREFECT_API_URL", "MLFLOW_TRACKING_URI"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory() as folder:
        os.environ["RAREFLOW_HOME"] = folder
        sys.exit(main(Path(folder)))
