"""`auto` beside Pystra 2 with PC-Kriging, its subset estimator and beta bounds.

Pystra is GPL, so it stays in an environment of its own:

    python3.12 -m venv pystra-env && pystra-env/bin/pip install pystra==2.0.0
    python tests/benchmarks/pystra_comparison.py pystra-env/bin/python runs.csv

A row is added for each run as it ends, and runs that the file holds are not made again. Both
methods have their default settings, one thread, g as one number, and the same limits on calls and
on CPU time. The time that is reported leaves out imports and g.

Pystra's status `sampling_precision` means that its beta bounds were met, but its final sample had
a CoV above 10%. Its manual's cure is a larger --subset-samples, which costs time.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import csv
import json
import math
import signal
import subprocess
import time
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from reliability import Study, analyze
from reliability.benchmarks import CATALOGUE, engineering
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare
from reliability.execution.models import build_model
from reliability.run.evaluation import evaluate_batch
from reliability.run.steps import Steps

PAPERS = ["four_branch", "sine_2d", "portal_frame", "oscillator", "rc_section", "cantilever_tube"]
# The first eight as the catalogue lists them, so that no result had a say in the choice.
ENGINEERING = [problem.name for problem in engineering.PROBLEMS[:8]]
AUTO = {"name": "auto", "surrogate": {"per_component": False}}
OWN_STOPS = "converged", "sampling_precision"
WORKER = Path(__file__).with_name("pystra_worker.py")


class OutOfTime(BaseException):
    """Not an Exception, so that no handler on the way takes it for a failed call."""


class Run(NamedTuple):
    problem: str
    seed: int
    method: str
    status: str
    calls: int
    pf_over_reference: float
    cpu_seconds: float

    @classmethod
    def of(cls, problem, seed, method, *, status, calls, pf, seconds):
        ratio = float(f"{pf / CATALOGUE[problem].reference_pf:.4g}")
        return cls(problem, seed, method, str(status), calls, ratio, round(seconds, 1))

    @property
    def error(self):
        """Infinite for a run without an estimate."""
        error = abs(self.pf_over_reference - 1)
        return math.inf if math.isnan(error) else error


def interrupt(*_):
    raise OutOfTime


def run_auto(problem, seed, options):
    seconds_in_g = 0.0

    def evaluate(*arguments):
        nonlocal seconds_in_g
        start = time.process_time()
        evaluate_batch(*arguments)
        seconds_in_g += time.process_time() - start

    study = Study.load(problem, method=AUTO, seed=seed, max_calls=options.max_calls, audit=False)
    start = time.process_time()
    state = prepare(study)
    signal.signal(signal.SIGPROF, interrupt)
    signal.setitimer(signal.ITIMER_PROF, options.cpu_limit)
    try:
        result = run_loop(state, Steps(evaluate=evaluate))
        pf, status = result.pf, result.status
    except OutOfTime:
        history = state.journal.history
        pf, status = history[-1].pf if history else math.nan, "out_of_time"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    seconds = time.process_time() - start - seconds_in_g
    return {"status": status, "calls": state.ledger.spent, "pf": pf, "seconds": seconds}


def run_pystra(problem, seed, options):
    study = Study.load(problem)
    model = build_model(study.limit_state, study)
    job = {
        "variables": {name: CATALOGUE[problem].variables[name] for name in study.inputs.names},
        "seed": seed,
        "max_calls": options.max_calls,
        "cpu_limit": options.cpu_limit,
        "subset_samples": options.subset_samples,
    }
    pipe = subprocess.PIPE
    with subprocess.Popen([options.python, WORKER], stdin=pipe, stdout=pipe, text=True) as worker:
        print(json.dumps(job), file=worker.stdin, flush=True)
        for message in map(json.loads, worker.stdout):
            if "outcome" in message:
                return message["outcome"]
            components = model.call_block(np.array(message["points"]))
            values = study.limit_state.system.combine(
                np.column_stack(list(components.values())), list(components)
            )
            print(json.dumps(values.tolist()), file=worker.stdin, flush=True)
    raise SystemExit(f"No result for {problem}. Does {options.python} have Pystra 2?")


METHODS = {"auto": run_auto, "pystra": run_pystra}


def read(path):
    kinds = Run.__annotations__
    with path.open(newline="") as file:
        return [Run(*(kinds[key](row[key]) for key in kinds)) for row in csv.DictReader(file)]


def append(path, row):
    with path.open("a", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(row)


def print_row(label, runs):
    sides = [[run for run in runs if run.method == method] for method in METHODS]
    columns = (
        lambda runs: str(sum(run.status in OWN_STOPS for run in runs)),
        lambda runs: str(sum(run.status == "out_of_time" for run in runs)),
        lambda runs: str(sum(run.error <= 0.1 for run in runs)),
        lambda runs: f"{mean(run.calls for run in runs):.0f}",
        lambda runs: f"{median(run.error for run in runs):.1%}",
        lambda runs: f"{mean(run.cpu_seconds for run in runs):.1f}",
    )
    print(f"| {label} | {' | '.join(' / '.join(map(column, sides)) for column in columns)} |")


def print_table(runs):
    print("\nEach pair is auto / Pystra. A run that is out of time counts with its last estimate.")
    print("\n| Problem | Stopped by its own rule | Out of time | Within 10% ", end="")
    print("| Mean calls | Median error | Mean CPU s |\n|---" + "|--:" * 6 + "|")
    for problem in dict.fromkeys(run.problem for run in runs):
        print_row(problem, [run for run in runs if run.problem == problem])
    for label, problems in {"The papers'": PAPERS, "Engineering": ENGINEERING}.items():
        if chosen := [run for run in runs if run.problem in problems]:
            print_row(f"**{label}**", chosen)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", help="the interpreter of an environment with Pystra 2")
    parser.add_argument("output", type=Path, help="a CSV file with a row for each run")
    parser.add_argument(
        "--problems", nargs="+", choices=CATALOGUE, default=PAPERS + ENGINEERING, metavar="NAME"
    )
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2], metavar="SEED")
    parser.add_argument("--max-calls", type=int, default=150)
    parser.add_argument("--cpu-limit", type=float, default=30, help="seconds for a run")
    parser.add_argument("--subset-samples", type=int, default=2000, help="Pystra's, per level")
    options = parser.parse_args()
    if correlated := [name for name in options.problems if CATALOGUE[name].correlation]:
        parser.error(f"the worker takes independent inputs only. Leave out {correlated}.")
    if not options.output.exists():
        append(options.output, Run._fields)
    made = {(run.problem, run.seed, run.method) for run in read(options.output)}

    # Parts are imported on first use, which must not count as time of the first run.
    analyze("sine_2d", method=AUTO, max_calls=12)
    for seed in options.seeds:
        for problem in options.problems:
            for method, make in METHODS.items():
                if (problem, seed, method) not in made:
                    run = Run.of(problem, seed, method, **make(problem, seed, options))
                    append(options.output, run)
                    print(*run, flush=True)
    print_table(read(options.output))


if __name__ == "__main__":
    main()
