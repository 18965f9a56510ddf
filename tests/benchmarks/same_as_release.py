"""Does another version of rareflow call g at the same points, and give the same Pf?

Record with the Python of each version, on one machine and with the same numerical packages:

    RELEASE/.venv/bin/python tests/benchmarks/same_as_release.py record release.json
    .venv/bin/python tests/benchmarks/same_as_release.py record now.json
    .venv/bin/python tests/benchmarks/same_as_release.py compare release.json now.json

The comparison has no tolerance, and exits with status 1 if anything differs. Only the public
interface is used, so that one script serves every version.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

# The last digits depend on the number of threads, which NumPy and torch read on import.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

import reliability

SEED = 1
# Each method's two problems, with the budget for each. None lets the run go to its end.
BUDGETS = {
    "auto": {"oscillator": None, "sine_2d": None},
    "sbalq": {"sine_2d": None, "correlated": None},
    "palx": {"sine_2d": 20, "correlated": 20},
    "acelm-pmc": {"sine_2d": 30, "correlated": 30},
    "asvr-mcs": {"sine_2d": 20, "portal_frame": 20},
    "mf-kriging": {"mf_rastrigin_2d": 16, "sine_2d_shift": 18},
    "mf-gp": {"mf_rastrigin_2d": 16, "sine_2d_shift": 18},
    "ak-mcs": {"sine_2d": 18, "portal_frame": 18},
    "pbalc1": {"sine_2d": 30, "correlated": 30},
    "pbalc2": {"sine_2d": 30, "correlated": 30},
    "pbalc3": {"sine_2d": 30, "correlated": 30},
}
ON_G_ITSELF = {"mcs": 20_000, "subset": 30_000, "form": None}

NORMALS = {name: {"distribution": "normal", "mean": 0, "std": 1} for name in ("a", "b")}
SKEWED = {
    "a": {"distribution": "lognormal", "mean": 300, "cov": 0.1},
    "b": {"distribution": "gumbel", "mean": 150, "std": 25},
}


def four_branch(a, b):
    """The four modes as one number, so that the method has to find the planes itself."""
    along, across = (a + b) / np.sqrt(2), a - b
    return np.minimum(3 + 0.1 * across**2 - np.abs(along), 7 / np.sqrt(2) - np.abs(across))


def tie_rod(a, b):
    return a - b - (b / 40) ** 2


FUNCTIONS = {
    "four_branch as one g": {"variables": NORMALS, "limit_state": {"python": four_branch}},
    "tie rod": {
        "variables": SKEWED,
        "correlation": [["a", "b", 0.3]],
        "limit_state": {"python": tie_rod},
    },
}
NO_VALUE_BEYOND_3 = {
    "variables": NORMALS,
    "limit_state": {"expression": "2 - a + 0.5 * sqrt(3 - b)", "on_error": "fail"},
}
FURTHER_CASES_OF_AUTO = {
    "components": ("portal_frame", {}),
    "low fidelity": ("sine_2d_bias", {}),
    "four_branch": ("four_branch", {}),
    "four_branch as one g": (FUNCTIONS["four_branch as one g"], {}),
    "hidden planes": ("three_modes", {}),
    "signs only": ("pass_or_fail", {}),
    "failed calls": (NO_VALUE_BEYOND_3, {}),
    "batches of 4": ("rc_section", {"batch_size": 4}),
}


def summary(result, calls):
    """``calls`` has one JSON value for each call. Numbers are text, so that NaN equals NaN."""
    return {
        "status": result.status,
        "pf": repr(float(result.pf)),
        "interval": [repr(float(end)) for end in result.interval],
        "calls": calls,
    }


def with_surrogate(study, **settings):
    result = reliability.analyze(study, seed=SEED, **settings)
    calls = [
        [done.request.fidelity, done.request.inputs, done.values] for done in result.evaluations
    ]
    return summary(result, calls)


def on_g_itself(study, **settings):
    """Such a method lists no evaluations, so the model notes its own inputs."""
    calls = []

    def noting(a, b):
        calls.extend(np.column_stack([a, b]).tolist())
        return study["limit_state"]["python"](a, b)

    noted = study | {"limit_state": {"python": noting, "vectorized": True}}
    return summary(reliability.analyze(noted, seed=SEED, **settings), calls)


def cases():
    for method, budgets in BUDGETS.items():
        for problem, budget in budgets.items():
            settings = {"method": method, "max_calls": budget}
            yield f"{method}: {problem}", with_surrogate, problem, settings
    for method, budget in ON_G_ITSELF.items():
        for name, study in FUNCTIONS.items():
            yield f"{method}: {name}", on_g_itself, study, {"method": method, "max_calls": budget}
    for name, (study, settings) in FURTHER_CASES_OF_AUTO.items():
        yield f"auto: {name}", with_surrogate, study, settings


def check_every_method_has_cases():
    command = [Path(sys.executable).with_name("rareflow"), "list", "--json"]
    listing = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    if missing := {method["name"] for method in listing["methods"]} - {*BUDGETS, *ON_G_ITSELF}:
        sys.exit(f"No case runs {', '.join(sorted(missing))}. Add it to BUDGETS or ON_G_ITSELF.")


def record(path, only):
    check_every_method_has_cases()
    print(f"Recording the rareflow in {Path(reliability.__file__).parents[1]}")
    records = {}
    for name, run, study, settings in cases():
        if only in name:
            start = time.process_time()
            records[name] = done = run(study, **settings)
            figures = f"{len(done['calls']):>6} calls  Pf {float(done['pf']):.3e}"
            seconds = time.process_time() - start
            print(f"{name:<32}{figures}  {seconds:5.1f} CPU s  {done['status']}", flush=True)
    path.write_text(json.dumps(records), encoding="utf-8")
    return 0


def difference(first, second):
    """The earliest way in which two records of a case differ, or None."""
    if first is None or second is None:
        return f"missing from the {'first' if first is None else 'second'} file"
    for number, (one, other) in enumerate(zip(first["calls"], second["calls"], strict=False), 1):
        if one != other:
            return f"differs from call {number} on"
    if len(first["calls"]) != len(second["calls"]):
        return f"{len(second['calls'])} calls in the second file"
    for key in ("pf", "interval", "status"):
        if first[key] != second[key]:
            return f"{key} {first[key]} became {second[key]}"
    return None


def compare(first_path, second_path):
    first, second = (json.loads(path.read_bytes()) for path in (first_path, second_path))
    differences = {name: difference(first.get(name), second.get(name)) for name in first | second}
    print(f"{'CASE':<32}{'CALLS':>6}  {'PF':<11}COMPARISON")
    for name, found in differences.items():
        shown = first.get(name) or second[name]
        print(f"{name:<32}{len(shown['calls']):>6}  {float(shown['pf']):<11.3e}{found or 'same'}")
    same = list(differences.values()).count(None)
    print(f"{same} of {len(differences)} cases are the same.")
    return 0 if differences and same == len(differences) else 1


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    modes = parser.add_subparsers(dest="mode", required=True)
    recording = modes.add_parser("record", help="run the cases, and write their calls and Pf")
    recording.add_argument("file", type=Path)
    recording.add_argument("--only", default="", help="only the cases with this text in their name")
    comparing = modes.add_parser("compare", help="compare two recordings")
    comparing.add_argument("files", type=Path, nargs=2)
    arguments = parser.parse_args()
    if arguments.mode == "record":
        return record(arguments.file, arguments.only)
    return compare(*arguments.files)


if __name__ == "__main__":
    sys.exit(main())
