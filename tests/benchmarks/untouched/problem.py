"""What a problem holds, and the words in which one is stated."""

import inspect
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

import numpy as np

REFERENCES_FILE = Path(__file__).with_name("references.json")
REFERENCES = json.loads(REFERENCES_FILE.read_text(encoding="utf-8"))
NO_REFERENCE = {"pf": math.nan, "cov": math.nan, "method": "not yet computed"}


class Kind(StrEnum):
    """What makes a problem hard."""

    LINEAR = "linear truss or frame"
    PUSHOVER = "pushover with a kink"
    TIME_HISTORY = "nonlinear time history"
    RESONANCE = "moving resonance"
    MOSTLY_ZERO = "zero over most inputs"
    FIELD = "random field"
    CONTACT = "contact, gap or uplift"
    JUMP = "jump"
    TRANSIENT = "heat or diffusion transient"
    FATIGUE = "fatigue over decades"
    SEVERAL_RESPONSES = "several responses"
    SKEWED = "smooth with skewed inputs"


@dataclass(frozen=True)
class Problem:
    """A model of a structure, its margin and its probability of failure."""

    kind: str
    variables: dict[str, dict]  # independent, as a study states them
    inputs: tuple[str, ...]  # the variables that the solver reads
    solver: Callable[..., dict[str, np.ndarray]]  # keyword arrays (n,) to responses (n,) or (n, m)
    expression: str  # the margin, from responses and variables
    g: Callable[..., np.ndarray]  # keyword arrays (n,) of all variables to the margin (n,)
    reference_pf: float
    reference_cov: float
    reference_method: str


def problem(kind, *, inputs, capacities, expression, margin):
    """Turn a model into a `Problem`.

    The model reads `inputs`, and only the formula reads `capacities`. `margin` is `expression` in
    NumPy, and gets the responses and capacities that it names.
    """
    terms = list(inspect.signature(margin).parameters)

    def as_arrays(values, names):
        return {name: np.array(values[name], dtype=float, ndmin=1) for name in names}

    def define(model):
        def solver(**values):
            return model(**as_arrays(values, inputs))

        def g(**values):
            known = solver(**values) | as_arrays(values, capacities)
            return margin(**{term: known[term] for term in terms})

        solver.__doc__ = model.__doc__
        reference = REFERENCES.get(model.__name__, NO_REFERENCE)
        return Problem(
            kind=kind.value,
            variables=inputs | capacities,
            inputs=tuple(inputs),
            solver=solver,
            expression=expression,
            g=g,
            reference_pf=reference["pf"],
            reference_cov=reference["cov"],
            reference_method=reference["method"],
        )

    return define


def normal(mean, std):
    return {"distribution": "normal", "mean": float(mean), "std": float(std)}


def lognormal(mean, cov):
    return _by_cov("lognormal", mean, cov)


def gumbel(mean, cov):
    return _by_cov("gumbel", mean, cov)


def weibull(mean, cov):
    return _by_cov("weibull", mean, cov)


def uniform(lower, upper):
    return {"distribution": "uniform", "lower": float(lower), "upper": float(upper)}


def _by_cov(distribution, mean, cov):
    return {"distribution": distribution, "mean": float(mean), "std": float(f"{mean * cov:.12g}")}


def numbered(stem, count, law):
    """Independent variables `stem_1`, `stem_2` and so on, all of one law."""
    return {f"{stem}_{number}": dict(law) for number in range(1, count + 1)}


def stacked(stem, values):
    """The values of the variables that `numbered` named, as one array (count, n)."""
    count = sum(name.rpartition("_")[0] == stem for name in values)
    return np.array([values[f"{stem}_{number}"] for number in range(1, count + 1)])
