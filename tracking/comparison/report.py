"""The files of a comparison: one self-contained page with plots, and its tables as CSV."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import groupby
from pathlib import Path

from reliability.comparison.statistics import Row, total_by_method
from reliability.comparison.table import columns, run_columns, study_title, to_csv, total_columns
from reliability.report.page import embed, render
from reliability.storage.run_folder import write_whole
from tracking.comparison.plots import study_figure


def write_files(
    name: str, rows: Sequence[Row], failures: Mapping[str, str], folder: Path
) -> list[Path]:
    """Write the report and its CSV tables into ``folder``, and return their paths, report first."""
    texts = {"report.html": _page(name, rows, failures), "table.csv": to_csv(rows)}
    if totals := total_by_method(rows):
        texts["totals.csv"] = to_csv(totals)
    for file, text in texts.items():
        write_whole(folder / file, text.encode())
    return [folder / file for file in texts]


def _page(name: str, rows: Sequence[Row], failures: Mapping[str, str]) -> str:
    studies = [list(group) for _, group in groupby(rows, lambda row: row.study)]
    return render(
        "comparison.html",
        name=name,
        rows=rows,
        failures=failures,
        totals=total_columns(rows),
        studies=[
            {
                "title": study_title(group[0]),
                "first": group[0],
                "published": any(row.published for row in group),
                "table": columns(group, with_beta=True),
                "runs": run_columns(group),
                "without_curve": sum(
                    done.iterations > 0 and not done.convergence
                    for row in group
                    for done in row.outcomes
                ),
                "plot": embed(study_figure(group)) if any(row.runs for row in group) else None,
            }
            for group in studies
        ],
        version=version("rareflow"),
    )
