"""Shorthands for the entries. Unlike those in ``problem``, these laws all take a ``std``."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from reliability.benchmarks.problem import Problem, Variable, vectorized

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


def model(reference: str) -> dict[str, Any]:
    """The limit state ``module:function`` of the package ``models``."""
    return vectorized(f"engineering.models.{reference}")


def with_responses(
    problem: Problem, expression: str | dict[str, str], unread: Collection[str] = ()
) -> Problem:
    """The same g as a formula on what ``<the model>_responses`` returns without ``unread``."""
    return replace(
        problem,
        name=problem.name + RESPONSES_SUFFIX,
        summary=f"{problem.name} as responses and a formula",
        limit_state={
            **problem.limit_state,
            "python": problem.limit_state["python"] + RESPONSES_SUFFIX,
            "inputs": [name for name in problem.variables if name not in unread],
            "expression": expression,
        },
    )
