import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from reliability.errors import StudyError
from reliability.execution.models import ModelError, build_model
from reliability.study import Study

NORMAL = {"distribution": "normal", "mean": 5, "std": 1}
POINT = {"S": 6.0, "R": 5.0}


def build(folder=".", variables=None, **limit_state):
    variables = variables or {"R": NORMAL, "K": 2, "S": NORMAL}
    study = Study.load({"variables": variables, "limit_state": limit_state, "folder": folder})
    return build_model(study.limit_state, study)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder


def margins(R, S, K):
    return {"bending": K * R - S, "shear": R}


@pytest.mark.parametrize(
    "form",
    [
        {"expression": {"bending": "K*R - S", "shear": "R"}},
        {"python": margins},
        {"python": margins, "vectorized": True},
    ],
)
def test_every_form_keeps_the_contract(form):
    model = build(**form)
    assert model.call(POINT, 0).values == {"bending": 4.0, "shear": 5.0}
    block = model.call_block(np.array([[5, 6], [1, np.inf]]))
    np.testing.assert_equal(block, {"bending": [4, np.nan], "shear": [5, 1]})
    with pytest.raises(ModelError, match="bending = nan"):
        model.call({"R": 1, "S": np.nan}, 1)
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(lambda n: model.call({"R": n, "S": 0}, n).values["bending"], range(50))
    assert list(results) == list(range(0, 100, 2))


def test_a_constant_expression_fills_the_block():
    assert build(expression="K").call_block(np.zeros((3, 2)))["g"].tolist() == [2, 2, 2]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "returned None"),
        (True, "True or False"),
        (np.False_, "True or False"),
        (float("inf"), "g = inf"),
        (np.ma.masked, "g = nan"),
        ("1.5", "real number"),
        (1j, "real number"),
        ({}, "real number"),
        (np.ones((2, 2)), r"shape \(2, 2\)"),
        ([], "empty array"),
        ([1.0, np.nan], r"g\[1\] = nan"),
        ({"a": 1.0, "b": None}, "None for b"),
    ],
)
def test_bad_return_value(value, message):
    with pytest.raises(ModelError, match=message):
        build(python=lambda **_: value).call(POINT, 0)


def test_one_value_for_a_whole_block_is_refused():
    with pytest.raises(ModelError, match=r"shape \(\) for 3"):
        build(python=lambda R, S, K: np.min([R, S]), vectorized=True).call_block(np.ones((3, 2)))


def test_a_function_cannot_alter_the_points():
    points = np.ones((1, 2))
    build(python=lambda R, S, K: np.negative(R, out=R), vectorized=True).call_block(points)
    assert points.tolist() == [[1, 1]]


@pytest.mark.parametrize(
    ("statement", "reason"),
    [("1 / 0", "ZeroDivisionError"), ("sys.exit(3)", "SystemExit: 3"), ("json.loads('')", "JSON")],
)
def test_an_exception_names_the_users_line(tmp_path, statement, reason):
    write(tmp_path, {"model.py": f"import json, sys\ndef g(**_):\n    {statement}"})
    model = build(tmp_path, python="model.py:g")
    with pytest.raises(ModelError, match=rf"{reason}.*model\.py, line 3"):
        model.call(POINT, 0)


@pytest.mark.parametrize(
    ("source", "reference", "message"),
    [
        ("", "modle.py:g", "no file .*Did you mean 'model.py'"),
        ("", "absent.module:g", "No module named 'absent'"),
        ("def margin(): ...", "model.py:margn", "Did you mean 'margin'"),
        ("g = 3", "model.py:g", "not a function"),
        ("\ndef g(:", "model.py:g", r"SyntaxError.*model\.py, line 2"),
        ("raise SystemExit", "model.py:g", r"SystemExit.*model\.py, line 1"),
        ("def g(r, S, K): ...", "model.py:g", "'r' is not a variable. Did you mean 'R'"),
        ("def g(R, S): ...", "model.py:g", "unexpected keyword argument 'K'"),
    ],
)
def test_a_bad_function_is_refused_before_any_call(tmp_path, source, reference, message):
    with pytest.raises(StudyError, match=rf"limit_state\.python: .*{message}"):
        build(write(tmp_path, {"model.py": source}), python=reference)


def test_names_that_python_treats_specially(tmp_path):
    source = "def g(\u00b5, **others): return \u00b5 - others['lambda']"
    (tmp_path / "model.py").write_text(source, encoding="utf-8")
    model = build(tmp_path, {"\u00b5": NORMAL, "lambda": 2}, python="model.py:g")
    assert model.call({"\u00b5": 5}, 0).values == {"g": 3}


def test_studies_keep_their_own_neighbours_and_edits_are_seen(tmp_path):
    def with_load(folder, load):
        model = "def g(**_):\n    import loads\n    return loads.value"
        files = {"model.py": model, "loads.py": f"value = {load}"}
        return build(write(tmp_path / folder, files), python="model.py:g")

    models = [with_load("a", 1), with_load("b", 2)]
    assert [model.call(POINT, 0).values["g"] for model in models] == [1, 2]
    assert with_load("a", 3).call(POINT, 0).values == {"g": 3}


@pytest.mark.parametrize("reference", ["model.py:g", "model:g"])
def test_neighbours_do_not_shadow_our_packages(tmp_path, reference):
    files = {
        "model.py": "import flows, numpy, tracking.log\nfrom data.table import c\n"
        "def g(**_): return numpy.sum([flows.a, tracking.log.b, c])",
        "flows.py": "from dataclasses import dataclass\n@dataclass\nclass A:\n    x: 'int'\na = 1",
        "tracking/__init__.py": "",
        "tracking/log.py": "from flows import a\nb = 10 * a",
        "data/table.py": "c = 100",
        "numpy/notes.txt": "",
    }
    before = sys.modules.get("flows"), sys.modules.get("tracking"), list(sys.path)
    assert build(write(tmp_path, files), python=reference).call(POINT, 0).values == {"g": 111}
    assert (sys.modules.get("flows"), sys.modules.get("tracking"), sys.path) == before
