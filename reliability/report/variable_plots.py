"""g, or the response that governs it, against each of the leading variables."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from reliability.core.plot_style import GREY, INK, RED, legend_below, new_figure, style
from reliability.core.protocols import Array, HasResponses
from reliability.core.scales import Z_95
from reliability.inputs import InputModel
from reliability.report.plots import mark_calls
from reliability.report.review_tables import furthest_element
from reliability.report.subject import Subject
from reliability.storage.records import Evaluation
from reliability.tables.units import with_unit

MOST_PANELS = 6
_CUT_POINTS = 80
# A cut spans this many standard deviations on either side, and one more than the design point.
_REACH = 3.0

# The lower edge, the median and the upper edge, each (n,), at points (n, d).
Band = Callable[[Array], Sequence[Array]]


def margin_cuts(subject: Subject) -> Figure | None:
    """Plot the surrogate's g along each leading variable. None without a surrogate."""
    if (surrogate := subject.surrogate) is None:
        return None

    def band(points: Array) -> list[Array]:
        mean, std = surrogate.predictor.predict(points)
        return [mean - Z_95 * std, mean, mean + Z_95 * std]

    figure = _panels(subject, subject.ranked, "g", band, subject.state.system_value)
    for axes in figure.axes:
        axes.axhline(0, color=RED, linewidth=1, zorder=1.5)
    return figure


def response_cuts(subject: Subject) -> Figure | None:
    """Plot the response element that governs at the design point, along the model's inputs."""
    predictor, point = subject.surrogate and subject.surrogate.predictor, subject.design_point
    if not isinstance(predictor, HasResponses) or point is None:
        return None
    element = predictor.governing(point[None])[0]
    name, _, position = element.rstrip("]").partition("[")
    if name not in predictor.responses(point[None]):
        return None
    at = int(position or 0)

    def band(points: Array) -> list[Array]:
        edges = (predictor.responses(points, shift)[name] for shift in (-Z_95, 0, Z_95))
        return [np.atleast_2d(edge)[at] for edge in edges]

    def observed(done: Evaluation) -> float | None:
        values = np.ravel(done.outputs.get(name, ()))
        return float(values[at]) if at < len(values) else None

    read = subject.state.study.model_inputs("high")
    label = with_unit(element, subject.state.study.units.get(name))
    names = [name for name in subject.ranked if name in read]
    return _panels(subject, names, label, band, observed) if names else None


def _panels(
    subject: Subject,
    names: Sequence[str],
    label: str,
    band: Band,
    observed: Callable[[Evaluation], float | None],
) -> Figure:
    shown, inputs, design = names[:MOST_PANELS], subject.inputs, subject.design_point
    centre = np.zeros(inputs.dimension) if design is None else design
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = math.ceil(len(shown) / columns)
    figure = new_figure(1.1 + 2.3 * rows)
    which = (
        f"the {len(shown)} leading of {len(names)} variables" if shown != names else "each variable"
    )
    figure.suptitle(
        f"{label} against {which}",
        x=0.01,
        ha="left",
        fontweight="bold",
        color=INK,
        parse_math=False,
    )
    calls = [done for done in subject.plotted if done.values and observed(done) is not None]
    y, at_centre = np.array([observed(done) for done in calls]), band(centre[None])[1]
    for index, name in enumerate(shown):
        axes = figure.add_subplot(
            rows, columns, index + 1, sharey=figure.axes[0] if index else None
        )
        style(axes, "" if index % columns else _wrapped(label, 30))
        axes.tick_params(labelsize=8, labelleft=not index % columns)
        axes.locator_params(axis="x", nbins=4)
        element, points = _cut(inputs, name, centre)
        title = with_unit(inputs.titles_of(name)[element], inputs.specs[name].unit)
        axes.set_xlabel(_wrapped(title, 84 // columns), fontsize=9, parse_math=False)
        x = np.array([np.ravel(done.request.inputs[name])[element] for done in calls])
        mark_calls(axes, x, y, calls, ms=3.5, alpha=0.55)
        along = np.atleast_2d(inputs.values(np.vstack([centre, points]), [name])[name])[element]
        _draw_cut(axes, along[1:], band(points), inputs.is_discrete([name]), design is None)
        if design is not None:
            axes.plot(along[0], at_centre, "X", color=RED, ms=8, zorder=4, label="Design point")
    legend_below(figure, columns=3, size=9)
    return figure


def _cut(inputs: InputModel, name: str, centre: Array) -> tuple[int, Array]:
    """The element that lies furthest out, and points (n, d) along which it moves.

    The other variables keep their scores. The rest of a field moves as it is correlated.
    """
    scores, axes = inputs.scores(centre[None])[0], inputs.axes[name]
    field, reduced = inputs.variables[name].field, inputs.variables[name].reduced
    own = reduced.factor @ scores[axes] if reduced else scores[axes]
    element = furthest_element(inputs, name, centre)
    direction = np.eye(1, len(own), element)[0]
    if field:
        direction = field.factor[element] if reduced else field.factor @ field.factor[element]
    steps = np.linspace(min(-_REACH, own[element] - 1), max(_REACH, own[element] + 1), _CUT_POINTS)
    moved = np.tile(scores, (_CUT_POINTS, 1))
    moved[:, axes] += np.outer(steps - own[element], direction)
    return element, inputs.from_scores(moved)


def _draw_cut(axes: Axes, x: Array, band: Sequence[Array], discrete: bool, at_median: bool) -> None:
    x, firsts = np.unique(x, return_index=True)
    lower, median, upper = (edge[firsts] for edge in band)
    label = f"Surrogate, the others at the {'median' if at_median else 'design point'}"
    axes.plot(x, median, "_" if discrete else "-", color=INK, ms=14, zorder=3, label=label)
    # The band of a vague surrogate must not flatten all else.
    limits = axes.dataLim.frozen()
    if discrete:
        axes.vlines(x, lower, upper, color=GREY, alpha=0.3, lw=8, label="95% band")
    else:
        axes.fill_between(x, lower, upper, color=GREY, alpha=0.25, lw=0, label="95% band")
    axes.dataLim.set(limits)


def _wrapped(label: str, width: int) -> str:
    """The label, broken after spaces and underscores into lines of about ``width`` characters."""
    lines = [""]
    for word in re.split(r"(?<=[ _])", label):
        if lines[-1] and len(lines[-1] + word) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(line.strip() for line in lines)
