"""How the CPU time of an iteration of `auto` grows with the points and with the inputs.

Each row starts from synthetic points of a smooth curved limit state, half of them near its
boundary, and lets `auto` go on for some iterations around the stated size. The first fit has no
warm start and is not counted. Each row has one thread and a process of its own, whose peak memory
includes the imports.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from reliability import Study
from reliability.core.protocols import Batch
from reliability.drivers.batches import run_loop
from reliability.drivers.opening import prepare
from reliability.run import steps
from reliability.run.planning import plan_batch

# (points, inputs) of each row of each table.
TABLES = {
    "points": [(30, 10), (100, 10), (300, 10)],
    "inputs": [(150, 10), (150, 30), (150, 100)],
}
TIMED_STEPS = "fit", "estimate", "select_batch"
# Hyperparameters are tuned only now and then. A shorter stretch would miss that at 300 points.
ITERATIONS = 12


def curved_study(inputs):
    """A rippled paraboloid in which every input counts. Each term spreads alike at any size."""
    names = [f"x{index}" for index in range(inputs)]
    slope = f"({' + '.join(names)}) / sqrt({inputs})"
    bowl = f"({' + '.join(f'{name}**2' for name in names)} - {inputs}) / sqrt({2 * inputs})"
    return {
        "variables": {name: {"distribution": "normal", "mean": 0, "std": 1} for name in names},
        "limit_state": {"expression": f"4 - {slope} - 0.3 * {bowl} + 0.2 * sin(x0 - x1)"},
    }


def synthetic_points(model, count, inputs):
    """Standard normal points, with every second moved along the diagonal to near g = 0."""
    random = np.random.default_rng(0)
    points = random.standard_normal((count, inputs))
    diagonal = np.full(inputs, inputs**-0.5)

    def margin(distance, start):
        return model.call_block((start + distance * diagonal)[None])["g"].item()

    for point in points[::2]:
        point -= (point @ diagonal) * diagonal
        point += (brentq(margin, 0, 10, args=(point,)) + random.normal(0, 0.2)) * diagonal
    return points


def never_stop_early(state, context, predictor, estimate):
    decision = steps.check_stop(state, context, predictor, estimate)
    return replace(decision, status=None if context.calls_left else "budget_exhausted")


def measure(points, inputs, iterations):
    """CPU seconds (iterations, timed steps), and the peak memory of this process in MB."""
    seconds = {name: [] for name in TIMED_STEPS}

    def timed(name):
        def step(*arguments):
            start = time.process_time()
            outcome = getattr(steps, name)(*arguments)
            seconds[name].append(time.process_time() - start)
            return outcome

        return step

    first = points - (iterations + 1) // 2
    study = Study.load(
        curved_study(inputs), method="auto", max_calls=first + iterations + 1, audit=False
    )
    state = prepare(study)
    design = Batch(synthetic_points(state.resources.models["high"], first, inputs))
    state.journal.append(plan_batch(state, design, state.context()))
    timed_steps = {name: timed(name) for name in TIMED_STEPS}
    result = run_loop(state, steps.Steps(check_stop=never_stop_early, **timed_steps))
    if result.status != "budget_exhausted":
        raise RuntimeError(f"{points} points, {inputs} inputs: ended early as {result.status}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    warm = np.column_stack([seconds[name][1 : iterations + 1] for name in TIMED_STEPS])
    return warm, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def print_table(sizes, iterations):
    print("\n| Points | Inputs | Fit | Estimate | Select | Iteration | Ratio | Slowest | Peak MB |")
    print("|--:" * 9 + "|")
    first_total = None
    for points, inputs in sizes:
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
            seconds, peak = pool.submit(measure, points, inputs, iterations).result()
        totals = seconds.sum(axis=1)
        first_total = first_total or totals.mean()
        by_step = " | ".join(f"{mean:.3f}" for mean in seconds.mean(axis=0))
        print(
            f"| {points} | {inputs} | {by_step} | {totals.mean():.3f} "
            f"| {totals.mean() / first_total:.1f} | {totals.max():.3f} | {peak:.0f} |",
            flush=True,
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vary", nargs="+", choices=TABLES, default=list(TABLES))
    parser.add_argument("--iterations", type=int, default=ITERATIONS)
    options = parser.parse_args()
    print(f"CPU seconds, the mean of {options.iterations} iterations; ratios to the first row.")
    for table in options.vary:
        print_table(TABLES[table], options.iterations)


if __name__ == "__main__":
    main()
