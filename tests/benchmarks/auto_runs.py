"""Runs of a comparison file in this process, with their CPU time and their warnings.

    python tests/benchmarks/auto_runs.py run configs/benchmarks/auto-engineering.yaml now.jsonl
    python tests/benchmarks/auto_runs.py table now.jsonl [other.jsonl ...]

A line is added for each run as it ends, and runs that the file holds are not made again. `--set`
replaces a constant of `auto`, for an ablation. With the Python of the first release, it measures
that release on this tree's catalogue.
"""

import argparse
import ast
import json
import os
import time
from collections import defaultdict
from importlib import import_module
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import yaml

import reliability
import reliability.benchmarks

CATALOGUE_FOLDER = Path(__file__).parents[2] / "reliability" / "benchmarks"
CLAIMS = "converged", "no_failure_found", "negligible"


def catalogue():
    reliability.benchmarks.__path__.append(str(CATALOGUE_FOLDER))
    engineering = import_module("reliability.benchmarks.engineering").PROBLEMS
    return {problem.name: problem for problem in engineering} | reliability.benchmarks.CATALOGUE


def read(path):
    return [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []


def run(arguments):
    for setting in arguments.set:
        name, value = setting.split("=")
        constants = import_module("reliability.methods.auto.constants")
        getattr(constants, name)
        setattr(constants, name, ast.literal_eval(value))
    comparison, problems = yaml.safe_load(arguments.comparison.read_text()), catalogue()
    (choice, *_) = comparison["methods"][arguments.method :]
    method = {"name": choice} if isinstance(choice, str) else dict(choice)
    settings = {key: method.pop(key) for key in ("batch_size", "max_calls") if key in method}
    has_audit = "audit" in reliability.Result.__dataclass_fields__
    for seed in arguments.seeds or range(comparison["seeds"]):
        for name in comparison["studies"]:
            if any(
                (line["study"], line["seed"]) == (name, seed) for line in read(arguments.output)
            ):
                continue
            study = problems[name].study | ({"audit": False} if has_audit else {})
            start = time.process_time()
            result = reliability.analyze(study, method=method, seed=seed, **settings)
            reference = problems[name].reference_pf
            published = comparison.get("published", {}).get(name, {}).get("auto", {})
            line = {
                "study": name,
                "seed": seed,
                "status": result.status,
                "calls": result.calls,
                "cost": result.cost,
                "iterations": result.iterations,
                "ratio": result.pf / reference,
                "lower": result.interval[0] / reference,
                "upper": result.interval[1] / reference,
                "seconds": time.process_time() - start,
                "warnings": [text for text in result.warnings if "stand-in" not in text],
                "published": published.get("calls"),
            }
            with arguments.output.open("a") as file:
                file.write(json.dumps(line) + "\n")


def row(title, runs):
    column = {key: np.array([line[key] for line in runs]) for key in runs[0] if key != "warnings"}
    errors, converged = np.abs(column["ratio"] - 1), column["status"] == "converged"
    covered = (column["lower"] <= 1) & (column["upper"] >= 1)
    right = converged & (errors <= 0.1)
    wrong = np.isin(column["status"], CLAIMS) & (errors > 0.25)
    warned = np.array([bool(line["warnings"]) for line in runs])
    cells = [
        title,
        len(runs),
        converged.sum(),
        right.sum(),
        wrong.sum(),
        covered.sum(),
        f"{np.median(column['calls']):g}",
        f"{column['calls'].mean():.1f}",
        f"{np.median(errors):.1%}",
        f"{errors.max():.1%}" if errors.max() < 9 else f"{column['ratio'].max():.3g}x",
        (right & warned).sum(),
        f"{column['seconds'].sum():.0f}",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def table(arguments):
    print(
        "| Study | Runs | Converged | And within 10% | Sure and over 25% off | Covered "
        "| Median calls | Mean calls | Median error | Worst error | Right but warned | CPU s |"
    )
    print("|---" * 12 + "|")
    for path in arguments.outputs:
        runs, by_study = read(path), defaultdict(list)
        for line in runs:
            by_study[line["study"]].append(line)
        if not arguments.totals:
            print(*(row(name, lines) for name, lines in by_study.items()), sep="\n")
        print(row(f"**{path.stem}**", runs))
        if runs[0]["published"]:
            shares = [
                np.mean([line["calls"] / line["published"] for line in lines])
                for lines in by_study.values()
            ]
            print(f"\nCalls over published: {np.exp(np.log(shares).mean()):.3f}\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(required=True)
    running, showing = commands.add_parser("run"), commands.add_parser("table")
    running.add_argument("comparison", type=Path)
    running.add_argument("output", type=Path)
    running.add_argument("--seeds", type=int, nargs="+")
    running.add_argument("--method", type=int, default=0, help="its place in the file, from 0")
    running.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    running.set_defaults(command=run)
    showing.add_argument("outputs", type=Path, nargs="+")
    showing.add_argument("--totals", action="store_true")
    showing.set_defaults(command=table)
    parsed = parser.parse_args()
    parsed.command(parsed)
