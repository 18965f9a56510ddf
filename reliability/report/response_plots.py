"""An array response at the design point: its predicted band, against its limit."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from reliability.core.plot_style import BLUE, INK, RED, legend_below, new_figure, style
from reliability.core.protocols import Array, HasResponses
from reliability.core.scales import Z_95
from reliability.methods.saved_surrogate import SavedSurrogate
from reliability.run.result import Conclusion
from reliability.tables.units import with_unit

_MOST_ARRAYS = 4
# The limit is drawn at no more elements than this, since each takes a search of the whole array.
_MOST_LIMITS = 100
# A shorter array is likely to list separate members, so its elements are not joined by a line.
_FEWEST_JOINED = 40


def response_figure(
    surrogate: SavedSurrogate, result: Conclusion, units: Mapping[str, str] | None = None
) -> Figure | None:
    """Plot the arrays that govern failure, at the likeliest point of the largest region."""
    predictor, inputs = surrogate.predictor, surrogate.inputs
    if not isinstance(predictor, HasResponses) or not result.failure_points:
        return None
    point = inputs.to_standard(inputs.row(result.failure_points[0].inputs)[None])
    band = [predictor.responses(point, shift) for shift in (-Z_95, 0, Z_95)]
    governing = dict.fromkeys(element.rpartition("[")[0] for element in result.governing)
    names = [name for name in governing if name in band[0]][:_MOST_ARRAYS]
    if not names:
        return None
    figure = new_figure(0.6 + 3.2 * len(names))
    for name, axes in zip(names, figure.subplots(len(names), squeeze=False)[:, 0], strict=True):
        style(axes, with_unit(name, (units or {}).get(name)), f"{name} at the design point")
        lower, median, upper = (edge[name][:, 0] for edge in band)
        _draw_band(axes, lower, median, upper)
        elements = np.unique(np.linspace(0, len(median) - 1, _MOST_LIMITS).astype(int))
        look = "-" if len(median) >= _FEWEST_JOINED else "_"
        lines = axes.plot(
            elements, predictor.limits(point[0], name, elements).T, look, color=RED, ms=12
        )
        lines[0].set_label("Limit")
        array, _, position = predictor.governing(point)[0].rstrip("]").rpartition("[")
        if array == name:
            at = int(position)
            axes.plot(at, median[at], "o", color=INK, mfc="none", ms=11, label="Governs here")
    legend_below(figure, columns=4)
    return figure


def _draw_band(axes: Axes, lower: Array, median: Array, upper: Array) -> None:
    elements = np.arange(len(median))
    axes.set_xlabel("Element, counted from 0")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(median) >= _FEWEST_JOINED:
        axes.fill_between(elements, lower, upper, color=BLUE, alpha=0.25, lw=0, label="95% band")
        axes.plot(elements, median, color=BLUE, lw=1.2, label="Predicted")
    else:
        axes.vlines(elements, lower, upper, color=BLUE, alpha=0.35, lw=6, label="95% band")
        axes.plot(elements, median, "o", color=BLUE, ms=4, label="Predicted")
