"""What must hold for any input. The examples are the same in every run."""

import math
import operator
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import log_ndtr

from reliability.expressions.expression import parse_expression
from reliability.inputs import InputModel
from reliability.parsing.fields import FieldError
from reliability.storage.journal import Journal
from reliability.storage.records import Evaluation, Request

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
means = st.floats(-12, 12).map(lambda exponent: 10**exponent)
covs = st.floats(0.02, 0.9)


def variable(distribution, mean, cov):
    return {"distribution": distribution, "mean": mean, "cov": cov}


@pytest.mark.parametrize("name", ["normal", "lognormal", "gumbel", "weibull", "gamma"])
@seeded
@given(means, covs, st.floats(0, 20))
def test_round_trips_far_into_both_tails(name, mean, cov, reach):
    inputs = InputModel.from_mapping({"variables": {"X": variable(name, mean, cov)}})
    u = np.array([[-reach - 1], [-reach], [reach], [reach + 1]])
    x = inputs.to_physical(u)
    assert x[0] < x[1]
    assert x[2] < x[3]
    np.testing.assert_allclose(inputs.to_standard(x), u, atol=1e-6)


@seeded
@given(st.floats(-5, 20), st.floats(0, 20))
def test_a_truncated_tail_has_the_right_probability(lower, u):
    truncated = {"distribution": "normal", "mean": 0, "std": 1, "lower": lower}
    x = InputModel.from_mapping({"variables": {"X": truncated}}).to_physical([[u]]).item()
    assert log_ndtr(-x) - log_ndtr(-lower) == pytest.approx(log_ndtr(-u), rel=1e-7)


@seeded
@given(means, st.floats(-0.6, 0.8), st.tuples(st.floats(-12, 12), st.floats(-12, 12)))
def test_round_trips_with_correlation(mean, pearson, u):
    variables = {"a": variable("lognormal", mean, 0.3), "b": variable("gumbel", 1 / mean, 0.2)}
    inputs = InputModel.from_mapping({"variables": variables, "correlation": [["a", "b", pearson]]})
    assert inputs.to_standard(inputs.to_physical([u]))[0] == pytest.approx(u, abs=1e-6)


# A formula is its text with as few brackets as will do, its value at x = 1.5, and its precedence.
OPERATORS = {"+": (operator.add, 0), "-": (operator.sub, 0), "*": (operator.mul, 1)}


def bracketed(formula, precedence):
    return formula[0] if formula[2] >= precedence else f"({formula[0]})"


def joined(left, symbol, right):
    function, precedence = OPERATORS[symbol]
    text = f"{bracketed(left, precedence)} {symbol} {bracketed(right, precedence + 1)}"
    return text, function(left[1], right[1]), precedence


formulas = st.recursive(
    st.just(("x", 1.5, 4)) | st.integers(0, 9).map(lambda digit: (str(digit), float(digit), 4)),
    lambda inner: (
        st.builds(joined, inner, st.sampled_from(list(OPERATORS)), inner)
        | inner.map(lambda a: (f"-{bracketed(a, 2)}", -a[1], 2))
        | inner.map(lambda a: (f"{bracketed(a, 4)}^2", a[1] ** 2, 3))
        | inner.map(lambda a: (f"{bracketed(a, 1)} / 4", a[1] / 4, 1))
        | st.builds(lambda a, b: (f"min({a[0]}, {b[0]})", min(a[1], b[1]), 4), inner, inner)
    ),
    max_leaves=10,
)


@settings(seeded, max_examples=150)
@given(formulas)
def test_a_formula_has_the_value_of_its_tree(formula):
    text, value, _ = formula
    assert parse_expression(text, ["x"]).evaluate({"x": 1.5}) == pytest.approx(value)


@settings(seeded, max_examples=150)
@given(st.lists(st.sampled_from([*"x9.e()+-*/^<=,' ", "min(", "where(", "**", "é"]), max_size=9))
def test_any_text_is_a_number_or_a_refusal(pieces):
    with suppress(FieldError):
        value = parse_expression("".join(pieces), ["x"]).evaluate({"x": 1.5})
        assert (value.dtype, value.shape) == (np.float64, ())


messages = st.text('a"\\\n\r\0\u2028é応', min_size=1, max_size=12)
outcomes = st.floats(allow_nan=False, allow_infinity=False) | messages


def evaluation(call, outcome):
    request = Request(call=call, iteration=0, inputs={"é": math.pi * call}, point=(1 / call,))
    if isinstance(outcome, str):
        return Evaluation(request=request, error=outcome)
    return Evaluation(request=request, values={"g": outcome})


@settings(seeded, max_examples=20)
@given(st.lists(outcomes, min_size=1, max_size=4), st.floats(0, 1))
def test_a_journal_cut_anywhere_keeps_every_whole_record_and_goes_on(results, share):
    written = [evaluation(call, outcome) for call, outcome in enumerate(results, start=1)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "journal.jsonl")
        journal, ends = Journal().copied_to(path), []
        for record in written:
            journal.append(record)
            ends.append(path.stat().st_size)
        cut = round(share * ends[-1])
        path.write_bytes(path.read_bytes()[:cut])
        whole = sum(end <= cut for end in ends)
        reopened = Journal.open(path)
        assert reopened.of(Evaluation) == written[:whole]
        for record in written[whole:]:
            reopened.append(record)
        assert Journal.open(path).of(Evaluation) == written
