"""The time of a batch of 8 on 8 workers, over that of one call, with a model that sleeps.

The target is 1.25. The first batch of a run also starts the workers, so it is shown apart.
Run: python tests/benchmarks/parallel_batch.py
"""

import os
import tempfile
import threading
import time
from pathlib import Path

from flows.server import prefect_server
from reliability import Study
from reliability.drivers.opening import prepare, store
from reliability.run.evaluation import evaluate_batch
from reliability.storage.records import Plan, Request

WORKERS, SECONDS, BATCHES = 8, 2.0, 3


def margin(u):
    time.sleep(SECONDS)
    return 3 - u


def measure(executor, evaluate, folder):
    study = {
        "variables": {"u": {"distribution": "normal", "mean": 0, "std": 1}},
        "limit_state": {"python": margin},
        "method": "ak-mcs",
        "batch_size": WORKERS,
        "executor": executor,
    }
    state = store(prepare(Study.load(study)), folder)
    start = time.perf_counter()
    margin(0)
    one_call, ratios = time.perf_counter() - start, []
    for batch in range(BATCHES):
        calls = range(batch * WORKERS + 1, (batch + 1) * WORKERS + 1)
        requests = [Request(call=n, iteration=batch, inputs={"u": n}, point=(n,)) for n in calls]
        state.journal.append(Plan(iteration=batch, requests=requests))
        start = time.perf_counter()
        evaluate(state, requests, state.journal.append)
        ratios.append((time.perf_counter() - start) / one_call)
    state.resources.close()
    assert [call.state for call in state.ledger.calls] == ["done"] * WORKERS * BATCHES
    return ratios


def report(mode, evaluate, folder):
    for executor in ("threads", "processes", "dask"):
        first, *later = measure(executor, evaluate, folder)
        print(f"| {executor} | {mode} | {first:.2f} | {max(later):.2f} |", flush=True)


def main():
    print(f"One call takes {SECONDS:g} s; {os.cpu_count()} cores.\n")
    print("| Executor | Run | First batch | Slowest later batch |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        report("plain", evaluate_batch, folder)
        with prefect_server(folder):
            from prefect import flow

            from flows.tasks import Tasks

            evaluate = Tasks(threading.Event()).evaluate
            flow(lambda: report("tracked", evaluate, folder), name="parallel-batch")()


if __name__ == "__main__":
    main()
