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
import re
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace

# The last digits depend on the number of threads, which NumPy and torch read on import.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np

import reliability

RAREFLOW = Path(sys.executable).with_name("rareflow")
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


def rod_margin(R, S, width):
    return width * R - S - S**2 / 50


def rod_responses(R, S, width):
    return {"reserve": width * R - S * np.linspace(0.8, 1, 5) - S**2 / 50}


def rod_that_crashes(R, S, width):
    if S > 7.5:
        raise RuntimeError("no equilibrium")
    return rod_margin(R, S, width)


def rod_that_buckles(R, S, width):
    """The second way to fail lies opposite the first, and g gives no sign of it."""
    return -1.0 if S < 2.4 else rod_margin(R, S, width)


def rod(limit_state, variables=None, **keys):
    normal = {"distribution": "normal", "std": 1}
    usual = {"R": normal | {"mean": 10}, "S": normal | {"mean": 5}, "width": 1, "limit": 0}
    return {"variables": usual | (variables or {}), "limit_state": limit_state, **keys}


def model(function, **keys):
    """By its file, so that a stored run can be resumed."""
    return {"python": f"{__file__}:{function.__name__}", "inputs": ["R", "S", "width"], **keys}


MARGIN = model(rod_margin)
RESPONSES = model(rod_responses, expression="min(reserve) - limit")
FORMULA = {"expression": "width * R - S - S**2 / 50 - limit"}
WIDTHS, LOADS = {"width": [0.9, 1, 1.1]}, {"S.mean": [4.5, 5, 5.5]}
OTHER_LOADS = {
    "discrete": {
        "distribution": "discrete",
        "values": [4, 6, 8],
        "probabilities": [0.9, 0.09, 0.01],
    },
    "occasional": {"distribution": "normal", "mean": 7, "std": 1, "occurs": 0.01},
    "fitted": {"distribution": "gumbel", "fit": {"values": [4.1, 4.4, 4.6, 4.9, 5.0, 5.3, 5.9]}},
}
FIELD = {
    "distribution": "lognormal",
    "mean": 10,
    "std": 1,
    "size": 6,
    "autocorrelation": {"model": "gaussian", "length": 8},
}


def weakest(R, S, width):
    return {"reserve": width * R - S}


# Each is a study, and the commands that are then given on its latest run.
QUESTIONS = {
    "responses": (rod(RESPONSES, target_beta=3),),
    **{f"{kind} load": (rod(RESPONSES, {"S": load}),) for kind, load in OTHER_LOADS.items()},
    "field": (rod(model(weakest, expression="min(reserve)"), {"R": FIELD}, max_calls=30),),
    "retries": (rod(model(rod_that_crashes, on_error="skip", retries=1), max_calls=30),),
    "stopped, then resumed": (rod(model(rod_that_crashes)), "resume --on-error fail"),
    "larger budget": (rod(MARGIN, max_calls=8), "resume --max-calls 40"),
    "sweep of a model's constant": (rod(MARGIN, sweep=WIDTHS), "what-if --set width=1.05"),
    "sweep of a mean": (rod(RESPONSES, sweep=LOADS, batch_size=2), "what-if --set R.mean=10.2"),
    "sweep of a formula": (rod(FORMULA, sweep={"limit": [-1, 0, 1]}, target_beta=3),),
    "sweep of a formula, unfinished": (rod(FORMULA, sweep=LOADS, max_calls=8),),
    "sweep, discrete load": (rod(RESPONSES, {"S": OTHER_LOADS["discrete"]}, sweep=WIDTHS),),
    "sweep by sbalq": (rod(MARGIN, sweep=LOADS, method="sbalq", max_calls=15),),
    "solution": (rod(RESPONSES, solve_for={"width": [0.8, 1.5]}, target_beta=3.5, audit=20),),
    "solution of a formula": (rod(FORMULA, solve_for={"S.mean": [3, 6]}, target_beta=3.5),),
    "no solution": (rod(RESPONSES, solve_for={"limit": [0, 0.5]}, target_beta=5),),
    "what-if": (
        rod(RESPONSES, target_beta=3),
        "what-if --set limit=0.3",
        "what-if --set S.mean=3",
        "resume --max-calls 20",
        "what-if --set width=1.1 --max-calls 30",
    ),
    "audit": (rod(MARGIN, audit=20, target_beta=3), "audit --calls 40"),
    "audit with retries": (rod(model(rod_that_crashes, on_error="fail", retries=1), audit=30),),
    "audit that contradicts": (
        rod(model(rod_that_buckles), method="sbalq", target_beta=2.7, max_calls=30),
        "audit --calls 300",
        "resume",
        "audit --calls 320",
    ),
    "audit of a formula": (
        rod({"expression": "min(R - S, 100 * (S - 2))"}, method="ak-mcs", max_calls=16),
        "resume --max-calls 20",
    ),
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


def by_commands(study, *commands):
    """The journalled calls and the whole stored result after each command."""
    calls, results = [], []
    with tempfile.TemporaryDirectory() as home:
        runs = Path(home, "runs")
        result = reliability.analyze(study, seed=SEED, runs_folder=runs).to_dict()
        for command in (None, *commands):
            if command:
                verb, *options = command.split()
                arguments = [RAREFLOW, verb, result["run_id"], *options, "--plain", "--json"]
                environment = os.environ | {"RAREFLOW_HOME": home}
                done = subprocess.run(arguments, env=environment, capture_output=True, text=True)
                result = json.loads(done.stdout or sys.exit(done.stderr))
            lines = (runs / result["run_id"] / "journal.jsonl").read_text().splitlines()
            made = [one for one in map(json.loads, lines) if one["kind"] == "evaluation"]
            calls += sorted(([one["request"], one["values"]] for one in made), key=str)
            results.append(re.sub(r"\d{8}-\d{6}-\w{6}", "RUN", json.dumps(result)))
    return summary(SimpleNamespace(**result), calls) | {"results": results}


def by_hand(study):
    session = reliability.Session(study, seed=SEED)
    while requests := session.ask():
        inputs = {one.call: {"width": 1} | dict(one.inputs) for one in requests}
        session.tell({call: rod_margin(**values) for call, values in inputs.items()})
    return summary(
        session.result, session.result.to_frame().drop(columns="seconds").to_csv().split()
    )


def cases():
    for method, budgets in BUDGETS.items():
        for problem, budget in budgets.items():
            settings = {"method": method, "max_calls": budget}
            yield f"{method}: {problem}", partial(with_surrogate, problem, **settings)
    for method, budget in ON_G_ITSELF.items():
        for name, study in FUNCTIONS.items():
            yield f"{method}: {name}", partial(on_g_itself, study, method=method, max_calls=budget)
    for name, (study, settings) in FURTHER_CASES_OF_AUTO.items():
        yield f"auto: {name}", partial(with_surrogate, study, **settings)
    for name, (study, *commands) in QUESTIONS.items():
        yield f"question: {name}", partial(by_commands, study, *commands)
    yield "question: ask and tell", partial(by_hand, rod(MARGIN, batch_size=3, audit=10))


def check_every_method_has_cases():
    command = [RAREFLOW, "list", "--json"]
    listing = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    if missing := {method["name"] for method in listing["methods"]} - {*BUDGETS, *ON_G_ITSELF}:
        sys.exit(f"No case runs {', '.join(sorted(missing))}. Add it to BUDGETS or ON_G_ITSELF.")


def record(path, only):
    check_every_method_has_cases()
    print(f"Recording the rareflow in {Path(reliability.__file__).parents[1]}")
    records = {}
    for name, run in cases():
        if only in name:
            start = time.process_time()
            records[name] = done = run()
            figures = f"{len(done['calls']):>6} calls  Pf {float(done['pf']):.3e}"
            seconds = time.process_time() - start
            print(f"{name:<44}{figures}  {seconds:5.1f} CPU s  {done['status']}", flush=True)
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
    return None if first == second else "another field of a result differs"


def compare(first_path, second_path):
    first, second = (json.loads(path.read_bytes()) for path in (first_path, second_path))
    differences = {name: difference(first.get(name), second.get(name)) for name in first | second}
    print(f"{'CASE':<44}{'CALLS':>6}  {'PF':<11}COMPARISON")
    for name, found in differences.items():
        shown = first.get(name) or second[name]
        print(f"{name:<44}{len(shown['calls']):>6}  {float(shown['pf']):<11.3e}{found or 'same'}")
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
