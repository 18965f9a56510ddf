"""The files of a comparison: one self-contained page with plots, and its tables as CSV."""

from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import groupby
from pathlib import Path
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from reliability.comparison.statistics import Row, total_by_method
from reliability.comparison.table import columns, study_title, to_csv, total_columns
from reliability.core.protocols import Array
from reliability.core.status import Status
from reliability.storage.run_folder import write_whole
from tracking.report.page import embed, render
from tracking.report.style import BLUE, GRID, INK, RED

_BAND = "#e6f5ee"
_MARKS = {
    "Converged": {"marker": "o", "color": BLUE, "alpha": 0.6, "ms": 5, "mew": 0},
    "Did not converge": {"marker": "x", "color": RED, "ms": 5},
    "Mean": {"marker": "|", "color": INK, "ms": 16, "mew": 1.5},
    "Published mean": {"marker": "D", "color": "#c98a00", "mfc": "none", "ms": 7, "mew": 1.3},
}


def write_files(
    name: str, rows: Sequence[Row], failures: Mapping[str, str], folder: Path
) -> list[Path]:
    """Return the files, the page first."""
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
                "table": {key: cells for key, cells in columns(group).items() if key != "Study"},
                "plot": embed(study_figure(group)) if any(row.runs for row in group) else None,
            }
            for group in studies
        ],
        version=version("rareflow"),
    )


def study_figure(rows: Sequence[Row]) -> Figure:
    """A mark for each run of one study, by method: its calls, and its error or else its Pf."""
    figure = Figure(figsize=(8.5, 1.4 + 0.42 * len(rows)), dpi=130, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True, gridspec_kw={"wspace": 0.08})
    left.set_title(study_title(rows[0]), loc="left", fontweight="bold", parse_math=False)
    left.set_yticks(range(len(rows)), [fill(row.method, 24) for row in rows], parse_math=False)
    left.set_ylim(len(rows) - 0.5, -0.5)
    reference = rows[0].reference_pf
    for place, row in enumerate(rows):
        calls, pf = np.array([(done.calls, done.pf) for done in row.outcomes]).reshape(-1, 2).T
        _draw_runs(left, place, calls, row)
        _draw_runs(right, place, 100 * (pf / reference - 1) if reference else pf, row)
        if row.published and row.published.calls:
            _mark(left, "Published mean", [row.published.calls], [place])
    _scale_calls(left, [done.calls for row in rows for done in row.outcomes])
    if reference:
        _scale_errors(right, np.concatenate([row.errors for row in rows]))
    else:
        right.set_xlabel("Pf (no reference is known)")
        right.xaxis.set_major_locator(MaxNLocator(3))
        right.xaxis.set_major_formatter(StrMethodFormatter("{x:.2e}"))
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color=GRID)
        axes.set_axisbelow(True)
    marks: dict[str, Line2D] = {str(line.get_label()): line for line in left.lines}
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_runs(axes: Axes, place: int, values: Array, row: Row) -> None:
    if not row.runs:
        return
    # Spread over the row's height, so that equal values do not hide each other.
    heights = place + np.linspace(-0.3, 0.3, row.runs + 2)[1:-1]
    converged = np.array([done.status == Status.CONVERGED for done in row.outcomes])
    for label, chosen in {"Converged": converged, "Did not converge": ~converged}.items():
        if chosen.any():
            _mark(axes, label, values[chosen].tolist(), heights[chosen].tolist())
    _mark(axes, "Mean", [values.mean()], [place])


def _mark(axes: Axes, label: str, values: Sequence[float], heights: Sequence[float]) -> None:
    (line,) = axes.plot(values, heights, linestyle="none", label=label, clip_on=False)
    line.update(_MARKS[label])


def _scale_calls(axes: Axes, calls: Sequence[int]) -> None:
    axes.set_xlabel("Calls of the limit state")
    if 0 < 20 * min(calls) < max(calls):
        axes.set_xscale("log")
    else:
        axes.set_xlim(0, 1.05 * axes.get_xlim()[1])


def _scale_errors(axes: Axes, errors: Array) -> None:
    axes.set_xlabel("Error of Pf, % (green: within 10%)")
    axes.axvspan(-10, 10, color=_BAND, zorder=0)
    axes.axvline(0, color=INK, linewidth=0.8)
    if (errors[np.isfinite(errors)] > 2).any():
        # One wild run must not flatten the others.
        axes.set_xscale("symlog", linthresh=10)
        axes.set_xlim(left=-150)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
