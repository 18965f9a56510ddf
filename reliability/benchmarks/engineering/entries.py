"""Shorthands for the entries. Unlike those in ``problem``, these laws all take a ``std``."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from reliability.benchmarks.problem import Problem, Variable, normal, vectorized

RESPONSES_SUFFIX = "_responses"
GRID = "quadrature on a grid of 2000 x 2000"


def sampled(cov: str) -> str:
    return f"importance sampling from a defensive mixture, CoV {cov}"


def by_moments(distribution: str, mean: float, *, std: float) -> Variable:
    return {"distribution": distribution, "mean": mean, "std": std}


def lognormal(mean: float, *, std: float) -> Variable:
    return by_moments("lognormal", mean, std=std)


def gumbel(mean: float, *, std: float) -> Variable:
    return by_moments("gumbel", mean, std=std)


def exponential(mean: float) -> Variable:
    return {"distribution": "exponential", "mean": mean}


def numbered(stem: str, variables: Iterable[Variable]) -> dict[str, Variable | float]:
    """Named ``stem1``, ``stem2`` and so on."""
    return {f"{stem}{number}": variable for number, variable in enumerate(variables, 1)}


def standard_normals(count: int) -> dict[str, Variable | float]:
    return numbered("u", (normal(0, 1) for _ in range(count)))


def model(reference: str) -> dict[str, Any]:
    """The limit state ``module:function`` of the package ``models``."""
    return vectorized(f"engineering.models.{reference}")


def with_responses(
    problem: Problem, reference: str, expression: str | dict[str, str], unread: Collection[str] = ()
) -> Problem:
    """The same g as a formula on a model's responses. The model never gets those in ``unread``."""
    return replace(
        problem,
        name=problem.name + RESPONSES_SUFFIX,
        summary=f"{problem.name} as responses and a formula",
        limit_state={
            **model(reference),
            "inputs": [name for name in problem.variables if name not in unread],
            "expression": expression,
        },
    )
