"""The CPU time and memory of `auto` on a smooth g of six inputs, as `data` grows."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import resource
import tempfile
import time
from pathlib import Path

import numpy as np

from reliability import analyze

NAMES = [f"u{index}" for index in range(1, 7)]


def margin(**inputs):
    return 3.5 - sum(inputs.values()) / 6**0.5 - 0.05 * inputs["u1"] ** 2


print("| Rows | New calls | Pf | CPU s | Ratio | Peak MB so far |\n|---|---|---|---|---|---|")
first = None
for rows in (200, 2_000, 10_000):
    points = np.random.default_rng(0).normal(size=(6, rows))
    table = np.column_stack([*points, margin(**dict(zip(NAMES, points, strict=True)))])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "data.csv")
        np.savetxt(path, table, delimiter=",", header=",".join([*NAMES, "g"]), comments="")
        variables = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in NAMES}
        start = time.process_time()
        result = analyze({"variables": variables, "limit_state": {"python": margin}, "data": path})
        seconds = time.process_time() - start
    first, peak = first or seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"| {rows:,} | {result.calls} | {result.pf:.2e} | {seconds:.1f} | {seconds / first:.1f} "
        f"| {peak:.0f} |"
    )
