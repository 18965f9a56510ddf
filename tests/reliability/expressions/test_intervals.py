"""Bounds on formulas, against the values that the formulas take inside the box."""

import numpy as np
import pytest

from reliability.expressions import intervals
from reliability.expressions.expression import parse_expression
from reliability.expressions.operations import COMPARISONS, FUNCTIONS
from reliability.methods.auto.emulator.responses.formula import (
    deciding_elements,
    element_limits,
    from_json,
    to_json,
)

RANDOM = np.random.default_rng(0)
CENTRES, RADII = 2 * RANDOM.normal(size=(2, 300)), RANDOM.exponential(0.7, (2, 300))
STEPS = np.linspace(-1, 1, 41)
GRID = {
    "a": CENTRES[0] + RADII[0] * STEPS.repeat(41)[:, None],
    "b": CENTRES[1] + RADII[1] * np.tile(STEPS, 41)[:, None],
}
FORMULAS = [
    *(f"{name}(a)" for name, arity in FUNCTIONS.items() if arity == 1),
    *(f"a {operator} b" for operator in [*COMPARISONS, *"+-*/"]),
    *(f"a^{power}" for power in (2, 3, -1, -2, 0.5)),
    *("-a", "2^a", "abs(a)^b", "3 / a", "-2 * a", "atan2(a, b)", "min(a, b, 1)", "max(a, b)"),
    "where(a > 0, b, 2)",
]


@pytest.mark.parametrize("text", FORMULAS)
def test_bounds_hold_every_value_and_little_else(text):
    expression = parse_expression(text, "ab")
    boxes = dict(zip("ab", map(intervals.Interval, CENTRES - RADII, CENTRES + RADII), strict=True))
    with np.errstate(all="ignore"):
        lower, upper = expression.fold(
            lambda step: boxes.get(step, np.array(step)), intervals.apply
        )
    values = expression.evaluate({name: x.ravel() for name, x in GRID.items()}).reshape(-1, 300)
    assert not (values < lower - 1e-9).any()
    assert not (values > upper + 1e-9).any()
    if text not in ("a == b", "a != b"):
        is_tight = (values.min(0) < lower + 0.1) & (values.max(0) > upper - 0.1)
        assert is_tight[np.isfinite(values).all(0) & np.isfinite(upper - lower)].mean() > 0.9


VALUES = {"s": np.array([[1.0, 9], [-7, 2], [3, 4]]), "d": np.array([5.0, 20]), "R": np.array(8.0)}
ROWS = {"s": slice(0, 3), "d": slice(3, 4)}


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("R - max(abs(s))", [1, 0]),
        ("min(R - max(s), 12 - d)", [2, 3]),
        ("R - s[-1]", [2, 2]),
        ("R - max(s[1:])", [2, 2]),
        ("where(d > 10, min(s), R)", [3, 1]),
        ("min(R - 9, d)", [-1, -1]),
    ],
)
def test_the_deciding_element(text, rows):
    expression = from_json(to_json(parse_expression(text, VALUES)))
    assert deciding_elements(expression, VALUES, ROWS, 2).tolist() == rows


@pytest.mark.parametrize(
    ("text", "limits"), [("R - max(abs(s))", [-8, 8]), ("R - max(s)", [np.nan, 8])]
)
def test_limits_of_each_element(text, limits):
    values = VALUES | {"s": VALUES["s"][:, :1]}
    found = element_limits(parse_expression(text, values), values, "s", np.arange(3))
    np.testing.assert_allclose(found.T, [limits] * 3, rtol=1e-4)
