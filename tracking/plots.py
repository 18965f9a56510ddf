"""Figures of a run. They use neither pyplot nor a display."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reliability.journal import Evaluation, Progress
from reliability.protocols import Array
from reliability.study import InputModel
from reliability.surrogates.storage import SavedSurrogate

_BLUE, _RED, _GREEN, _INK, _GREY = "#1f5fa8", "#c23b32", "#1b8a5a", "#22272e", "#8a939e"
_FAILURE_FILL, _DOUBT_FILL = "#f9e0dc", "#d5d9de"
_ORDER_COLOURS = LinearSegmentedColormap.from_list("order", ["#a9d1f0", "#2f7fc9", "#0b2a55"])
# Early estimates can be too small by any factor, and must not flatten the later ones.
_DECADES_SHOWN = 4
_GRID_SIZE = 240


def convergence_figure(history: Sequence[Progress], title: str) -> Figure:
    """Pf with its interval, above the stopping measure, against the calls of g."""
    figure = Figure(figsize=(7.5, 5.6), dpi=150, layout="constrained")
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    _style(top, "Failure probability", title)
    _style(bottom, "Stopping measure")
    bottom.set_xlabel("Calls of the limit state")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5], min_n_ticks=1))
    calls = np.array([past.calls for past in history])
    _draw_estimates(top, calls, history)
    _draw_measure(bottom, calls, history)
    return figure


def limit_state_figure(
    surrogate: SavedSurrogate, evaluations: Sequence[Evaluation], title: str
) -> Figure:
    """The surrogate's g = 0 and the evaluated points, for two variables, in physical units."""
    names = surrogate.inputs.names
    figure = Figure(figsize=(7.5, 6.4), dpi=150, layout="constrained")
    axes = figure.subplots()
    _style(axes, names[1], title)
    axes.set_xlabel(names[0], parse_math=False)
    axes.grid(False)

    x, y = _physical_grid(surrogate.inputs, evaluations)
    mean, std = (
        part.reshape(x.shape)
        for part in surrogate.predict(dict(zip(names, (x.ravel(), y.ravel()), strict=True)))
    )
    axes.contourf(x, y, mean, levels=[-np.inf, 0], colors=[_FAILURE_FILL])
    axes.contourf(x, y, mean / std, levels=[-2, 2], colors=[_DOUBT_FILL], alpha=0.6)
    if mean.min() < 0 < mean.max():
        axes.contour(x, y, mean, levels=[0], colors=[_RED], linewidths=1.6)

    _draw_points(figure, axes, evaluations)
    # Leave room for the markers of points that lie on a variable's bound.
    axes.use_sticky_edges = False
    axes.margins(0.012)
    regions = [
        Line2D([], [], color=_RED, label="Surrogate g = 0"),
        Patch(color=_FAILURE_FILL, label="Predicted failure"),
        Patch(color=_DOUBT_FILL, label="Sign in doubt (2 std)"),
    ]
    handles = regions + axes.get_legend_handles_labels()[0]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _physical_grid(inputs: InputModel, evaluations: Sequence[Evaluation]) -> list[Array]:
    """A rectangle round the points. Its margin, taken in standard space, respects any bounds."""
    points = np.array([done.request.point for done in evaluations])
    steps = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    reach = inputs.to_physical(np.vstack([3 * steps, *(points + step for step in steps)]))
    low, high = reach.min(axis=0), reach.max(axis=0)
    inset = 1e-4 * (high - low)  # A bound itself lies at infinity in standard space.
    return list(np.meshgrid(*np.linspace(low + inset, high - inset, _GRID_SIZE).T))


def _draw_estimates(axes: Axes, calls: Array, history: Sequence[Progress]) -> None:
    pf = np.array([past.pf for past in history])
    if not (pf > 0).any():
        _leave_empty(axes, "No failure predicted" if (pf == 0).any() else "No estimate")
        return
    lower, upper = np.array([past.interval for past in history]).T
    bounded = (lower > 0) | (upper < 1)  # 0 to 1 stands for no error estimate.
    lower, upper = np.where(bounded, [lower, upper], np.nan)
    values = np.concatenate([pf, lower, upper])
    values, latest = values[values > 0], pf[pf > 0][-1]
    floor = max(values.min(), latest / 10**_DECADES_SHOWN) / 1.5
    ceiling = values.max() * 1.5
    axes.set(yscale="log", ylim=(floor, ceiling))
    band = np.maximum([lower, upper], floor)
    if bounded.any():
        axes.fill_between(calls, *band, color=_BLUE, alpha=0.16, linewidth=0, label="95% interval")
        axes.vlines(calls[-1], *band[:, -1], color=_BLUE, linewidth=1)
    shown = np.where(pf >= floor, pf, np.nan)
    axes.plot(calls, shown, "o-", color=_BLUE, markersize=3.5, label=f"Pf, last {pf[-1]:.3g}")
    if (below := pf < floor).any():
        edge = np.full(below.sum(), floor)
        axes.plot(calls[below], edge, "v", color=_GREY, clip_on=False, label="Zero or off scale")
    axes.legend(edgecolor=_DOUBT_FILL)


def _draw_measure(axes: Axes, calls: Array, history: Sequence[Progress]) -> None:
    measure = np.array([past.measure for past in history])
    finite = np.isfinite(measure)
    if not finite.any():
        _leave_empty(axes, "Not defined")
        return
    if measure[finite].min() > 0 and measure[finite].max() > 10 * measure[finite].min():
        axes.set_yscale("log")
    axes.plot(calls, np.where(finite, measure, np.nan), "o-", color=_GREY, markersize=3.5)
    if (met := finite & [past.met for past in history]).any():
        axes.plot(calls[met], measure[met], "o", color=_GREEN, label="Rule met")
        axes.legend(edgecolor=_DOUBT_FILL)


def _draw_points(figure: Figure, axes: Axes, evaluations: Sequence[Evaluation]) -> None:
    x, y = np.array([list(done.request.inputs.values()) for done in evaluations]).T
    iteration = np.array([done.request.iteration for done in evaluations])
    has_value = np.array([done.values is not None for done in evaluations])
    is_high = np.array([done.request.fidelity == "high" for done in evaluations])
    if (low := has_value & ~is_high).any():
        axes.plot(x[low], y[low], "^", color=_GREEN, mfc="none", ms=5, label="Low fidelity")
    if (initial := has_value & is_high & (iteration == 0)).any():
        axes.plot(x[initial], y[initial], "s", color=_INK, mfc="white", label="Initial design")
    if (chosen := has_value & is_high & (iteration > 0)).any():
        dots = axes.scatter(
            x[chosen],
            y[chosen],
            c=iteration[chosen],
            cmap=_ORDER_COLOURS,
            vmin=0,
            s=44,
            edgecolors="white",
            linewidths=0.7,
            zorder=3,
            label="Chosen points",
        )
        ticks = MaxNLocator(integer=True)
        figure.colorbar(dots, label="Iteration", ticks=ticks, shrink=0.7, aspect=28, pad=0.02)
    if not has_value.all():
        axes.plot(x[~has_value], y[~has_value], "x", color=_INK, label="Call gave no value")


def _style(axes: Axes, label: str, title: str = "") -> None:
    axes.set_title(title, loc="left", fontweight="bold", color=_INK, parse_math=False)
    axes.set_ylabel(label, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(_GREY)
    axes.grid(color="#e7eaee")
    axes.set_axisbelow(True)


def _leave_empty(axes: Axes, reason: str) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color=_GREY)
