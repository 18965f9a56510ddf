"""A catalogue entry, and shorthands for its variables."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

Variable = dict[str, Any]

# The cost of a low-fidelity call, where a high-fidelity one costs 1. Nominal, not measured.
LOW_COST = 0.1


@dataclass(frozen=True)
class Problem:
    """A study with a known Pf. ``study`` leaves the reference out, so no method can see it.

    A stand-in replaces a model that its paper does not define, and is not comparable with it.
    """

    name: str
    summary: str
    source: str
    reference_pf: float
    reference_method: str
    variables: dict[str, Variable | float]
    limit_state: dict[str, Any]
    stand_in: bool = False
    correlation: tuple[tuple[str, str, float], ...] = ()
    low_fidelity: dict[str, Any] | None = None

    @property
    def study(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "variables": self.variables,
            "correlation": list(self.correlation),
            "limit_state": self.limit_state,
            "low_fidelity": self.low_fidelity,
        }


def normal(mean: float, std: float) -> Variable:
    return {"distribution": "normal", "mean": mean, "std": std}


def lognormal(mean: float, cov: float) -> Variable:
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def gumbel(mean: float, cov: float) -> Variable:
    return {"distribution": "gumbel", "mean": mean, "cov": cov}


def uniform(lower: float, upper: float) -> Variable:
    return {"distribution": "uniform", "lower": lower, "upper": upper}


def numbered(stem: str, variables: Iterable[Variable]) -> dict[str, Variable | float]:
    """The variables under the names ``stem1``, ``stem2`` and so on."""
    return {f"{stem}{number}": variable for number, variable in enumerate(variables, 1)}


def standard_normals(count: int) -> dict[str, Variable | float]:
    return numbered("u", (normal(0, 1) for _ in range(count)))


def vectorized(reference: str) -> dict[str, Any]:
    """The limit state ``module:function`` of this package, imported only when it is run."""
    return {"python": f"reliability.benchmarks.{reference}", "vectorized": True}
