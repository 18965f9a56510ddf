"""Runs of comparison files in this process, each under a cap on its CPU time.

    python tests/benchmarks/paper_runs.py runs.csv configs/benchmarks/palx.yaml

A row is added for each run as it ends, and runs that the file holds are not made again. A run that
is still open at the cap ends after its next estimate, with the status `time_cap`.
`paper_tables.py` turns the rows into the figures of docs/reference/benchmarks-papers.md.
"""

import argparse
import csv
import os
import time
from dataclasses import replace
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

from reliability import Study
from reliability.comparison.file import load_comparison
from reliability.core.status import Status
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare
from reliability.run.steps import Steps, check_stop


def read(path):
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def cells_of(path, seeds, labels):
    cells = [cell for cell in load_comparison(path).cells if cell.label in (labels or [cell.label])]
    if seeds is None:
        return cells
    one_each = {(cell.study.name, cell.label): cell for cell in cells}.values()
    return [
        replace(cell, study=Study.load(cell.study, seed=seed))
        for cell in one_each
        for seed in range(seeds)
    ]


def capped_run(cell, cap):
    state, start, was_capped = prepare(cell.study), time.process_time(), False

    def check_stop_or_cap(*arguments):
        nonlocal was_capped
        decision = check_stop(*arguments)
        was_capped = not decision.status and time.process_time() - start > cap
        return replace(decision, status=Status.BUDGET_EXHAUSTED) if was_capped else decision

    result = run_loop(state, Steps(check_stop=check_stop_or_cap))
    return {
        "study": cell.study.name,
        "method": cell.label,
        "seed": cell.study.seed,
        "status": "time_cap" if was_capped else result.status,
        "calls": result.calls,
        "cost": f"{result.cost:g}",
        "iterations": result.iterations,
        "pf": f"{result.pf:.5e}",
        "lower": f"{result.interval[0]:.5e}",
        "upper": f"{result.interval[1]:.5e}",
        "cpu_seconds": f"{time.process_time() - start:.1f}",
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("output", type=Path)
    parser.add_argument("comparisons", type=Path, nargs="+")
    parser.add_argument("--cap", type=float, default=60, help="CPU seconds for each run")
    parser.add_argument("--seeds", type=int, help="so many from 0, in place of the file's")
    parser.add_argument("--only", nargs="+", help="the labels of the methods to run")
    arguments = parser.parse_args()
    for path in arguments.comparisons:
        for cell in cells_of(path, arguments.seeds, arguments.only):
            done = {(row["study"], row["method"], row["seed"]) for row in read(arguments.output)}
            if (cell.study.name, cell.label, str(cell.study.seed)) in done:
                continue
            row = capped_run(cell, arguments.cap)
            with arguments.output.open("a", newline="") as file:
                writer = csv.DictWriter(file, row, lineterminator="\n")
                if not done:
                    writer.writeheader()
                writer.writerow(row)
            print(*row.values(), flush=True)


if __name__ == "__main__":
    main()
