"""The look that all figures share."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, RED, GREEN, INK, GREY = "#1f5fa8", "#c23b32", "#1b8a5a", "#22272e", "#8a939e"
GRID = "#e7eaee"


def new_figure(height: float) -> Figure:
    """An empty figure as wide as a report's page. ``height`` is in inches."""
    return Figure(figsize=(7.5, height), dpi=150, layout="constrained")


def legend_below(figure: Figure, *extra: Artist, columns: int, size: int | None = None) -> None:
    """Add a legend of the ``extra`` entries, followed by those of the figure's first panel."""
    handles = [*extra, *figure.axes[0].get_legend_handles_labels()[0]]
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, fontsize=size
    )


def style(axes: Axes, label: str, title: str = "") -> None:
    """Give a panel the shared look, its title, and the ``label`` of its y axis."""
    axes.set_title(title, loc="left", fontweight="bold", color=INK, parse_math=False)
    axes.set_ylabel(label, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.grid(color=GRID)
    axes.set_axisbelow(True)
