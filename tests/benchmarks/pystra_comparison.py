"""`auto` beside Pystra 2 with PC-Kriging, its subset estimator and beta bounds.

Pystra is GPL, so it stays in an environment of its own:

    python3.12 -m venv pystra-env && pystra-env/bin/pip install pystra==2.0.0
    python tests/benchmarks/pystra_comparison.py pystra-env/bin/python

Both have their default settings, one thread, the same budget and g as one scalar. CPU time leaves
out imports and g.

Pystra's status `sampling_precision` means that its beta bounds were met, but its final sample had
a CoV above 10%. Its manual's cure is a larger --subset-samples, which costs time.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import json
import math
import subprocess
import time
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

import numpy as np

from reliability import Study, analyze
from reliability.benchmarks import CATALOGUE
from reliability.execution.models import build_model
from reliability.run.evaluation import evaluate_batch
from reliability.run.loop import run_loop
from reliability.run.state import State
from reliability.run.steps import Steps

PROBLEMS = "four_branch", "sine_2d", "portal_frame", "oscillator", "rc_section", "cantilever_tube"
AUTO = {"name": "auto", "surrogate": {"per_component": False}}
MAX_CALLS = 300
CUT_SHORT = "out_of_time", "raised"
WORKER = Path(__file__).with_name("pystra_worker.py")


class Run(NamedTuple):
    problem: str
    calls: int
    pf: float
    status: str
    seconds: float

    @property
    def error(self):
        """Relative to the reference, and infinite for a run without an estimate."""
        error = abs(self.pf / CATALOGUE[self.problem].reference_pf - 1)
        return math.inf if math.isnan(error) else error


def run_auto(problem, seed):
    seconds_in_g = 0.0

    def evaluate(*arguments):
        nonlocal seconds_in_g
        start = time.process_time()
        evaluate_batch(*arguments)
        seconds_in_g += time.process_time() - start

    study = Study.load(problem, method=AUTO, seed=seed, max_calls=MAX_CALLS, audit=False)
    start = time.process_time()
    result = run_loop(State.prepare(study), Steps(evaluate=evaluate))
    seconds = time.process_time() - start - seconds_in_g
    return Run(problem, result.calls, result.pf, result.status, seconds)


def run_pystra(problem, seed, python, cpu_limit, subset_samples):
    study = Study.load(problem)
    model = build_model(study.limit_state, study)
    variables = {name: CATALOGUE[problem].variables[name] for name in study.inputs.names}
    job = {
        "variables": variables,
        "seed": seed,
        "max_calls": MAX_CALLS,
        "cpu_limit": cpu_limit,
        "subset_samples": subset_samples,
    }
    pipe = subprocess.PIPE
    with subprocess.Popen([python, WORKER], stdin=pipe, stdout=pipe, text=True) as worker:
        print(json.dumps(job), file=worker.stdin, flush=True)
        for message in map(json.loads, worker.stdout):
            if "outcome" in message:
                return Run(problem, **message["outcome"])
            components = model.call_block(np.array(message["points"]))
            values = study.limit_state.system.combine(
                np.column_stack(list(components.values())), list(components)
            )
            print(json.dumps(values.tolist()), file=worker.stdin, flush=True)
    raise SystemExit(f"The worker gave no result for {problem}. Does {python} have Pystra 2?")


def announce(label, seed, run):
    print(
        f"{run.problem}, seed {seed}, {label}: {run.status}, {run.calls} calls, "
        f"Pf {run.pf:.4e}, error {run.error:.1%}, {run.seconds:.1f} CPU s",
        flush=True,
    )
    return run


def print_row(label, pairs):
    ours, theirs = sides = list(zip(*pairs, strict=True))
    cut_short = any(run.status in CUT_SHORT for run in theirs)
    ratio = sum(run.seconds for run in ours) / sum(run.seconds for run in theirs)
    columns = (
        lambda runs: f"{sum(run.status == 'converged' for run in runs)} of {len(runs)}",
        lambda runs: f"{mean(run.calls for run in runs):.1f}",
        lambda runs: f"{median(run.error for run in runs):.1%}",
        lambda runs: f"{sum(run.seconds for run in runs):.1f}",
    )
    cells = " | ".join(" / ".join(map(column, sides)) for column in columns)
    print(f"| {label} | {cells} | {'≤ ' if cut_short else ''}{ratio:.3f} |")


def print_table(problems, pairs):
    print("\nEach pair is auto / Pystra.\n")
    print("| Problem | Converged | Mean calls | Median error | Total CPU s | CPU ratio |")
    print("|---|--:|--:|--:|--:|--:|")
    for problem in problems:
        print_row(problem, [pair for pair in pairs if pair[0].problem == problem])
    print_row("**All**", pairs)
    finished = [pair for pair in pairs if pair[1].status not in CUT_SHORT]
    if len(finished) < len(pairs):
        if finished:
            print_row("Where Pystra finished", finished)
        print(
            f"\n≤: {len(pairs) - len(finished)} of Pystra's runs met the CPU limit or raised an "
            "error. Their calls and time are lower bounds, and their error is that of the last "
            "estimate, which a full run might have improved."
        )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("python", help="the interpreter of an environment with Pystra 2")
    parser.add_argument(
        "--problems", nargs="+", choices=CATALOGUE, default=PROBLEMS, metavar="NAME"
    )
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2], metavar="SEED")
    parser.add_argument("--cpu-limit", type=float, default=150, help="seconds for a Pystra run")
    parser.add_argument("--subset-samples", type=int, default=2000, help="Pystra's, per level")
    options = parser.parse_args()
    if correlated := [name for name in options.problems if CATALOGUE[name].correlation]:
        parser.error(f"the worker takes independent inputs only. Leave out {correlated}.")

    # Parts are imported on first use, which must not count as time of the first run.
    analyze("sine_2d", method=AUTO, max_calls=12)
    pairs = []
    for problem in options.problems:
        for seed in options.seeds:
            ours = announce("auto", seed, run_auto(problem, seed))
            theirs = run_pystra(
                problem, seed, options.python, options.cpu_limit, options.subset_samples
            )
            pairs.append((ours, announce("Pystra", seed, theirs)))
    print_table(options.problems, pairs)


if __name__ == "__main__":
    main()
