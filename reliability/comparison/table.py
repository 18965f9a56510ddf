"""The statistics of a comparison: one row for each study and method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from reliability.comparison.file import Cell, Comparison, Published
from reliability.comparison.ledger import Ledger, Outcome


@dataclass(frozen=True)
class Row:
    """Over all finished runs, converged or not. Errors are relative to the reference.

    ``scatter`` is the coefficient of variation of Pf between runs; ``bias`` the error of their
    mean; ``coverage`` the share whose interval holds the reference; ``confidently_wrong`` the
    number that converged more than 25% off.
    """

    study: str
    method: str
    stand_in: bool
    runs: int
    converged: int
    mean_calls: float
    mean_cost: float
    mean_iterations: float
    mean_seconds: float
    mean_pf: float
    scatter: float | None
    published: Published | None
    reference_pf: float | None = None
    bias: float | None = None
    median_error: float | None = None
    worst_error: float | None = None
    coverage: float | None = None
    within_10_percent: int | None = None
    confidently_wrong: int | None = None


def tabulate(comparison: Comparison, ledger: Ledger) -> list[Row]:
    rows = []
    for _, group in groupby(comparison.cells, lambda cell: (cell.study.name, cell.label)):
        cells = list(group)
        if outcomes := [outcome for cell in cells if (outcome := ledger.get(cell))]:
            rows.append(_row(cells[0], outcomes))
    return rows


def _row(cell: Cell, outcomes: Sequence[Outcome]) -> Row:
    def column(name: str) -> np.ndarray:
        return np.array([getattr(outcome, name) for outcome in outcomes])

    pf, converged = column("pf"), column("status") == "converged"
    means = ("calls", "cost", "iterations", "seconds", "pf")
    figures: dict[str, Any] = {f"mean_{name}": float(column(name).mean()) for name in means}
    if cell.problem:
        reference = cell.problem.reference_pf
        errors = np.abs(pf / reference - 1)
        lower, upper = column("interval").T
        covered = (lower <= reference) & (reference <= upper)
        figures |= {
            "reference_pf": reference,
            "bias": float(pf.mean() / reference - 1),
            "median_error": float(np.median(errors)),
            "worst_error": float(errors.max()),
            # An interval of all that is possible, as FORM gives, covers nothing worth counting.
            "coverage": float(covered.mean()) if (upper - lower < 1).any() else None,
            "within_10_percent": int((errors <= 0.1).sum()),
            "confidently_wrong": int((converged & (errors > 0.25)).sum()),
        }
    return Row(
        study=cell.study.name,
        method=cell.label,
        stand_in=bool(cell.problem and cell.problem.stand_in),
        runs=len(outcomes),
        converged=int(converged.sum()),
        scatter=float(pf.std(ddof=1) / pf.mean()) if len(pf) > 1 and pf.mean() > 0 else None,
        published=cell.published,
        **figures,
    )


def _beside(ours: float | None, row: Row, figure: str, form: str) -> str:
    """Our figure, and the published one in brackets."""
    theirs = getattr(row.published, figure, None)
    return _show(ours, form) + ("" if theirs is None else f" ({theirs:{form}})")


def _show(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


COLUMNS: dict[str, Callable[[Row], str]] = {
    "Study": lambda row: row.study + (" (stand-in)" if row.stand_in else ""),
    "Method": lambda row: row.method,
    "Converged": lambda row: f"{row.converged}/{row.runs}",
    "Calls": lambda row: _beside(row.mean_calls, row, "calls", ".1f"),
    "Cost": lambda row: _beside(row.mean_cost, row, "cost", ".1f"),
    "Iterations": lambda row: _beside(row.mean_iterations, row, "iterations", ".1f"),
    "Mean Pf": lambda row: _beside(row.mean_pf, row, "pf", ".2e"),
    "Scatter": lambda row: _beside(row.scatter, row, "scatter", ".1%"),
    "Bias": lambda row: _show(row.bias, "+.1%"),
    "Median error": lambda row: _show(row.median_error, ".1%"),
    "Worst error": lambda row: _show(row.worst_error, ".1%"),
    "Coverage": lambda row: _show(row.coverage, ".0%"),
    "Seconds": lambda row: f"{row.mean_seconds:.1f}",
}


def columns(rows: Sequence[Row]) -> dict[str, list[str]]:
    """The table as text, without the columns that would be empty or say nothing new."""
    table = {title: [show(row) for row in rows] for title, show in COLUMNS.items()}
    if all(row.mean_cost == row.mean_calls for row in rows):
        del table["Cost"]
    return {title: cells for title, cells in table.items() if any(cells)}


def to_markdown(rows: Sequence[Row]) -> str:
    table = columns(rows)
    lines = [list(table), ["---"] * len(table), *zip(*table.values(), strict=True)]
    escaped = ([cell.replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in escaped)
