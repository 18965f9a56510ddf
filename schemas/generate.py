"""Write study.schema.json from the models: `python schemas/generate.py`."""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from reliability.core.protocols import Part
from reliability.inputs.marginals.distributions import FAMILIES, parameter_names
from reliability.methods.presets import DEFAULT_METHOD, PRESETS
from reliability.methods.register import PARTS, part_class
from reliability.study.spec import StudySpec

Schema = dict[str, Any]

# In the package, so that it ships in the wheel. The file beside this one is a link to it.
TARGET = Path(__file__).parents[1] / "reliability" / "study.schema.json"
# pydantic leaves a bound under its own name where a validator comes before it.
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}


class _ForEditors(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def generate_inner(self, schema: Any) -> Schema:
        generated = super().generate_inner(schema)
        for ours, standard in _BOUNDS.items():
            if ours in generated:
                generated[standard] = generated.pop(ours)
        return generated


def study_schema() -> Schema:
    schema = StudySpec.model_json_schema(schema_generator=_ForEditors)
    keys, blocks = schema["properties"], schema["$defs"]
    keys["$schema"] = {"type": "string"}
    keys["method"] = _method()
    keys["executor"] = {
        "anyOf": [blocks["ExecutorSpec"]["properties"]["name"], {"$ref": "#/$defs/ExecutorSpec"}]
    }
    limit_state = blocks["LimitState"]["properties"]
    told = {"type": "array", "items": {"type": "string"}, "description": "For ask and tell"}
    limit_state["outputs"] = {"anyOf": [limit_state["outputs"], told]}
    variable = blocks["RandomVariable"]["properties"]
    variable["distribution"] = {
        "anyOf": [{"enum": list(FAMILIES)}, {"type": "string", "description": "From scipy.stats"}]
    }
    for family in FAMILIES:
        for name in parameter_names(family):
            variable.setdefault(name, {"type": ["number", "string"]})
    return {"$schema": _ForEditors.schema_dialect, **schema, "title": "rareflow study"}


def _method() -> Schema:
    names = {
        "anyOf": [
            {"const": name, "description": preset.summary} for name, preset in PRESETS.items()
        ]
    }
    common = {"name": names, "label": {"type": "string"}}
    algorithms = {name: preset.algorithm for name, preset in PRESETS.items() if preset.algorithm}
    mapping = {
        "type": "object",
        "properties": common,
        "if": _is_named(*algorithms),
        "then": {"allOf": [_options(name, kind, "label") for name, kind in algorithms.items()]},
        "else": _only(dict.fromkeys(common, True) | {role: _part(role) for role in PARTS}),
    }
    return {"default": DEFAULT_METHOD, "anyOf": [names, mapping]}


def _part(role: str) -> Schema:
    """Options without a name amend the preset's part, and are left to `rareflow check`."""
    own = {"type": "string", "pattern": ":", "description": "Your own part, as module:Class"}
    names = {"anyOf": [{"enum": list(PARTS[role])}, own]}
    options = [_options(name, part_class(role, name)) for name in PARTS[role]]
    return {"anyOf": [names, {"type": "object", "properties": {"name": names}, "allOf": options}]}


def _options(name: str, kind: type[Part], *other_keys: str) -> Schema:
    options = kind.model_json_schema(schema_generator=_ForEditors)["properties"]
    return {
        "if": _is_named(name),
        "then": _only(dict.fromkeys(["name", *other_keys], True) | options),
    }


def _is_named(*names: str) -> Schema:
    return {"properties": {"name": {"enum": list(names)}}, "required": ["name"]}


def _only(properties: Schema) -> Schema:
    return {"properties": properties, "additionalProperties": False}


if __name__ == "__main__":
    TARGET.write_text(json.dumps(study_schema(), indent=1) + "\n", encoding="utf-8")
