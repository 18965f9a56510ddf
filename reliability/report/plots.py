"""Figures of a run. They use neither pyplot nor a display."""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from reliability.core.plot_style import BLUE, GREEN, GREY, INK, RED, legend_below, new_figure, style
from reliability.core.progress import Progress
from reliability.core.protocols import Array
from reliability.inputs import InputModel
from reliability.methods.saved_surrogate import SavedSurrogate
from reliability.report.page import png
from reliability.report.response_plots import response_figure
from reliability.report.subject import Subject
from reliability.run.result import reliability_index
from reliability.storage.records import Evaluation
from reliability.tables.units import with_unit

_FAILURE_FILL, _UNCERTAIN_FILL = "#f9e0dc", "#d5d9de"
_ORDER_COLOURS = LinearSegmentedColormap.from_list("order", ["#a9d1f0", "#2f7fc9", "#0b2a55"])
_MARKERS: dict[str, dict[str, Any]] = {
    "Low fidelity": {"marker": "^", "color": GREEN, "mfc": "none", "ms": 5, "zorder": 2.5},
    "Given": {"marker": "D", "color": GREY, "ms": 4},
    "Initial design": {"marker": "s", "color": INK, "mfc": "white"},
    "Chosen points": {"marker": "o", "color": BLUE, "ms": 5},
    "Call gave no value": {"marker": "x", "color": INK},
}
# Early estimates can be too small by any factor, and must not flatten the later ones.
_DECADES_SHOWN = 4
_GRID_SIZE = 240


def subject_plots(subject: Subject) -> dict[str, bytes]:
    """The figures that a run's record keeps, as PNG files by name."""
    state, result, study = subject.state, subject.result, subject.state.study
    if not state.journal.history:
        return {}
    title = f"{study.name}: {state.method.label}, {result.status.replace('_', ' ')}"
    figures = {
        "convergence": convergence_figure(state.journal.history, title, study.target_pf),
        "limit_state": plane_figure(subject, title),
    }
    for shown in subject.presentations:
        figures |= shown.figures(result, title)
    if subject.surrogate and result.governing:
        figures["responses"] = response_figure(subject.surrogate, result, study.units)
    return {name: png(figure) for name, figure in figures.items() if figure}


def plane_figure(subject: Subject, title: str) -> Figure | None:
    """The limit state of two variables, if the surrogate has a value all over a rectangle."""
    inputs = subject.inputs
    is_plane = len(inputs.names) == inputs.width == 2 and not any(
        one.jumps or one.conditional or one.size for one in inputs.variables.values()
    )
    if not (is_plane and subject.surrogate and subject.plotted):
        return None
    design = [point.inputs for point in subject.result.failure_points]
    return limit_state_figure(subject.surrogate, subject.plotted, title, design)


def convergence_figure(
    history: Sequence[Progress], title: str, target_pf: float | None = None
) -> Figure:
    """Pf with its interval and its target, above the stopping measure, against the calls of g."""
    figure = new_figure(5.6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    style(top, "Failure probability", title)
    style(bottom, "Stopping measure")
    bottom.set_xlabel("Calls of the limit state")
    bottom.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5], min_n_ticks=1))
    calls = np.array([past.calls for past in history])
    _draw_estimates(top, calls, history, target_pf)
    _draw_measure(bottom, calls, history)
    return figure


def limit_state_figure(
    surrogate: SavedSurrogate,
    evaluations: Sequence[Evaluation],
    title: str,
    design_points: Sequence[Mapping[str, float]] = (),
) -> Figure:
    """The surrogate's g = 0 and the evaluated points, for two variables, in physical units."""
    names = surrogate.inputs.names
    figure = new_figure(6.4)
    axes = figure.subplots()
    labels = [with_unit(name, surrogate.inputs.specs[name].unit) for name in names]
    style(axes, labels[1], title)
    axes.set_xlabel(labels[0], parse_math=False)
    axes.grid(False)

    x, y = _physical_grid(surrogate.inputs, evaluations, design_points)
    mean, std = (
        part.reshape(x.shape)
        for part in surrogate.predict(dict(zip(names, (x.ravel(), y.ravel()), strict=True)))
    )
    axes.contourf(x, y, mean, levels=[-np.inf, 0], colors=[_FAILURE_FILL])
    axes.contourf(x, y, mean / std, levels=[-2, 2], colors=[_UNCERTAIN_FILL], alpha=0.6)
    if mean.min() < 0 < mean.max():
        axes.contour(x, y, mean, levels=[0], colors=[RED], linewidths=1.6)

    _draw_points(figure, axes, evaluations, names)
    if design_points:
        x, y = np.array([[point[name] for point in design_points] for name in names])
        axes.plot(x, y, "X", color=RED, mec="white", ms=11, zorder=4, label="Design point")
    # Leave room for the markers of points that lie on a variable's bound.
    axes.use_sticky_edges = False
    axes.margins(0.012)
    regions = [
        Line2D([], [], color=RED, label="Surrogate g = 0"),
        Patch(color=_FAILURE_FILL, label="Predicted failure"),
        Patch(color=_UNCERTAIN_FILL, label="Sign uncertain (2 std)"),
    ]
    legend_below(figure, *regions, columns=3)
    return figure


def _physical_grid(
    inputs: InputModel,
    evaluations: Sequence[Evaluation],
    design_points: Sequence[Mapping[str, float]],
) -> list[Array]:
    """A grid (x, y) round the points. Its margin, taken in standard space, respects any bounds."""
    design = inputs.to_standard(np.reshape([inputs.row(one) for one in design_points], (-1, 2)))
    points = np.vstack([[done.request.point for done in evaluations], design])
    steps = np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    reach = inputs.to_physical(np.vstack([3 * steps, *(points + step for step in steps)]))
    low, high = reach.min(axis=0), reach.max(axis=0)
    inset = 1e-4 * (high - low)  # A bound itself lies at infinity in standard space.
    return list(np.meshgrid(*np.linspace(low + inset, high - inset, _GRID_SIZE).T))


def _draw_estimates(
    axes: Axes, calls: Array, history: Sequence[Progress], target: float | None
) -> None:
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
    if target:
        floor, ceiling = min(floor, target / 1.5), max(ceiling, target * 1.5)
    axes.set(yscale="log", ylim=(floor, ceiling))
    band = np.maximum([lower, upper], floor)
    if bounded.any():
        axes.fill_between(calls, *band, color=BLUE, alpha=0.16, linewidth=0, label="95% interval")
        axes.vlines(calls[-1], *band[:, -1], color=BLUE, linewidth=1)
    shown = np.where(pf >= floor, pf, np.nan)
    axes.plot(calls, shown, "o-", color=BLUE, markersize=3.5, label=f"Pf, last {pf[-1]:.3g}")
    if (below := pf < floor).any():
        edge = np.full(below.sum(), floor)
        axes.plot(calls[below], edge, "v", color=GREY, clip_on=False, label="Zero or off scale")
    if target:
        label = f"Target {target:.2e} (β = {reliability_index(target):.2f})"
        axes.axhline(target, color=RED, linestyle="--", linewidth=1.2, label=label)
    axes.legend(edgecolor=_UNCERTAIN_FILL)


def _draw_measure(axes: Axes, calls: Array, history: Sequence[Progress]) -> None:
    measure = np.array([past.measure for past in history])
    finite = np.isfinite(measure)
    if not finite.any():
        _leave_empty(axes, "Not defined")
        return
    if measure[finite].min() > 0 and measure[finite].max() > 10 * measure[finite].min():
        axes.set_yscale("log")
    axes.plot(calls, np.where(finite, measure, np.nan), "o-", color=GREY, markersize=3.5)
    if (met := finite & [past.met for past in history]).any():
        axes.plot(calls[met], measure[met], "o", color=GREEN, label="Rule met")
        axes.legend(edgecolor=_UNCERTAIN_FILL)


def mark_calls(axes: Axes, x: Array, y: Array, calls: Sequence[Evaluation], **look: Any) -> None:
    """Plot each call at its (x, y), with the marker of its kind. ``look`` alters all markers."""
    for kind, marker in _MARKERS.items():
        if rows := [row for row, done in enumerate(calls) if _kind(done) == kind]:
            axes.plot(x[rows], y[rows], linestyle="none", label=kind, **marker | look)


def _kind(done: Evaluation) -> str:
    if done.values is None:
        return "Call gave no value"
    if done.request.fidelity == "low":
        return "Low fidelity"
    if done.request.call == 0:
        return "Given"
    return "Chosen points" if done.request.iteration else "Initial design"


def _draw_points(
    figure: Figure, axes: Axes, evaluations: Sequence[Evaluation], names: Sequence[str]
) -> None:
    x, y = np.array([[done.request.inputs[name] for done in evaluations] for name in names])
    iteration = np.array([done.request.iteration for done in evaluations])
    chosen = np.array([_kind(done) == "Chosen points" for done in evaluations], dtype=bool)
    mark_calls(axes, x[~chosen], y[~chosen], list(compress(evaluations, ~chosen)))
    if chosen.any():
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


def _leave_empty(axes: Axes, reason: str) -> None:
    axes.set_yticks([])
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center", color=GREY)
