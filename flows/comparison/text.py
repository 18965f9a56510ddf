"""The tables of a comparison, laid out for a terminal of 100 columns."""

from collections.abc import Sequence
from textwrap import wrap

from reliability.comparison.statistics import Row
from reliability.comparison.table import Columns, columns, study_title, total_columns

_WIDTH = 100


def comparison_text(rows: Sequence[Row]) -> str:
    """A heading for each study, a line for each method, and the published figures below it."""
    table = columns(rows)
    figures = {title: table[title] for title in table if title not in ("Study", "Method", "Bias")}
    lines: list[list[str]] = []
    for index, row in enumerate(rows):
        if index == 0 or row.study != rows[index - 1].study:
            reference = f", reference Pf {row.reference_pf:.2e}" if row.reference_pf else ""
            lines.append([study_title(row) + reference])
        parts = [cells[index].partition(" (") for cells in figures.values()]
        lines.append([f"  {row.method}", *(ours for ours, _, _ in parts)])
        if row.published:
            lines.append(["    published", *(theirs.rstrip(")") for _, _, theirs in parts)])
    text = _aligned(list(figures), lines)
    return f"{text}\n\n{_totals(totals)}" if (totals := total_columns(rows)) else text


def _totals(table: Columns) -> str:
    lines = [[f"  {method}", *cells] for method, *cells in zip(*table.values(), strict=True)]
    return _aligned(list(table)[1:], [["All runs with a reference"], *lines])


def _aligned(titles: Sequence[str], lines: Sequence[Sequence[str]]) -> str:
    """Align lines of a name and its figures, or of a heading. A long name gets its own line."""
    heads = [["", *wrap(title, 10)][-2:] for title in titles]
    lines = [*zip(["", ""], *heads, strict=True), *lines]
    names, *figures = zip(*(line for line in lines if len(line) > 1), strict=True)
    widths = [max(map(len, column)) + 2 for column in figures]
    room = max(min(max(map(len, names)), _WIDTH - sum(widths)), 0)
    text = []
    for name, *cells in lines:
        if cells and len(name) > room:
            text.append(name)
            name = ""
        text.append((name.ljust(room) + "".join(map(str.rjust, cells, widths))).rstrip())
    return "\n".join(filter(None, text))
