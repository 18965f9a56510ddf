"""The look that all figures share."""

from matplotlib.axes import Axes

BLUE, RED, GREEN, INK, GREY = "#1f5fa8", "#c23b32", "#1b8a5a", "#22272e", "#8a939e"
GRID = "#e7eaee"


def style(axes: Axes, label: str, title: str = "") -> None:
    axes.set_title(title, loc="left", fontweight="bold", color=INK, parse_math=False)
    axes.set_ylabel(label, parse_math=False)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines[["left", "bottom"]].set_color(GREY)
    axes.grid(color=GRID)
    axes.set_axisbelow(True)
