"""The figure of one study in a comparison: where each run ended, and how it got there."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from reliability.comparison.statistics import Row
from reliability.core.plot_style import BLUE, GRID, INK, RED
from reliability.core.protocols import Array
from reliability.core.status import Status
from tracking.comparison.convergence import draw_convergence

_BAND = "#e6f5ee"
_MARKS = {
    "Converged": {"marker": "o", "color": BLUE, "alpha": 0.6, "ms": 5, "mew": 0},
    "Did not converge": {"marker": "x", "color": RED, "ms": 5},
    "Mean": {"marker": "|", "color": INK, "ms": 16, "mew": 1.5},
    "Published mean": {"marker": "D", "color": "#c98a00", "mfc": "none", "ms": 7, "mew": 1.3},
}
_INTERVAL: dict[str, Any] = {"color": BLUE, "alpha": 0.4, "linewidth": 1.0}


def study_figure(rows: Sequence[Row]) -> Figure:
    """The figure of one study's rows, of which at least one must have a run."""
    # Heights are in inches, with room for each run's interval.
    row_height = float(np.clip(0.07 * max(row.runs for row in rows), 0.42, 1.0))
    heights = 1.1 + row_height * len(rows), 3.5 + 0.2 * (len(rows) // 3)
    figure = Figure(figsize=(8.5, sum(heights)), dpi=130, layout="constrained")
    top, bottom = np.ravel(np.array(figure.subfigures(2, height_ratios=heights)))
    _draw_ends(top, rows)
    draw_convergence(bottom, rows)
    return figure


def _draw_ends(figure: SubFigure, rows: Sequence[Row]) -> None:
    """A mark for each run, by method: its calls, and its error or its Pf, with the interval."""
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(2, 3))
    left.set_title("Where each run ended", loc="left", fontweight="bold", color=INK)
    left.set_yticks(range(len(rows)), [fill(row.method, 24) for row in rows], parse_math=False)
    left.set_ylim(len(rows) - 0.5, -0.5)
    reference = rows[0].reference_pf

    def scaled(pf: Array) -> Array:
        return 100 * (pf / reference - 1) if reference else pf

    for place, row in enumerate(rows):
        calls, pf = np.array([(done.calls, done.pf) for done in row.outcomes]).reshape(-1, 2).T
        _draw_runs(left, place, calls, row)
        _draw_runs(right, place, scaled(pf), row)
        if row.published and row.published.calls:
            _mark(left, "Published mean", [row.published.calls], [place])
    _scale_calls(left, [done.calls for row in rows for done in row.outcomes])
    if reference:
        _scale_errors(right, np.concatenate([row.errors for row in rows]))
    else:
        right.set_xlabel("Pf (no reference is known)")
        right.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5]))
        right.xaxis.set_major_formatter(StrMethodFormatter("{x:.2e}"))

    marks: dict[str, Line2D] = {str(line.get_label()): line for line in left.lines}
    # The interval of a run that did not converge can be any width, and must not hide the others.
    lowest, highest = right.get_xlim()
    reach = max(highest - lowest, 0 if reference else highest)
    for place, row in enumerate(rows):
        for height, done in zip(_heights(place, row), row.outcomes, strict=True):
            if done.interval != (0, 1):
                right.hlines(height, *scaled(np.array(done.interval)), **_INTERVAL)
                marks["95% interval"] = Line2D([], [], **_INTERVAL)
    start, end = right.get_xlim()
    right.set_xlim(max(start, lowest - reach), min(end, highest + reach))
    for axes in (left, right):
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(axis="x", color=GRID)
        axes.set_axisbelow(True)
    figure.legend(marks.values(), marks, loc="outside lower center", ncols=5, frameon=False)


def _heights(place: int, row: Row) -> Array:
    """A height for each run, spread over its row so that equal values do not hide each other."""
    return place + np.linspace(-0.42, 0.42, row.runs + 2)[1:-1]


def _draw_runs(axes: Axes, place: int, values: Array, row: Row) -> None:
    if not row.runs:
        return
    heights = _heights(place, row)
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
