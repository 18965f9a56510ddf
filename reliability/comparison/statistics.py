"""The statistics of a comparison: for each study and method, and for each method over all."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from statistics import geometric_mean
from typing import Any

import numpy as np

from reliability.comparison.file import Cell, Comparison, Published
from reliability.comparison.outcomes import Outcome, OutcomeStore
from reliability.core.protocols import Array
from reliability.core.status import Status
from reliability.run.result import reliability_index


@dataclass(frozen=True, kw_only=True)
class Accuracy:
    """How near the finished runs, converged or not, came to the reference. Errors are relative.

    ``coverage`` is the share whose interval holds the reference; ``confidently_wrong`` the number
    that converged more than 25% off.
    """

    median_error: float | None = None
    worst_error: float | None = None
    coverage: float | None = None
    within_10_percent: int | None = None
    confidently_wrong: int | None = None


@dataclass(frozen=True, kw_only=True)
class Row(Accuracy):
    """One study and method. ``runs`` have finished; the ``failed`` ones are in no other figure.

    ``scatter`` is the coefficient of variation of Pf between runs; ``bias`` the error of their
    mean.
    """

    study: str
    method: str
    stand_in: bool
    runs: int
    failed: int
    converged: int
    mean_calls: float | None = None
    mean_cost: float | None = None
    mean_iterations: float | None = None
    mean_seconds: float | None = None
    mean_pf: float | None = None
    scatter: float | None = None
    reference_pf: float | None = None
    bias: float | None = None
    published: Published | None = None
    outcomes: Sequence[Outcome] = field(default=(), repr=False)

    @property
    def beta(self) -> float | None:
        """The reliability index of the mean Pf."""
        return None if self.mean_pf is None else reliability_index(self.mean_pf)

    @property
    def reference_beta(self) -> float | None:
        return None if self.reference_pf is None else reliability_index(self.reference_pf)

    @property
    def errors(self) -> Array:
        """Each run's relative error, infinite without an estimate. Empty without a reference."""
        if self.reference_pf is None:
            return np.empty(0)
        pf = np.array([outcome.pf for outcome in self.outcomes])
        return np.where(np.isnan(pf), np.inf, np.abs(pf / self.reference_pf - 1))


@dataclass(frozen=True, kw_only=True)
class Total(Accuracy):
    """One method, over all its runs on studies with a reference.

    ``calls_over_published`` is the geometric mean, over the studies, of mean calls over published
    calls. Stand-ins are left out of it, since their models are not the papers'.
    """

    method: str
    runs: int
    failed: int
    calls_over_published: float | None


def tabulate(comparison: Comparison, store: OutcomeStore) -> list[Row]:
    groups = groupby(comparison.cells, lambda cell: (cell.study.name, cell.label))
    return [_row(list(cells), store) for _, cells in groups]


def total_by_method(rows: Sequence[Row]) -> list[Total]:
    known = [row for row in rows if row.reference_pf is not None]
    methods = dict.fromkeys(row.method for row in known)
    return [_total([row for row in known if row.method == method]) for method in methods]


def _row(cells: Sequence[Cell], store: OutcomeStore) -> Row:
    outcomes = [outcome for cell in cells if (outcome := store.with_convergence(cell))]
    problem = cells[0].problem
    figures: dict[str, Any] = {
        "study": cells[0].study.name,
        "method": cells[0].label,
        "stand_in": bool(problem and problem.stand_in),
        "runs": len(outcomes),
        "failed": len(cells) - len(outcomes),
        "converged": sum(outcome.status == Status.CONVERGED for outcome in outcomes),
        "reference_pf": problem.reference_pf if problem else None,
        "published": cells[0].published,
        "outcomes": outcomes,
    }
    if outcomes:
        for name in ("calls", "cost", "iterations", "seconds", "pf"):
            figures[f"mean_{name}"] = float(np.mean([getattr(done, name) for done in outcomes]))
        pf = np.array([outcome.pf for outcome in outcomes])
        if len(pf) > 1 and pf.mean() > 0:
            figures["scatter"] = float(pf.std(ddof=1) / pf.mean())
        if problem:
            figures["bias"] = float(pf.mean() / problem.reference_pf - 1)
            figures |= _accuracy([Row(**figures)])
    return Row(**figures)


def _total(rows: Sequence[Row]) -> Total:
    ratios = [
        row.mean_calls / row.published.calls
        for row in rows
        if row.mean_calls and row.published and row.published.calls and not row.stand_in
    ]
    return Total(
        method=rows[0].method,
        runs=sum(row.runs for row in rows),
        failed=sum(row.failed for row in rows),
        calls_over_published=geometric_mean(ratios) if ratios else None,
        **_accuracy(rows),
    )


def _accuracy(rows: Sequence[Row]) -> dict[str, Any]:
    outcomes = [outcome for row in rows for outcome in row.outcomes]
    if not outcomes:
        return {}
    errors = np.concatenate([row.errors for row in rows])
    reference = np.array([row.reference_pf for row in rows for _ in row.outcomes])
    lower, upper = np.array([outcome.interval for outcome in outcomes]).T
    converged = np.array([outcome.status == Status.CONVERGED for outcome in outcomes])
    covered = (lower <= reference) & (reference <= upper)
    return {
        "median_error": float(np.median(errors)),
        "worst_error": float(errors.max()),
        # An interval of all that is possible, as FORM gives, covers nothing worth counting.
        "coverage": float(covered.mean()) if (upper - lower < 1).any() else None,
        "within_10_percent": int((errors <= 0.1).sum()),
        "confidently_wrong": int((converged & (errors > 0.25)).sum()),
    }
