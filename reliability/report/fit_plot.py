"""A fitted variable's probability plot: its sample against its distribution."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri
from scipy.stats import beta

from reliability.core.plot_style import BLUE, INK, RED, legend_below, new_figure, style
from reliability.inputs.caveats import FittedSample
from reliability.tables.units import with_unit

_TICKS = np.array([1e-12, 1e-9, 1e-6, 1e-3, 0.01, 0.1])


def probability_figure(sample: FittedSample, design: Any, unit: str | None) -> Figure:
    """Plot each value of the sample at the median probability of its rank, beside the fit.

    ``design`` holds the variable's values at the design points; the furthest out is marked.
    The band is where 95% of the values of each rank would lie, if the fit were the truth.
    """
    figure = new_figure(4.2)
    axes, count, marginal = figure.subplots(), len(sample.values), sample.marginal
    style(axes, with_unit(sample.name, unit), f"{sample.name}: the fit to {count} values")
    axes.set_xlabel("Probability of a lower value")
    ranks = np.arange(1, count + 1)
    lower, scores, upper = ndtri(beta.ppf([[0.025], [0.5], [0.975]], ranks, count + 1 - ranks))
    band = marginal.to_physical(lower), marginal.to_physical(upper)
    axes.fill_between(scores, *band, color=BLUE, alpha=0.16, linewidth=0, label="95% band")
    ends = [scores[0], scores[-1]]
    values = np.ravel(design).astype(float)
    if (finite := np.isfinite(reached := sample.scores(values))).any():
        at = np.where(finite, np.abs(reached), -1).argmax()
        axes.plot(reached[at], values[at], "X", color=RED, ms=9, zorder=3, label="Design point")
        ends.append(reached[at])
    line = np.linspace(min(ends) - 0.3, max(ends) + 0.3, 400)
    axes.plot(line, marginal.to_physical(line), color=BLUE, label="Fitted distribution")
    axes.plot(scores, sample.values, "o", color=INK, ms=3, label="Sample")
    ticks = np.concatenate([ndtri(_TICKS), [0], -ndtri(_TICKS[::-1])])
    ticks = ticks[(line[0] <= ticks) & (ticks <= line[-1])]
    labels = [f"1 - {ndtr(-z):.0e}" if z > 3.5 else f"{ndtr(z):.3g}" for z in ticks]
    axes.set_xticks(ticks, labels)
    legend_below(figure, columns=4)
    return figure
