import math

import pytest

from reliability.expressions.expression import parse_expression
from reliability.parsing.fields import FieldError


def evaluate(text, values):
    return float(parse_expression(text, values).evaluate(values))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2*x^2", 19),
        ("-x^2", -9),
        ("2^x**2", 512),
        ("2^-x*4", 0.5),
        ("x - 1 - 1", 1),
        ("12/x/2", 2),
        ("2*-x + +1", -5),
        ("1e-3*x + .5", 0.503),
        ("min(x, 5, 2) + MAX(x)", 5),
        ("where(x >= 1 + 2, 1, log(-1))", 1),
        ("(1 < x) * (x != 3)", 0),
        ("sqrt(abs(-x)) * cos(pi)\n + exp(log(x))", 3 - math.sqrt(3)),
        ("5 \N{MINUS SIGN} x", 2),
        ("5 \N{EN DASH} x", 2),
        ("9**9**(3 * x)", math.inf),
        pytest.param("+".join(["x"] * 5000), 15000, id="long sum"),
    ],
)
def test_value(text, expected):
    assert evaluate(text, {"x": 3}) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["where(log(-x) > 0, 1, 2)", "min(1, sqrt(-x))", "(-x)^0.5"])
def test_an_undefined_value_is_not_hidden(text):
    assert math.isnan(evaluate(text, {"x": 3}))


@pytest.mark.parametrize("name", ["pi", "lambda", "min", "E", "e1", "\u03c3", "\u00b5", "応力"])
def test_any_name_means_the_variable(name):
    assert evaluate(f"min({name}, 10) - 1", {name: 7}) == 6


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lod - 1", "'lod' is not defined. Did you mean 'load'"),
        ("load - 9**9**9", r"infinite number in 'load - 9\*\*9\*\*9'"),
        ("load + 1e999", "infinite number"),
        ("load + 1/(2 - 2)", "infinite number"),
        ("2 load", "expected an operator"),
        ("load(2)", "To multiply"),
        ("sqr(load)", "Did you mean 'sqrt'"),
        ("sqrt(1, 2)", "takes 1"),
        ("sqrt", "is a function"),
        ("(load", "got the end"),
        ("", "at the start"),
        ("0 < load < 1", "do not chain"),
        ("load.real", "got 'load.real'"),
        ("open('file')", "not a function"),
        pytest.param("abs(" * 200 + "1" + ")" * 200, "limit of 100 levels", id="deep"),
        pytest.param("1+" * 60_000 + "1", "limit of 100,000 characters", id="long"),
    ],
)
def test_refusal(text, message):
    with pytest.raises(FieldError, match=message):
        parse_expression(text, ["load"])
