"""Figures of a run's values of g, for any number of variables."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reliability.core.plot_style import BLUE, GREY, RED, legend_below, new_figure, style
from reliability.report.cross_validation import CrossValidation
from reliability.report.plots import mark_calls
from reliability.run.state import State


def margin_figure(state: State) -> Figure:
    """g at each point that has a value, against the point's distance from the median."""
    figure = new_figure(4.2)
    axes = figure.subplots()
    style(axes, "g (failure is g ≤ 0)")
    axes.set_xlabel("Distance from the median in standard normal space")
    axes.axhline(0, color=RED, linewidth=1)
    points = [done for done in state.ledger.outcomes() if done.values is not None]
    g = np.array([state.system_value(done) for done in points])
    distance = np.linalg.norm([done.request.point for done in points], axis=1)
    mark_calls(axes, distance, g, points)
    legend_below(figure, columns=4)
    return figure


def cross_validation_figure(validation: CrossValidation) -> Figure:
    """Predicted against true g: at all points, and at the half of them nearest to g = 0."""
    figure = new_figure(4.1)
    size = np.abs(validation.true)
    views = {"All points": size.max(), "The half nearest to g = 0": np.median(size)}
    for axes, (title, reach) in zip(figure.subplots(1, 2), views.items(), strict=True):
        style(axes, "Predicted g", title)
        axes.set_xlabel("True g")
        _draw_predictions(axes, validation, size <= reach)
    legend_below(figure, columns=3)
    return figure


def _draw_predictions(axes: Axes, validation: CrossValidation, shown: np.ndarray) -> None:
    true, mean, missed = validation.true[shown], validation.mean[shown], validation.missed[shown]
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.axvline(0, color=GREY, linewidth=0.8)
    axes.axline((0, 0), slope=1, color=GREY, linestyle="--", linewidth=1, label="Exact")
    axes.plot(true[~missed], mean[~missed], "o", color=BLUE, markersize=4, label="Sign right")
    axes.plot(true[missed], mean[missed], "X", color=RED, markersize=7, label="Sign missed")
    axes.locator_params(nbins=5)
