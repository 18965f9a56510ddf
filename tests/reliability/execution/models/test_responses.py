"""Models that return responses, and the formula that makes g of them."""

import json
import tempfile

import numpy as np
import pytest

from reliability import Study, StudyError
from reliability.drivers.opening import prepare
from reliability.execution.models import Misfit, ModelError, build_model

NORMAL = {"distribution": "normal", "mean": 5, "std": 1}
VARIABLES = {"fy": NORMAL, "K": 2, "P": NORMAL, "L": 3}
POINT = {"fy": 20.0, "P": 4.0}
BLOCK = np.array([[20.0, 4.0], [30.0, 1.0]])


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return lambda **keys: Study.load(
        {"variables": VARIABLES, "limit_state": keys, "folder": tmp_path}
    )


@pytest.fixture
def build(load, tmp_path):
    def model(script=None, **keys):
        study = load(**keys | ({"command": ["sh", "-c", script]} if script else {}))
        return build_model(study.limit_state, study, tmp_path / "calls")

    return model


def bars(P, K):
    return {"stress": np.multiply.outer(P, [1, -K, 0.5]), "tip": P / 8}


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("strength", ["fy - max(abs(stress))", "fy - abs(stress)"])
def test_a_function_gets_what_it_names(build, vectorized, strength):
    model = build(python=bars, vectorized=vectorized, expression={"a": strength, "b": "L - tip"})
    answer = model.call(POINT, 1)
    assert answer.outputs == {"stress": [4, -8, 2], "tip": 0.5}
    assert answer.values == {"a": 12, "b": 2.5}
    block = model.call_block(np.tile(BLOCK, (50, 1)))
    np.testing.assert_equal(block, {"a": [12, 28] * 50, "b": [2.5, 2.875] * 50})


@pytest.mark.parametrize(
    ("keys", "given", "random"),
    [({}, {"fy", "P", "K", "L"}, ("fy", "P")), ({"inputs": ["K", "P"]}, {"P", "K"}, ("P",))],
)
def test_inputs_limit_what_a_function_gets(load, keys, given, random):
    def count(**inputs):
        return dict.fromkeys((f"got_{name}" for name in inputs), 1)

    state = prepare(load(python=count, expression="fy - got_P", **keys))
    assert set(state.resources.models["high"].call(POINT, 1).outputs) == {
        f"got_{name}" for name in given
    }
    assert state.study.model_inputs("high") == random


@pytest.mark.parametrize("vectorized", [False, True])
def test_an_array_of_margins_is_a_series_system(build, vectorized):
    def margins(fy, P, **_):
        return {"bars": np.stack([fy - P, fy - 3 * P], axis=-1), "P": P}

    model = build(python=margins, vectorized=vectorized)
    assert model.call(POINT, 1).values == {"bars": 8, "P": 4}
    np.testing.assert_equal(model.call_block(BLOCK), {"bars": [8, 27], "P": [4, 1]})


def test_a_response_may_change_its_length_and_its_buffer(build):
    buffer = np.zeros(9)

    def history(P):
        buffer[:] = P
        return {"d": buffer[: int(P)]}

    model = build(python=history, expression="fy - sum(d) - d[-1]")
    answers = [model.call({"fy": 20, "P": load}, 1) for load in (3, 1)]
    assert [answer.outputs for answer in answers] == [{"d": [3, 3, 3]}, {"d": [1]}]
    assert [answer.values["g"] for answer in answers] == [8, 18]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"expression": "fy - max(stres)"}, "'stres' is neither.*Did you mean 'stress'"),
        ({"expression": "Fy - tip"}, "Did you mean 'fy'"),
        ({"expression": "fy - stress[3]"}, "stress with 3 elements"),
        ({"expression": "fy - stress", "system": "parallel"}, r"take max\(\.\.\.\)"),
        ({"python": lambda P: [P, P]}, r"Return \{'tip': \.\.\.\}"),
        ({"python": lambda P: {"tip": P, "K": 1}}, "'K' is also a variable"),
        ({"python": lambda P: {"tip": np.ones((2, 2))}}, "1-D array"),
        ({"python": lambda P: {"tip": np.ones(100_001)}}, "limit is 100,000"),
        ({"python": lambda **_: [1, 2], "expression": None, "system": "parallel"}, "take max"),
    ],
)
def test_outputs_that_do_not_fit_are_a_fault_of_the_study(build, keys, message):
    model = build(**{"python": bars, "expression": "fy - tip"} | keys)
    for call in (lambda: model.call(POINT, 1), lambda: model.call_block(BLOCK)):
        with pytest.raises(Misfit, match=rf"limit_state.*{message}"):
            call()


@pytest.mark.parametrize("result", [np.nan, None, {"d": [1, np.nan]}, {"d": []}])
def test_a_response_with_no_value_is_a_failed_call(build, result):
    with pytest.raises(ModelError):
        build(python=lambda P: result, expression="fy - d[0]").call(POINT, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"inputs": ["p"]}, r"inputs\[0\]: 'p' is not a variable. Did you mean 'P'"),
        ({"inputs": ["K"]}, "none of these is random"),
        ({"inputs": []}, "a list of names"),
        ({"inputs": ["P"]}, "'K' is not among 'inputs'"),
        ({"python": lambda K: K}, "names no random variable"),
        ({"python": lambda P, Q: P}, "'Q' is not a variable"),
        ({"expression": "fy - P"}, "uses only variables"),
    ],
)
def test_mistakes_are_refused_before_any_call(build, keys, message):
    with pytest.raises(StudyError, match=message):
        build(**{"python": bars, "expression": "fy - tip"} | keys)


def test_a_solver_gets_only_its_inputs_and_gives_arrays(build, tmp_path):
    (tmp_path / "deck").write_text("t d\n1 {{P}}\n2 -{{K}}\n")
    keys = {
        "script": """cat deck; echo '{"s": [1, "2.5D0"]}' > out""",
        "templates": ["deck"],
        "outputs": {
            "d": {"column": "d"},
            "s": {"file": "out", "key": "s"},
            "t": {"regex": r"^(\d) ", "all": True},
            "last": {"regex": r"^(\d) "},
        },
        "expression": "fy - max(abs(d) * s * t / last)",
    }
    answer = build(inputs=["P", "K"], **keys).call(POINT, 1)
    assert answer.outputs == {"d": [4, -2], "s": [1, 2.5], "t": [1, 2], "last": 2}
    assert answer.values == {"g": 15}
    assert json.loads((tmp_path / "calls/000001/inputs.json").read_text()) == {"P": 4, "K": 2}
    with pytest.raises(StudyError, match="line 3: 'K' is not among 'inputs'"):
        build(inputs=["P"], **keys)


@pytest.mark.parametrize("formula", ["max(abs(d))", "min(2 * d)", "sum(d)", "mean(d)", "d[0]"])
def test_the_last_of_many_matches_is_not_reduced(build, formula):
    outputs = {"d": {"regex": r"d (\S+)"}}
    with pytest.raises(Misfit, match=r"matched 2 times.*'all: true'"):
        build("echo d 1; echo d 2", outputs=outputs, expression=formula).call(POINT, 1)
    allowed = build("echo d 1; echo d 2", outputs=outputs, expression="max(d, 1) + max(P)")
    assert allowed.call(POINT, 1).values == {"g": 6}


@pytest.mark.parametrize(
    ("script", "output", "error", "message"),
    [
        (
            "echo d 1; echo 'd ***'; echo d 2",
            {"regex": r"d (\S+)", "all": True},
            ModelError,
            "line 2",
        ),
        ("""echo '{"d": [1, null]}'""", {"key": "d"}, ModelError, r"element \[1\]"),
        ("""echo '{"d": []}'""", {"key": "d"}, ModelError, "empty"),
        ("seq 100001", {"regex": r"\d+", "all": True}, Misfit, "outputs.d: .*limit is 100,000"),
        ("true", {"column": 0}, StudyError, "a number from 1"),
        ("true", {"column": 1, "all": True}, StudyError, "belongs to 'regex'"),
        ("true", {"column": 1, "key": "d"}, StudyError, "exactly one"),
    ],
)
def test_arrays_that_cannot_be_read(build, script, output, error, message):
    with pytest.raises(error, match=message):
        build(script, outputs={"d": output}, expression="max(d)").call(POINT, 1)
