import numpy as np
import pytest

from reliability.expressions.expression import parse_expression
from reliability.expressions.operations import ShapeError
from reliability.parsing.fields import FieldError

# Three elements at two points.
VALUES = {"a": [[1, -4], [-5, 2], [3, 8]], "b": [[1, 1], [2, 2]], "x": [10, 20], "c": 2}


def evaluate(text):
    return parse_expression(text, VALUES).evaluate(VALUES).tolist()


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("x - c * a", [[8, 28], [20, 16], [4, 4]]),
        ("max(abs(a))", [5, 8]),
        ("min(a)", [-5, -4]),
        ("sum(a^2)", [35, 84]),
        ("mean(b)", [1.5, 1.5]),
        ("max(a, 0)", [[1, 0], [0, 2], [3, 8]]),
        ("max(x) + sum(c)", [12, 22]),
        ("a[0] + a[-1]", [4, 4]),
        ("-a[1]^2", [-25, -4]),
        ("a[1:] - a[:-1]", [[-6, 6], [8, 6]]),
        ("(a * x)[2]", [30, 160]),
        ("sum(where(a > 0, a, 0))", [4, 10]),
    ],
)
def test_value(text, value):
    assert evaluate(text) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a + b", "2 and 3 elements"),
        ("a[3]", "of 3 elements"),
        ("a[-4]", "of 3 elements"),
        ("a[1:9]", "of 3 elements"),
        ("a[2:1]", "of 3 elements"),
        ("x[0]", "of a number"),
    ],
)
def test_arrays_that_do_not_fit(text, message):
    with pytest.raises(ShapeError, match=message):
        evaluate(text)


@pytest.mark.parametrize("text", ["a[]", "a[1.5]", "a[x]", "a[0", "sum(a, b)"])
def test_bad_syntax(text):
    with pytest.raises(FieldError):
        evaluate(text)


def test_a_reduction_hides_no_undefined_element():
    assert np.isnan(evaluate("max(sqrt(a))")).all()
