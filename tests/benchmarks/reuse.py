"""New calls that `auto` needs after a load's mean has risen by 5%, with and without reuse."""

import copy
import tempfile

import numpy as np

from reliability import analyze
from reliability.benchmarks import CATALOGUE

LOADS = {"oscillator": "F1", "rc_section": "X7", "cantilever_tube": "F1", "truss_23_bar": "P3"}

print("| Study | Calls afresh | New calls with reuse | Ratio | Largest difference in Pf |")
print("| --- | --- | --- | --- | --- |")
for name, load in LOADS.items():
    before = CATALOGUE[name].study | {"reuse": True, "audit": False}
    after = copy.deepcopy(before)
    after["variables"][load]["mean"] *= 1.05
    runs = []
    for seed in range(5):
        with tempfile.TemporaryDirectory() as folder:
            analyze(before, seed=seed, runs_folder=folder)
            reusing = analyze(after, seed=seed, runs_folder=folder)
        afresh = analyze(after | {"reuse": False}, seed=seed)
        assert afresh.status == reusing.status == "converged"
        runs.append((afresh.calls, reusing.calls, abs(reusing.pf / afresh.pf - 1)))
    fresh, new, _ = np.mean(runs, axis=0)
    difference = np.max(runs, axis=0)[2]
    print(
        f"| {name} | {fresh:.1f} | {new:.1f} | {new / fresh:.2f} | {difference:.1%} |", flush=True
    )
