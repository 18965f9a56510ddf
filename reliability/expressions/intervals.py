"""Bounds on a formula whose responses are known only within bounds: interval arithmetic.

The bounds are tight where each response appears once. Else they are too wide, never too narrow.
"""

import math
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from reliability.arrays import Array
from reliability.expressions.operations import COMPARISONS, REDUCTIONS, Operation


class Interval(NamedTuple):
    lower: Array
    upper: Array


Value = Array | Interval

_RISING = {*REDUCTIONS, "+", "positive", "index", "sign", "floor", "ceil", "sqrt", "exp", "log"}
_RISING |= {"log10", "sinh", "tanh", "asin", "atan"}
# A response's own values keep to a function's domain, though its bounds may not.
_DOMAINS = {
    "sqrt": (0.0, math.inf),
    "log": (1e-300, math.inf),
    "log10": (1e-300, math.inf),
    "asin": (-1.0, 1.0),
    "acos": (-1.0, 1.0),
}


def as_interval(value: Value) -> Interval:
    return value if isinstance(value, Interval) else Interval(value, value)


def apply(operation: Operation, *values: Value) -> Value:
    if not any(isinstance(value, Interval) for value in values):
        return operation.apply(*map(np.asarray, values))
    name, terms = operation.name, [as_interval(value) for value in values]
    if name in _DOMAINS:
        terms = [Interval(*(np.clip(end, *_DOMAINS[name]) for end in terms[0]))]
    first, last = terms[0], terms[-1]
    if name in _RISING:
        return Interval(*(operation.apply(*ends) for ends in zip(*terms, strict=True)))
    match name:
        case "-":
            return Interval(first.lower - last.upper, first.upper - last.lower)
        case "negative" | "acos":
            return Interval(operation.apply(first.upper), operation.apply(first.lower))
        case "abs":
            return _magnitude(first)
        case "cosh":
            return Interval(*map(np.cosh, _magnitude(first)))
        case "sin" | "cos":
            return _wave(operation, first)
        case "where":
            return _where(*terms)
        case "^":
            return _power(operation, first, last)
        case "==" | "!=":
            overlap = (first.lower <= last.upper) & (last.lower <= first.upper)
            equal = (first.lower == last.upper) & (first.upper == last.lower)
            ends = (equal, overlap) if name == "==" else (~overlap, ~equal)
            return Interval(*(end.astype(float) for end in ends))
    corners = _corners(operation, terms)
    match name:
        case "/":
            return _widened(corners, _holds_zero(last), math.inf)
        case "tan":
            pole = _holds_phase(first, math.pi / 2, math.pi)
            return _widened(corners, pole, math.inf)
        case "atan2":
            cut = _holds_zero(first) & (last.lower < 0)
            return _widened(corners, cut, math.pi)
    assert name == "*" or name in COMPARISONS, name
    return corners


def _corners(operation: Operation, terms: list[Interval]) -> Interval:
    """The bounds of a function that is monotonic in each term."""
    ends = [term[:1] if term.lower is term.upper else term for term in terms]
    values = [operation.apply(*corner) for corner in product(*ends)]
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def _widened(bounds: Interval, where: np.ndarray, reach: float) -> Interval:
    return Interval(np.where(where, -reach, bounds.lower), np.where(where, reach, bounds.upper))


def _holds_zero(term: Interval) -> np.ndarray:
    return (term.lower <= 0) & (term.upper >= 0) & (term.lower < term.upper)


def _holds_phase(term: Interval, phase: float, period: float) -> np.ndarray:
    return np.floor((term.upper - phase) / period) > np.floor((term.lower - phase) / period)


def _magnitude(term: Interval) -> Interval:
    lower = np.maximum(term.lower, -term.upper)
    return Interval(np.maximum(lower, 0), np.maximum(term.upper, -term.lower))


def _wave(operation: Operation, term: Interval) -> Interval:
    lower, upper = _corners(operation, [term])
    crest = math.pi / 2 if operation.name == "sin" else 0.0
    return Interval(
        np.where(_holds_phase(term, crest + math.pi, 2 * math.pi), -1.0, lower),
        np.where(_holds_phase(term, crest, 2 * math.pi), 1.0, upper),
    )


def _power(operation: Operation, base: Interval, exponent: Interval) -> Interval:
    is_whole = (exponent.lower == exponent.upper) & (exponent.lower % 1 == 0)
    base = Interval(*(np.where(is_whole, end, np.maximum(end, 0)) for end in base))
    nearest_zero = np.clip(0.0, base.lower, base.upper)
    at_ends = _corners(operation, [base, exponent])
    at_zero = _corners(operation, [as_interval(nearest_zero), exponent])
    bounds = Interval(np.fmin(at_ends.lower, at_zero.lower), np.fmax(at_ends.upper, at_zero.upper))
    is_odd_pole = _holds_zero(base) & (exponent.lower < 0) & (exponent.lower % 2 == 1)
    return _widened(bounds, is_odd_pole, math.inf)


def _where(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    may_hold = (condition.lower != 0) | (condition.upper != 0)
    may_not = (condition.lower <= 0) & (condition.upper >= 0)
    lower, upper = (
        extreme(np.where(may_hold, first, np.nan), np.where(may_not, second, np.nan))
        for extreme, first, second in zip((np.fmin, np.fmax), then, otherwise, strict=True)
    )
    return Interval(lower, upper)
