"""A study as MLflow's parameters and as a run's name, so that two designs look different.

All of it derives from the study's mapping, so a new key or kind of variable needs no change here.
"""

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from reliability.methods.method import DirectMethod
from reliability.parsing.fields import LABEL_KEYS
from reliability.questions.register import question_of
from reliability.run.state import State
from reliability.storage.fingerprint import POLICIES
from reliability.storage.versions import versions
from tracking.record.limits import as_parameters, digest, shortened

# Keys of a study, and of a limit state, that say how Pf is sought and not what it is.
_SETTINGS = {
    *("name", "folder", "method", "seed", "batch_size", "workers", "max_calls", "accuracy"),
    *("target_pf", "audit", "device", "executor", "data", "reuse", "stop_when_decided"),
    *("low_fidelity", "description", "author"),
}
_POLICIES = set(POLICIES) - {"system"}
_MOST_CONSTANTS_IN_NAME = 3


def parameters(state: State) -> dict[str, str]:
    """The settings, the method's parts, the versions, and then all else that the study says."""
    values = {
        key: value if isinstance(value, str) else json.dumps(value)
        for key, value in _settings(state).items()
    }
    study = _portable(state)
    for name, variable in study.pop("variables").items():
        kind = (
            "variable" if isinstance(variable, dict) and "distribution" in variable else "constant"
        )
        if isinstance(variable, dict):
            # A constant's value stays a number, by which runs can be sorted.
            values |= {f"{key}.{name}": variable.pop(key) for key in LABEL_KEYS if key in variable}
            variable = variable.get("value", variable)
        values[f"{kind}.{name}"] = _text(variable)
    values["on_error"] = study["limit_state"].pop("on_error")
    # A cluster's options can hold what is not for a table that all colleagues see.
    values["executor"] = study["executor"]["name"]
    if files := _model_digests(state):
        values["model_files"] = digest(" ".join(files))
    rest = {key: study[key] for key in study if key not in (*values, "name", "folder")}
    return as_parameters(values | dict(_flattened(rest)))


def problem_digest(state: State) -> str:
    """A digest of the variables and the limit state, the same wherever the study's folder is."""
    problem = {key: value for key, value in _portable(state).items() if key not in _SETTINGS}
    limit_state = problem.pop("limit_state")
    problem |= {f"limit_state.{key}": limit_state[key] for key in limit_state.keys() - _POLICIES}
    return digest(json.dumps([problem, _model_digests(state)], sort_keys=True))


def run_name(state: State) -> str:
    """A name like ``auto, seed 0, K=1.5 (tie-rod 3fa9c1d2)``. The UI's table shows its start."""
    study = state.study
    constants = {name: x for name, x in study.space.constants.items() if isinstance(x, float)}
    parts = [state.method.label, f"seed {study.seed}"]
    if len(constants) <= _MOST_CONSTANTS_IN_NAME:
        parts += [shortened(f"{name}={_text(value)}", 40) for name, value in constants.items()]
    for shown in reversed(question_of(state).presentations()):
        parts = [shortened(part, 88) for part in shown.run_name(parts)]
    return f"{', '.join(parts)} ({shortened(study.name, 80)} {problem_digest(state)})"


def _settings(state: State) -> dict[str, Any]:
    study, method = state.study, state.method
    values: dict[str, Any] = {
        "method": method.name,
        "seed": study.seed,
        "batch_size": study.batch_size,
        "workers": study.workers,
        "max_calls": method.max_calls,
        "accuracy": study.accuracy,
        "target_pf": study.target_pf,
        **({} if study.audit is None else {"audit": study.audit}),
        "device": state.resources.device,
        "dimension": study.stated.dimension,
    }
    values |= {f"version.{name}": version for name, version in versions().items()}
    is_direct = isinstance(method, DirectMethod)
    for role, options in ({"method": method.settings} if is_direct else method.settings).items():
        values |= {role if key == "name" else f"{role}.{key}": options[key] for key in options}
    return values


def _portable(state: State) -> dict[str, Any]:
    """The study's mapping with paths from its folder, which differs between colleagues."""
    start = f"{state.study.folder}{os.sep}"

    def relative(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: relative(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [relative(item) for item in value]
        return value.removeprefix(start) if isinstance(value, str) else value

    study = dict(relative(state.study.to_mapping()))
    for name in state.study.stated.samples:
        # The fitted parameters stand for the sample, which study.json has whole.
        del study["variables"][name]["fit"]["values"]
    return study


def _model_digests(state: State) -> list[str]:
    stored = state.folder.read("model") if state.folder else None
    return sorted((stored or {}).get("files", {}).values())


def _flattened(mapping: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in mapping.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", _text(value)


def _text(value: Any) -> str:
    """The value on one line, such as ``lognormal(mean=300, cov=0.1)``."""
    if isinstance(value, Mapping):
        entries = (f"{key}={_text(item)}" for key, item in value.items() if key != "distribution")
        return f"{value.get('distribution', '')}({', '.join(entries)})"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, float):
        return f"{value:.15g}"  # All that can be typed, without the noise of 0.07 * 3.5.
    return value if isinstance(value, str) else json.dumps(value)
