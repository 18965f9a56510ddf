"""What an iteration of `auto` costs as an array grows, and with 50 components.

    python tests/benchmarks/response_scaling.py [PYTHON_OF_THE_FIRST_RELEASE]

Each case has a process of its own, on one thread, so that its peak memory is its own.
"""

import json
import os
import resource
import subprocess
import sys
import time
import timeit
from functools import partial

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

import reliability

NAMES = "mass", "stiffness", "damping", "load", "frequency", "limit"
MEANS = 1.0, 40.0, 0.05, 40.0, 3.0, 3.6
VARIABLES = {
    name: {"distribution": "lognormal", "mean": mean, "cov": 0.1}
    for name, mean in zip(NAMES, MEANS, strict=True)
}


def history(size):
    """An oscillator under a load that sets in suddenly and then swings."""
    times = np.linspace(0.25, 2.5, size)

    def solver(mass, stiffness, damping, load, frequency):
        natural = np.sqrt(stiffness / mass)
        free = np.exp(-damping * natural * times) * np.cos(natural * times)
        return {"d": load / stiffness * (1 - free + 0.2 * np.sin(frequency * times))}

    return {"python": solver, "expression": "limit - max(abs(d))"}


def components(count):
    """Curved margins, each with weights of its own, and all about as likely to fail."""
    weights = np.random.default_rng(0).normal(size=(count, len(NAMES)))
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)

    def margins(**values):
        x = (np.array([values[name] for name in NAMES]) / MEANS - 1) / 0.1
        return {
            f"m{k}": 5 - y - 0.02 * y**2 + 0.02 * x[k % 6] * x[0] for k, y in enumerate(weights @ x)
        }

    return {"python": margins}


def measure(kind, size):
    study = {"variables": VARIABLES, "limit_state": globals()[kind](size)}
    reliability.analyze("sine_2d", max_calls=8)  # imports
    start = time.process_time()
    results = [reliability.analyze(study, seed=seed, max_calls=25) for seed in range(2)]
    iterations = sum(result.iterations for result in results)
    return {
        "seconds": (time.process_time() - start) / iterations,
        "iterations": iterations,
        "pf": results[0].pf,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    }


def table(cases):
    print("| Case | Iterations | Pf | CPU s an iteration | Ratio | Peak MB |\n" + "|---" * 6 + "|")
    first = None
    for title, (python, kind, size) in cases.items():
        output = subprocess.check_output([python, "-P", __file__, "--case", kind, str(size)])
        case = json.loads(output)
        first = first or case["seconds"]
        print(
            f"| {title} | {case['iterations']} | {case['pf']:.2e} | {case['seconds']:.3f} "
            f"| {case['seconds'] / first:.2f} | {case['megabytes']:.0f} |",
            flush=True,
        )


def products():
    from reliability.core.tensors import multiplier

    random = np.random.default_rng(0)
    for elements, points in (1000, 32), (10_000, 16):
        left, right = random.normal(size=(elements, 40)), random.normal(size=(40, points))
        torch, numpy = (
            min(timeit.repeat(partial(product, right), number=200, timer=time.process_time))
            for product in (multiplier(left, "cpu"), left.__matmul__)
        )
        print(f"A product for {elements} elements takes torch {torch / numpy:.2f} of NumPy's time.")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--case"]:
        print(json.dumps(measure(sys.argv[2], int(sys.argv[3]))))
    else:
        table(
            {f"{size:,} elements": (sys.executable, "history", size) for size in (10, 1000, 10_000)}
        )
        pythons = dict(zip(["first release"], sys.argv[1:], strict=False)) | {"now": sys.executable}
        table(
            {
                f"50 components, {name}": (python, "components", 50)
                for name, python in pythons.items()
            }
        )
        products()
