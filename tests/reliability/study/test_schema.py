import json
import re
import runpy
from importlib import resources
from pathlib import Path

import pytest
import yaml
from jsonschema import Draft202012Validator

from reliability import Study
from reliability.methods.method import build_method
from reliability.methods.presets import PRESETS
from reliability.parsing.document import read_document

ROOT = Path(__file__).parents[3]
SCHEMA = json.loads((ROOT / "schemas" / "study.schema.json").read_text(encoding="utf-8"))
EDITOR = Draft202012Validator(SCHEMA)


def test_is_current():
    Draft202012Validator.check_schema(SCHEMA)
    generated = runpy.run_path(ROOT / "schemas" / "generate.py")["study_schema"]()
    assert generated == SCHEMA, "Run `python schemas/generate.py`."


def test_every_example_validates():
    files = [read_document(path).data for path in (ROOT / "configs").rglob("*.yaml")]
    studies = [data for data in files if "variables" in data]
    assert len(studies) >= 5
    for study in studies:
        EDITOR.validate(study)


@pytest.mark.parametrize("method", PRESETS)
def test_every_method_validates_when_spelt_out(normal_study, method):
    cheap = {"expression": "u1", "cost": 0.1}
    study = normal_study("u1", method=method, low_fidelity=cheap, executor="processes")
    study["$schema"] = "study.schema.json"
    EDITOR.validate(study)
    loaded = Study.load(study)
    EDITOR.validate(loaded.to_mapping() | {"method": build_method(loaded).to_mapping()})


def test_every_kind_of_input_validates_as_written_and_as_stored():
    page = (ROOT / "docs/reference/variables.md").read_text(encoding="utf-8")
    for block in re.findall(r"```yaml\n(variables:.*?)```", page, re.DOTALL):
        EDITOR.validate(study := json.loads(json.dumps(yaml.safe_load(block))))
        if "file:" not in block:
            EDITOR.validate(Study.load(study).to_mapping() | {"method": "auto"})


def test_ships_with_the_package():
    assert (
        json.loads(resources.files("reliability").joinpath("study.schema.json").read_bytes())
        == SCHEMA
    )


@pytest.mark.parametrize(
    "mistake",
    [
        {"batchsize": 2},
        {"batch_size": 0},
        {"accuracy": 10},
        {"method": "sblaq"},
        {"method": {"surrogate": "kriging"}},
        {"method": {"surrogate": {"name": "elm", "trees": 3}}},
        {"method": {"name": "mcs", "surrogate": "gp"}},
        {"variables": {"R": {"mean": 1}}},
    ],
)
def test_marks_mistakes(normal_study, mistake):
    assert not EDITOR.is_valid(normal_study("u1") | mistake)
