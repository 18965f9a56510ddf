import json
import pickle
import re
import statistics
from pathlib import Path

import pytest

from reliability.errors import StudyError
from reliability.study import Study

TEXT = """\
Variables:
  R: {Distribution: Lognormal, Mean: 2.1e11, CoV: 10%}
  no: {distribution: normal, mean: 1, std: 1e-3}
  on: 1.5
correlation: [[R, no, 0.3]]
Limit-State:
  expression: on * R - no
  on_error: Skip
method:
  Name: SBALQ
  surrogate: {NAME: ELM, label: Mine}
batch_size: 2
"""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "load case 1" / "rod.yaml"
    path.parent.mkdir()
    path.write_text(TEXT)
    return path


def with_limit_state(**limit_state):
    variables = {"R": {"distribution": "normal", "mean": 1, "std": 1}}
    return {"variables": variables, "limit_state": limit_state}


def test_file_as_understood(path):
    study = Study.load(path)
    assert (study.name, study.folder) == ("rod", path.parent)
    assert (study.inputs.names, study.inputs.constants) == (("R", "no"), {"on": 1.5})
    assert study.inputs.stds == pytest.approx([2.1e10, 1e-3])
    assert study.method == {"name": "sbalq", "surrogate": {"name": "elm", "label": "Mine"}}
    assert (study.workers, study.max_calls, study.seed, study.device) == (2, None, 0, "auto")
    assert study.limit_state.on_error == "skip"
    assert pickle.loads(pickle.dumps(study)) == study


def test_overrides(path):
    study = Study.load(Study.load(path), method="MCS", seed=3, batch_size=4, max_calls=9)
    assert (study.method, study.seed, study.workers, study.max_calls) == ({"name": "mcs"}, 3, 4, 9)
    assert Study.load(study.to_mapping(), batch_size=6).workers == 6
    assert Study.load(study.to_mapping() | {"workers": 2}, batch_size=6).workers == 2


@pytest.mark.parametrize(
    "override", [{"seed": -1}, {"batch_size": 0}, {"max_calls": True}, {"method": 3}]
)
def test_bad_override(path, override):
    with pytest.raises(StudyError, match=f"^{next(iter(override))}: "):
        Study.load(path, **override)


def test_error_points_at_the_file_unless_overridden(path):
    field = ("method", "surrogate", "name")
    assert str(Study.load(path).error(field, "no")) == f"{path}, line 11: method.surrogate.name: no"
    assert str(Study.load(path, method="x").error(field, "no")) == "method.surrogate.name: no"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("batch_size", "batchsize", "line 12: batchsize: .*Did you mean 'batch_size'"),
        ("batch_size: 2", "batch_size: 2.5", "line 12: batch_size: must be a valid integer"),
        ("batch_size: 2", "METHOD: mcs", "line 12: METHOD: 'method' is given twice"),
        ("on: 1.5", "R: 1.5", "line 4: 'R' is given twice"),
        ("on: 1.5", "o n: 1.5", "line 4: variables.o n: .*Rename"),
        ("on: 1.5", "on: normal(1, 2)", "line 4: variables.on: .*random variable is written"),
        ("1e-3", "-4", r"line 3: variables\.no\.std: must be positive"),
        ("1e-3", "1,5", "line 3: .*no comma"),
        ("Distribution: Lognormal, ", "", r"line 2: variables\.R\.distribution: missing"),
        ("0.3", "1.3", r"line 5: correlation\[0\]: "),
        ("* R", "* r", r"line 7: limit_state\.expression: 'r' is not defined. Did you mean 'R'"),
        ("R - no", "R - no <= 0", "line 7: .*margin, not a condition"),
        ("on_error: Skip", "python: m.py:g", "line 7: .*uses only variables"),
        ("expression: on * R - no", "python: model.py", "line 7: .*expected 'model.py:margin'"),
        ("Skip", "ignore", "line 8: .*'stop', 'skip', 'fail' or 'safe'"),
        ("on_error: Skip", "timeout: 0", r"line 8: limit_state\.timeout: must be greater than 0"),
        ("on_error: Skip", "retries: -1", r"line 8: limit_state\.retries"),
        ("on_error: Skip", "system: [[a]]", r"line 8: limit_state\.system: a cut set names 'a'"),
    ],
)
def test_one_message_with_file_line_field_and_cure(path, old, new, message):
    path.write_text(TEXT.replace(old, new))
    with pytest.raises(StudyError, match=rf"rod\.yaml, {message}"):
        Study.load(path)


@pytest.mark.parametrize("form", ["python: model.py:margin", "expression: {a: R, b: no}"])
def test_mapping_reads_back_from_anywhere(path, monkeypatch, form):
    path.write_text(TEXT.replace("expression: on * R - no", form))
    monkeypatch.chdir(path.parent)
    study = Study.load("rod.yaml", seed=5)
    monkeypatch.chdir(path.parent.parent)
    Path("saved.json").write_text(json.dumps(study.to_mapping()))
    assert Study.load("saved.json") == study


def test_a_callable_is_stored_by_name_or_refused_on_reading():
    named = Study.load(with_limit_state(python=statistics.fmean)).to_mapping()
    assert named["limit_state"]["python"] == "statistics:fmean"
    anonymous = json.dumps(Study.load(with_limit_state(python=lambda R: R)).to_mapping())
    with pytest.raises(StudyError, match="cannot be imported by name"):
        Study.load(json.loads(anonymous))


def test_catalogue_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert Study.load("Oscillator").inputs.dimension == 6
    with pytest.raises(StudyError, match="Did you mean 'oscillator'"):
        Study.load("oscilator")
    Path("oscillator").write_text(TEXT)
    assert Study.load("oscillator").inputs.dimension == 2


def test_the_manual_s_examples_load(tmp_path):
    page = Path(__file__).parents[3] / "docs/reference/study-file.md"
    manual = page.read_text(encoding="utf-8")
    whole, *limit_states = re.findall(r"```yaml\n(.*?)```", manual, flags=re.DOTALL)
    path = tmp_path / "example.yaml"
    for text in [whole, *(whole.partition("limit_state:")[0] + block for block in limit_states)]:
        path.write_text(text, encoding="utf-8")
        assert Study.load(path).inputs.names == ("R", "S", "t")
