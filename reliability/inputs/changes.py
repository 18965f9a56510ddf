"""Changes to a study's variables, by names such as ``limit`` and ``pga.mean``."""

import copy
from collections.abc import Mapping
from typing import Any

from reliability.errors import suggest
from reliability.inputs.marginals.distributions import parameter_names
from reliability.inputs.marginals.frozen import is_frozen
from reliability.inputs.model import InputModel, InputsSpec
from reliability.parsing.fields import (
    LABEL_KEYS,
    FieldError,
    compose,
    fold_key,
    fold_keys,
    inside,
    read_fraction,
)

# std and cov both state the scatter, so setting one removes the other.
_OTHER_WAY = {"std": "cov", "cov": "std"}


def inputs_with(inputs: InputModel, changes: Mapping[str, Any]) -> InputModel:
    """New inputs with each change made. Raises FieldError or pydantic's ValidationError."""
    mapping = copy.deepcopy(inputs.to_mapping())
    variables = mapping["variables"]
    made = []
    for path, value in changes.items():
        with inside(str(path)):
            name, keys = split_path(path, variables)
            if (place := [name, *(_OTHER_WAY.get(key, key) for key in keys)]) in made:
                raise FieldError(f"{'.'.join(place)} is set too, and says the same. Keep one.")
            made.append([name, *keys])
            variables[name] = _changed_entry(name, variables[name], keys, value)
    return InputModel(InputsSpec.model_validate(mapping))


def split_path(path: object, variables: Mapping[str, Any]) -> tuple[str, list[str]]:
    """Split ``R.quantiles.0.05`` into the variable's name and its keys, keeping 0.05 whole."""
    name, *keys = (part.strip() for part in compose(str(path)).split(".", 2))
    if name not in variables:
        raise FieldError(f"'{name}' is not among the study's variables.{suggest(name, variables)}")
    keys = [fold_key(key) for key in keys]
    if keys[:1] == ["quantiles"] and len(keys) == 2:
        keys[1] = repr(read_fraction(keys[1]))
    return name, [] if keys == ["value"] else keys


def number_at(variables: Mapping[str, Any], path: str) -> float:
    """The number at this path in a stored study's variables. Raises FieldError if there is none."""
    name, keys = split_path(path, variables)
    found = entry = variables[name]
    if _is_random(entry):
        found = entry = _with_estimates(entry)
        mean, std, cov = (entry.get(key) for key in ("mean", "std", "cov"))
        if isinstance(mean, float) and mean and isinstance(std or cov, float):
            found = {"std": cov and cov * abs(mean), "cov": std and std / abs(mean)} | entry
    elif isinstance(entry, dict):
        found = entry["value"]
    for key in keys:
        found = found.get(key) if isinstance(found, dict) else None
    if not isinstance(found, float):
        raise FieldError(f"the study gives no single number for it.{_numbers_of(name, entry)}")
    return found


def _changed_entry(name: str, entry: Any, keys: list[str], value: Any) -> Any:
    if not keys:
        labels = {key: entry[key] for key in LABEL_KEYS if isinstance(entry, dict) and key in entry}
        if isinstance(value, Mapping):
            return labels | fold_keys(value)
        return labels | {"distribution" if is_frozen(value) else "value": value}
    if not _is_random(entry):
        raise FieldError(f"{name} is a constant, and has no '{keys[0]}'. Set {name} itself.")
    key, *inner = keys
    if key in (*parameter_names(entry["distribution"]), "median", "quantiles"):
        # A fit has fixed all parameters, and would overrule this one.
        entry = _with_estimates(entry)
    if inner:
        if not isinstance(entry.get(key), dict) or inner[0] not in entry[key]:
            raise FieldError(f"the study does not give it.{_numbers_of(name, entry)}")
        value = entry[key] | {inner[0]: value}
    elif key in ("mean", "std", "cov") and not entry.keys() & {key, _OTHER_WAY.get(key)}:
        raise FieldError(
            f"the study states {name} in another way, so it is not clear what else is to stay."
            f"{_numbers_of(name, entry)} Or set {name} as a whole."
        )
    return {old: x for old, x in entry.items() if old != _OTHER_WAY.get(key)} | {key: value}


def _is_random(entry: Any) -> bool:
    return isinstance(entry, dict) and "distribution" in entry


def _with_estimates(entry: dict[str, Any]) -> dict[str, Any]:
    rest = {key: value for key, value in entry.items() if key != "fit"}
    return rest | entry.get("fit", {}).get("estimates", {})


def _numbers_of(name: str, entry: Any) -> str:
    """A sentence for an error, which lists the paths of this variable that hold a number."""
    if not _is_random(entry):
        return "" if isinstance(entry, list) else f" Name {name} alone."
    paths = []
    for key, value in entry.items():
        if isinstance(value, dict):
            paths += [f"{key}.{inner}" for inner, x in value.items() if isinstance(x, float)]
        elif isinstance(value, float):
            paths.append(key)
    return f" It has {', '.join(f'{name}.{path}' for path in paths)}." if paths else ""
