"""Arrays and counts on their way into a function, `inputs.json` and a template."""

import json
import sys

import numpy as np
import pytest

from reliability import Study, StudyError
from reliability.drivers.opening import prepare
from reliability.execution.models import build_model
from reliability.execution.models.template import Template
from reliability.parsing.fields import FieldError
from reliability.storage.fingerprint import fingerprint

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
VARIABLES = {
    "E": NORMAL | {"size": 2},
    "K": 1.5,
    "n": {"distribution": "poisson", "mean": 3},
    "t": [10, 20],
}
POINTS = np.array([[0.5, 0.25, 3], [1, 2, 4], [3, 4, 5]])


def received(function, **keys):
    study = Study.load({"variables": VARIABLES, "limit_state": {"python": function, **keys}})
    return build_model(study.limit_state, study).call_block(POINTS)["g"].tolist()


def test_arrays_are_copies_with_their_elements_last():
    def margin(E, K, n, t):
        t += 1
        E *= t
        return E.sum(-1) - K * n

    expected = [6.25, 47, 109.5]
    assert received(margin) == received(margin, vectorized=True) == expected


def test_one_array_holds_all_that_is_not_named_in_the_order_of_the_study():
    assert received(lambda x: float(x.tolist() == [1, 2, 1.5, 4, 10, 20])) == [0, 1, 0]
    assert received(lambda x, K: x[:, 2] + K, vectorized=True) == [4.5, 5.5, 6.5]
    assert received(lambda X: X[0], inputs=["n", "E"]) == [3, 4, 5]
    with pytest.raises(StudyError, match="name its first argument x"):
        received(lambda values: 0)


def test_the_order_of_that_array_belongs_to_the_model():
    def signature(names):
        variables = dict.fromkeys(names, NORMAL)
        study = Study.load({"variables": variables, "limit_state": {"python": lambda x: x[0]}})
        return fingerprint(prepare(study).study)["signatures"]

    assert signature("ab") != signature("ba")


def test_a_solver_gets_lists_and_whole_numbers(tmp_path):
    (tmp_path / "deck").write_bytes(
        b"{{ n }} {{ E[-1] }}\r\n{{ E:.1e | lines }}\r\n{{t|commas}};{{ E }}"
    )
    solver = {
        "command": [sys.executable, "-c", "print(1)"],
        "templates": [str(tmp_path / "deck")],
        "outputs": {"d": {"regex": "1", "unit": "mm"}},
        "expression": "d - max(E * t)",
    }
    study = Study.load({"variables": VARIABLES, "limit_state": solver})
    model = build_model(study.limit_state, study, tmp_path / "calls")
    assert model.call(study.inputs.named(POINTS[0]), 1).values == {"g": -4}
    folder = tmp_path / "calls" / "000001"
    given = json.loads((folder / "inputs.json").read_text())
    assert repr(given) == "{'E': [0.5, 0.25], 'n': 3, 'K': 1.5, 't': [10.0, 20.0]}"
    filled = b"3 0.25\r\n5.0e-01\r\n2.5e-01\r\n10.0, 20.0;0.5 0.25"
    assert (folder / "deck").read_bytes() == filled


@pytest.mark.parametrize(
    ("text", "message"),
    [("{{ E[2] }}", "of 2 elements"), ("{{ K[0] }}", "no elements"), ("{{ E | line }}", "'lines'")],
)
def test_bad_placeholder(tmp_path, text, message):
    (tmp_path / "deck").write_text(text)
    with pytest.raises(FieldError, match=message):
        Template(tmp_path / "deck", {"E": 2, "K": None}, ["E", "K"])


def test_a_count_stays_whole_in_a_field_of_fixed_width(tmp_path):
    (tmp_path / "deck").write_text("{{ n }}|{{ n:4 }}|{{ n:5.2f }}|{{ n:.3 }}|{{ x:4 }}|{{ x }}")
    (tmp_path / "call").mkdir()
    template = Template(tmp_path / "deck", {"n": None, "x": None}, ["n", "x"])
    template.write(tmp_path / "call", {"n": 8, "x": 8.0})
    assert (tmp_path / "call" / "deck").read_text() == "8|   8| 8.00|8.0| 8.0|8.0"
