"""The statistics of a comparison as text, Markdown, records and CSV."""

import csv
import io
import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import Any

from reliability.comparison.file import Published
from reliability.comparison.outcomes import Outcome
from reliability.comparison.statistics import Row, Total, total_by_method
from reliability.run.result import reliability_index

Columns = dict[str, list[str]]

# What makes a spreadsheet read a cell as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def study_title(row: Row) -> str:
    return row.study + (" (stand-in)" if row.stand_in else "")


def _show(value: float | None, form: str) -> str:
    if value is None:
        return ""
    return format(value, form) if math.isfinite(value) else "no Pf"


def _error(value: float | None, form: str = ".1%") -> str:
    """A relative error as text; from 1000% on as a factor, which keeps the column narrow."""
    return f"{value + 1:.3g}x" if value and 10 <= value < math.inf else _show(value, form)


def _beta(value: float | None) -> str:
    return "" if value is None or not math.isfinite(value) else f"{value:.2f}"


def _share(count: int | None, total: Total) -> str:
    return "" if count is None else f"{count / total.runs:.0%} ({count})"


def _beside(ours: float | None, row: Row, figure: str, form: str) -> str:
    """Our figure, and the published one in brackets."""
    theirs = getattr(row.published, figure, None)
    return _show(ours, form) + ("" if theirs is None else f" ({theirs:{form}})")


_COLUMNS: dict[str, Callable[[Row], str]] = {
    "Study": study_title,
    "Method": lambda row: row.method,
    "Converged": lambda row: f"{row.converged}/{row.runs + row.failed}",
    "Failed": lambda row: str(row.failed or ""),
    "Calls": lambda row: _beside(row.mean_calls, row, "calls", ".1f"),
    "Cost": lambda row: _beside(row.mean_cost, row, "cost", ".1f"),
    "Iterations": lambda row: _beside(row.mean_iterations, row, "iterations", ".1f"),
    "Mean Pf": lambda row: _beside(row.mean_pf, row, "pf", ".2e"),
    "Beta": lambda row: _beta(row.beta),
    "Scatter": lambda row: _beside(row.scatter, row, "scatter", ".1%"),
    "Bias": lambda row: _error(row.bias, "+.1%"),
    "Median error": lambda row: _error(row.median_error),
    "Worst error": lambda row: _error(row.worst_error),
    "Coverage": lambda row: _show(row.coverage, ".0%"),
    "Seconds": lambda row: _show(row.mean_seconds, ".1f"),
}
_TOTAL_COLUMNS: dict[str, Callable[[Total], str]] = {
    "Method": lambda total: total.method,
    "Runs": lambda total: str(total.runs),
    "Failed": lambda total: str(total.failed or ""),
    "Median error": lambda total: _error(total.median_error),
    "Worst error": lambda total: _error(total.worst_error),
    "Coverage": lambda total: _show(total.coverage, ".0%"),
    "Within 10%": lambda total: _share(total.within_10_percent, total),
    "Converged >25% off": lambda total: _share(total.confidently_wrong, total),
    "Calls over published": lambda total: _show(total.calls_over_published, ".2f"),
}


def columns(rows: Sequence[Row], *, with_beta: bool = False) -> Columns:
    """The table as text, without the columns that would be empty or say nothing new."""
    table = _filled(_COLUMNS, rows)
    if all(row.mean_cost == row.mean_calls for row in rows):
        table.pop("Cost", None)
    if not with_beta:
        table.pop("Beta", None)
    return table


def run_columns(rows: Sequence[Row]) -> Columns:
    """A line for each finished run of one study."""
    reference = rows[0].reference_pf

    def interval(done: Outcome) -> str:
        return "none" if done.interval == (0, 1) else "{:.2e} to {:.2e}".format(*done.interval)

    def covers(done: Outcome) -> str:
        if reference is None or done.interval == (0, 1):
            return ""
        return "yes" if done.interval[0] <= reference <= done.interval[1] else "NO"

    layout: dict[str, Callable[[Outcome], str]] = {
        "Method": lambda done: done.method,
        "Seed": lambda done: str(done.seed),
        "Status": lambda done: done.status,
        "Calls": lambda done: str(done.calls),
        "Pf": lambda done: _show(done.pf, ".2e"),
        "95% interval": interval,
        "Beta": lambda done: _beta(reliability_index(done.pf)),
        "Error": lambda done: _error(done.pf / reference - 1, "+.1%") if reference else "",
        "Holds the reference": covers,
    }
    return _filled(layout, [done for row in rows for done in row.outcomes])


def total_columns(rows: Sequence[Row]) -> Columns:
    """A line for each method over all studies with a reference; empty if there are none."""
    return _filled(_TOTAL_COLUMNS, total_by_method(rows))


def _filled(layout: dict[str, Callable[[Any], str]], lines: Sequence[Any]) -> Columns:
    table = {title: [show(line) for line in lines] for title, show in layout.items()}
    return {title: cells for title, cells in table.items() if any(cells)}


def to_markdown(rows: Sequence[Row]) -> str:
    return "\n\n".join(_markdown(table) for table in (columns(rows), total_columns(rows)) if table)


def _markdown(table: Columns) -> str:
    lines = [list(table), ["---"] * len(table), *zip(*table.values(), strict=True)]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)


def to_records(lines: Sequence[Row | Total]) -> list[dict[str, Any]]:
    """Flat JSON values at full precision, with None for a number that is not finite."""
    records = []
    for line in lines:
        names = sorted(
            (item.name for item in fields(line) if item.repr),
            key=lambda name: name not in type(line).__annotations__,
        )
        record = {name: getattr(line, name) for name in names}
        if isinstance(line, Row):
            published = (record.pop("published") or Published()).model_dump()
            record |= {f"published_{name}": value for name, value in published.items()}
            # Last, since a program may count the columns of the first release.
            record |= {"beta": line.beta, "reference_beta": line.reference_beta}
        records.append({name: _finite(value) for name, value in record.items()})
    return records


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_csv(lines: Sequence[Row | Total]) -> str:
    """The lines as CSV. Names are quoted, and one that looks like a formula gets an apostrophe."""
    records, text = to_records(lines), io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow(records[0])
    writer.writerows(map(_as_text, record.values()) for record in records)
    return text.getvalue()


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    is_formula = isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS)
    return f"'{value}" if is_formula else value
