"""Summarise the runs of `paper_runs.py` beside the published figures in configs/benchmarks/.

    python tests/benchmarks/paper_tables.py docs/benchmarks/papers-runs.csv summary.csv

The output has a row for each study and method, over all its seeds. What is printed is each
paper's examples by its own method, on three seeds, as summarised in
docs/reference/benchmarks-papers.md.
"""

import argparse
import csv
from collections import defaultdict
from pathlib import Path

import numpy as np
import yaml

from reliability.benchmarks import CATALOGUE
from reliability.comparison.file import Published

COMPARISONS = Path(__file__).parents[2] / "configs" / "benchmarks"
EXAMPLES = {
    "palx": ["four_branch_rare", "hydrogen_tank", "rc_frame", "wind_tower"],
    "sbalq": ["four_branch_rare", "oscillator", "rc_section", "dome_120_bar", "turbine_blade"],
    "acelm-pmc": ["sine_2d", "cantilever_tube", "truss_23_bar", "torsion_bar"],
    "asvr-mcs": ["four_branch", "tangent_disjoint", "portal_frame", "base_isolated_building"],
    "mf-kriging-u": ["mf_sasena_1d", "mf_rastrigin_2d", "mf_quadratic_6d", "mf_gear_contact"],
    "mf-gp-u": ["mf_sasena_1d", "mf_rastrigin_2d", "mf_quadratic_6d", "mf_gear_contact"],
}
SEEDS = ("0", "1", "2")


def published_figures():
    return {
        (study, label): Published(**figures).model_dump(exclude_none=True)
        for path in sorted(COMPARISONS.glob("*.yaml"))
        for study, labels in yaml.safe_load(path.read_bytes()).get("published", {}).items()
        for label, figures in labels.items()
    }


def summarise(runs, published):
    def column(name):
        return np.array([float(run[name]) for run in runs])

    problem = CATALOGUE[runs[0]["study"]]
    reference, statuses = problem.reference_pf, [run["status"] for run in runs]
    errors = column("pf") / reference - 1
    return {
        "study": problem.name,
        "stand_in": problem.stand_in,
        "method": runs[0]["method"],
        "runs": len(runs),
        "converged": statuses.count("converged"),
        "time_cap": statuses.count("time_cap"),
        "cost": f"{column('cost').mean():.1f}",
        "published_cost": published.get("cost", published.get("calls")),
        "iterations": f"{column('iterations').mean():.1f}",
        "published_iterations": published.get("iterations"),
        "mean_pf": f"{column('pf').mean():.2e}",
        "reference_pf": f"{reference:.2e}",
        "published_pf": f"{published['pf']:.2e}" if "pf" in published else None,
        "scatter": f"{column('pf').std(ddof=1) / column('pf').mean():.4f}",
        "published_scatter": f"{published['scatter']:.4f}" if "scatter" in published else None,
        "bias": f"{errors.mean():.4f}",
        "worst_error": f"{errors[np.abs(errors).argmax()]:.4f}",
        "covered": np.sum((column("lower") <= reference) & (reference <= column("upper"))),
        "cpu_seconds": f"{column('cpu_seconds').mean():.1f}",
    }


def markdown_row(row):
    worst = float(row["worst_error"])
    cells = [
        f"`{row['method'].removesuffix('-u')}`",
        f"`{row['study']}`" + " (stand-in)" * row["stand_in"],
        f"{row['converged']}/{row['runs']}",
        f"{row['cost']} ({row['published_cost']:g})",
        f"{row['mean_pf']} ({row['published_pf']})",
        row["reference_pf"],
        f"{worst:+.1%}" if worst < 1 else f"{worst + 1:.3g} times",
        f"{float(row['cpu_seconds']):.0f}",
    ]
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("runs", type=Path)
    parser.add_argument("output", type=Path)
    arguments = parser.parse_args()
    groups, published = defaultdict(list), defaultdict(dict, published_figures())
    for run in csv.DictReader(arguments.runs.read_text().splitlines()):
        groups[run["study"], run["method"]].append(run)

    rows = [summarise(runs, published[key]) for key, runs in sorted(groups.items())]
    with arguments.output.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)

    print("| Method | Example | Converged | Calls | Mean Pf | Reference | Worst error | CPU s |")
    print("|---" * 8 + "|")
    for method, studies in EXAMPLES.items():
        for study in studies:
            if runs := [run for run in groups[study, method] if run["seed"] in SEEDS]:
                print(markdown_row(summarise(runs, published[study, method])))


if __name__ == "__main__":
    main()
