"""The answer of a run."""

import math
from dataclasses import dataclass, field, fields
from typing import Any, Self

from scipy.special import ndtri

from reliability.core.progress import Progress
from reliability.core.status import Status
from reliability.explain.explanation import FailurePoint
from reliability.storage.records import Evaluation


def reliability_index(pf: float) -> float:
    """beta = -Phi^-1(Pf): infinite at 0 and 1."""
    return float(-ndtri(pf))


@dataclass(frozen=True)
class Conclusion:
    """The figures of an ended run. ``reliability.Result`` documents each field."""

    status: Status
    pf: float
    beta: float
    interval: tuple[float, float]
    calls: int
    failed_calls: int
    cost: float
    iterations: int
    method: str
    seed: int
    warnings: list[str]
    run_id: str | None
    low_fidelity_calls: int = 0
    given_evaluations: int = 0
    verdict: str | None = None
    failure_points: list[FailurePoint] = field(default_factory=list)
    importance: dict[str, float] = field(default_factory=dict)
    component_shares: dict[str, float] = field(default_factory=dict)
    unsolved_probability: float = 0.0
    evaluations: list[Evaluation] = field(default_factory=list, repr=False, compare=False)
    history: list[Progress] = field(default_factory=list, repr=False, compare=False)
    governing: dict[str, float] = field(default_factory=dict)
    audit: dict[str, Any] | None = None
    curve: list[dict[str, Any]] = field(default_factory=list)
    solution: dict[str, Any] | None = None
    parent: str | None = None
    changes: dict[str, Any] = field(default_factory=dict)
    beta_sensitivity: dict[str, dict[str, Any]] = field(default_factory=dict)

    @classmethod
    def from_dict(
        cls, stored: dict[str, Any], evaluations: list[Evaluation], history: list[Progress]
    ) -> Self:
        """The inverse of ``to_dict``, for a result that has an estimate."""
        restored: dict[str, Any] = {
            "status": Status(stored["status"]),
            "beta": reliability_index(stored["pf"]),
            "interval": tuple(stored["interval"]),
            "failure_points": [FailurePoint(**one) for one in stored.get("failure_points", ())],
        }
        return cls(**stored | restored, evaluations=evaluations, history=history)

    @property
    def is_contradicted(self) -> bool:
        """Whether an audit speaks against ``pf``."""
        return bool(self.audit and not (self.audit["agrees"] or self.audit["adopted"]))

    def to_dict(self) -> dict[str, Any]:
        """The summary as JSON values, with None for a number that is not finite."""
        return {item.name: _plain(getattr(self, item.name)) for item in fields(self) if item.repr}


def _plain(value: Any) -> Any:
    if isinstance(value, Status):
        return value.value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, FailurePoint):
        return _plain({key: item for key, item in vars(value).items() if item is not None})
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return value
