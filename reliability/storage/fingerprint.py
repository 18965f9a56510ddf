"""Tell whether a model is still the one that gave earlier values.

A solver installed elsewhere, installed packages, and data that a model opens by itself are not
covered.
"""

import ast
import hashlib
import json
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from reliability.parsing.fields import LABEL_KEYS
from reliability.study import Study

# Keys of a limit state that do not change the values of its components.
POLICIES = (
    "concurrency_limit",
    "cost",
    "keep_folders",
    "on_error",
    "retries",
    "system",
    "timeout",
    "vectorized",
)


def fingerprint(study: Study) -> dict[str, Any]:
    """The digest of each file of the study's models, and one signature for each fidelity.

    Equal signatures mean equal values at equal physical inputs, whatever the distributions.
    If the calls are of other ``variables`` than the study states, those are stored too.
    """
    files: dict[str, str] = {}
    signatures: dict[str, str] = {}
    variables = study.space.to_mapping()["variables"]
    for fidelity, spec in study.limit_states.items():
        digests = file_digests(spec.files())
        files |= digests
        signatures[fidelity] = signature(spec.to_mapping(), variables, digests)
    unstated = {} if study.space is study.stated else {"variables": variables}
    return {"files": files, "signatures": signatures, **unstated}


def signature(
    block: Mapping[str, Any],
    variables: Mapping[str, Any],
    digests: Mapping[str, str],
    only: Collection[str] | None = None,
) -> str:
    """A digest of a limit state and the variables, as ``study.json`` has them, and of its files."""
    form = {key: value for key, value in block.items() if key not in POLICIES}
    outputs = form.pop("outputs", None)
    if outputs and "command" in form:
        form["outputs"] = {
            name: {key: value for key, value in output.items() if key not in LABEL_KEYS}
            for name, output in outputs.items()
        }
    constants, random = {}, []
    for name in only or variables:
        entry = variables[name]
        if isinstance(entry, dict) and "distribution" in entry:
            random.append(_with_elements(name, entry, variables))
        else:
            constants[name] = _value(entry)
    identity = [form, digests, sorted(random), constants]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()


def _value(constant: Any) -> Any:
    return constant["value"] if isinstance(constant, dict) else constant


def _with_elements(name: str, entry: Mapping[str, Any], variables: Mapping[str, Any]) -> str:
    """A variable's name, with its length if it is an array: another length is another input."""
    positions = entry.get("positions") or entry.get("autocorrelation", {}).get("positions")
    if isinstance(positions, str):
        positions = _value(variables[positions])
    size = len(positions) if positions else entry.get("size")
    return f"{name}[{size}]" if size else name


def output_signature(block: Mapping[str, Any], variables: Mapping[str, Any]) -> str:
    """A signature of the outputs alone: without the files, the formula and what only it reads."""
    model = {key: value for key, value in block.items() if key not in ("expression", "inputs")}
    return signature(model, variables, {}, block.get("inputs"))


def file_digests(named: Iterable[Path]) -> dict[str, str]:
    """The SHA-256, by path, of the named files and of the modules beside them that they import."""
    files = list(named)
    for path in files:  # grows as it is read
        if path.suffix == ".py":
            files += [module for module in set(_neighbours(path)) if module not in files]
    return {str(path): _digest(path) for path in files}


def _neighbours(path: Path) -> Iterator[Path]:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return  # Building the model says what is wrong with the file.
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom):
            for name in [getattr(node, "module", None) or "", *(item.name for item in node.names)]:
                top = path.parent / name.partition(".")[0]
                if name and top.with_suffix(".py").is_file():
                    yield top.with_suffix(".py")
                elif name and top.is_dir():
                    yield from top.rglob("*.py")


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "unreadable"
