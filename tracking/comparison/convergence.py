"""The convergence of a study's runs, overlaid in a colour for each method."""

from collections.abc import Sequence
from itertools import cycle, product
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr, ndtri

from reliability.comparison.statistics import Row
from reliability.core.plot_style import BLUE, INK, style

# After our blue, Okabe and Ito's colours, which readers who are colour-blind can tell apart.
_COLOURS = BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"
_DASHES = "-", "--", ":", "-."
# Early estimates can be off by any factor, so the axis ends this factor beyond the final ones.
_FACTOR_SHOWN = 10


def draw_convergence(figure: SubFigure, rows: Sequence[Row]) -> None:
    """Pf against calls, a line for each run, with beta on a second scale."""
    axes = figure.subplots()
    style(axes, "Failure probability", "Convergence of each run")
    axes.set_xlabel("Calls of the limit state")
    reference = rows[0].reference_pf
    ends = [done for row in rows for done in row.outcomes if done.pf > 0]
    if not ends:
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, "No run estimated a Pf above 0", transform=axes.transAxes, ha="center")
        return
    handles = []
    for row, (dashes, colour) in zip(rows, cycle(product(_DASHES, _COLOURS))):
        for done in row.outcomes:
            calls, pf = np.array(done.convergence).reshape(-1, 2).T
            pf = np.where(pf > 0, pf, np.nan)
            opacity = 0.8 if row.runs <= 5 else 0.45
            axes.plot(calls, pf, dashes, color=colour, linewidth=1.1, alpha=opacity)
            if done.pf > 0:
                axes.plot(done.calls, done.pf, "o", color=colour, ms=5, mec="white", zorder=3)
        if row.runs:
            label = fill(row.method, 24)
            handles.append(Line2D([], [], color=colour, ls=dashes, marker="o", ms=4, label=label))
    if reference:
        handles.append(
            axes.axhline(reference, color=INK, lw=0.9, ls=(0, (6, 3)), label="Reference")
        )

    anchors = [done.pf for done in ends] + ([reference] if reference else [])
    steps = [step for row in rows for done in row.outcomes for step in done.convergence]
    values = anchors + [pf for _, pf in steps if pf > 0]
    lowest = max(min(values), min(anchors) / _FACTOR_SHOWN) / 1.2
    highest = min(max(values), max(anchors) * _FACTOR_SHOWN) * 1.2
    axes.set(yscale="log", ylim=(lowest, min(highest, 1)))
    spent = [calls for calls, _ in steps] + [done.calls for done in ends]
    if 0 < 20 * min(spent) < max(spent):
        axes.set_xscale("log")
    else:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    _add_beta_scale(axes)
    columns = 3 if max(len(row.method) for row in rows) > 10 else 5
    legend = figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)


def _add_beta_scale(axes: Axes) -> None:
    limits = axes.get_ylim()
    least, most = -ndtri([min(limits[1], 0.99), min(limits[0], 0.98)])
    betas = [
        beta
        for beta in MaxNLocator(7, steps=[1, 2, 5]).tick_values(least, most)
        if least <= beta <= most
    ]
    scale = axes.twinx()
    scale.set(yscale="log", ylim=limits, ylabel="Reliability index β")
    scale.set_yticks(ndtr(-np.array(betas)), [f"{round(beta, 6):g}" for beta in betas])
    scale.minorticks_off()
    scale.spines[["top", "left", "bottom"]].set_visible(False)
    scale.spines["right"].set_color(axes.spines["left"].get_edgecolor())
