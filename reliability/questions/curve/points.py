"""The points of a curve, as the journal keeps them and as a result lists them."""

import math
from collections.abc import Sequence
from typing import Literal

from reliability.core.progress import Frozen, Progress
from reliability.core.status import Status
from reliability.run.result import CurveEntry, reliability_index
from reliability.storage.journal import Journal

# A point with such a status leaves a curve converged.
TOO_SMALL = Status.NEGLIGIBLE, Status.NO_FAILURE_FOUND


class CurvePoint(Frozen):
    """An estimate at one swept value. It has a ``status`` once it needs no further call."""

    value: float
    progress: Progress
    status: Status | None = None


class Solution(Frozen):
    """Where Pf meets the target, and the ``safe`` side."""

    value: float
    interval: tuple[float, float]
    safe: Literal["above", "below"]


class Curve(Frozen):
    """The ``points`` that an iteration estimated afresh, and the ``value`` that its Pf is of."""

    kind: Literal["curve"] = "curve"
    iteration: int
    value: float
    points: tuple[CurvePoint, ...]
    solution: Solution | None = None


def curves_of(journal: Journal) -> list[Curve]:
    """One record an iteration. Where a resumed run repeated an iteration, the later one."""
    return list({curve.iteration: curve for curve in journal.of(Curve)}.values())


def latest_points(journal: Journal, before: float = math.inf) -> dict[float, CurvePoint]:
    """The last estimate at each value, from the iterations that precede ``before``."""
    curves = (curve for curve in curves_of(journal) if curve.iteration < before)
    return {point.value: point for curve in curves for point in curve.points}


def curve_status(statuses: Sequence[Status]) -> Status:
    """The status of a whole curve, from those of its points."""
    faults = [status for status in statuses if status not in (Status.CONVERGED, *TOO_SMALL)]
    if faults:
        return Status.NOT_REPEATABLE if Status.NOT_REPEATABLE in faults else faults[0]
    return Status.CONVERGED if Status.CONVERGED in statuses else statuses[0]


def curve_entry(
    value: float, pf: float, interval: tuple[float, float], status: Status | None
) -> CurveEntry:
    """A point as a result lists it. One that still wanted calls is unfinished."""
    return {
        "value": value,
        "pf": pf,
        "beta": reliability_index(pf),
        "interval": list(interval),
        "status": status or Status.UNFINISHED,
    }
