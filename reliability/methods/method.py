"""Turn a study's ``method`` into parts, or refuse it by name."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import ValidationError

from reliability.core.protocols import (
    FUSION,
    LOW_FIDELITY,
    BatchRule,
    Design,
    Estimator,
    LearningFunction,
    Part,
    StoppingRule,
    Surrogate,
)
from reliability.errors import suggest
from reliability.methods.direct.algorithm import Algorithm
from reliability.methods.own_parts import NotImported, own_part_class
from reliability.methods.presets import DEFAULT_METHOD, PRESETS
from reliability.methods.register import PARTS, part_class
from reliability.parsing.fields import FieldError, inside, known_spelling, read_fraction
from reliability.study import Study
from reliability.study.references import is_reference

AnyPart = TypeVar("AnyPart", bound=Part)


@dataclass(frozen=True)
class Method:
    """A preset with the study's changes. ``settings`` is the rest of its ``method`` mapping."""

    name: str
    label: str
    max_calls: int
    settings: dict[str, Any]

    @property
    def uses_device(self) -> bool:
        return any(part.uses_device for part in self._parts())

    @property
    def can_fuse(self) -> bool:
        """Whether it has a use for a low-fidelity model."""
        return any(FUSION in part.offers for part in self._parts())

    @property
    def learns_responses(self) -> bool:
        return any(part.learns_responses for part in self._parts())

    @property
    def yields_to_audit(self) -> bool:
        return PRESETS[self.name].yields_to_audit

    @property
    def most_prior(self) -> int | None:
        return min((part.most_prior for part in self._parts() if part.most_prior), default=None)

    def _parts(self) -> list[Part]:
        return [part for part in vars(self).values() if isinstance(part, Part)]

    def to_mapping(self) -> dict[str, Any]:
        """The method as a study file would spell it out in full."""
        return {"name": self.name, "label": self.label, **self.settings}


@dataclass(frozen=True)
class LearningMethod(Method):
    """A method that learns a surrogate. ``settings`` holds every part's name and options."""

    design: Design
    surrogate: Surrogate
    estimator: Estimator
    learning: LearningFunction
    batch: BatchRule
    stop: StoppingRule

    @property
    def own_parts(self) -> dict[str, str]:
        """The references to a team's own parts, by role."""
        names = {role: part["name"] for role, part in self.settings.items()}
        return {role: name for role, name in names.items() if is_reference(name)}


@dataclass(frozen=True)
class DirectMethod(Method):
    """A method that works on g itself. ``settings`` holds the algorithm's options."""

    algorithm: Algorithm


def build_method(study: Study, *, import_own: bool = True) -> Method:
    """Build a study's method. Without ``import_own``, a team's own parts are ``NotImported``."""
    name = _known_name(study, ("method",), study.method.get("name", DEFAULT_METHOD), PRESETS)
    preset = PRESETS[name]
    label = study.method.get("label") or name
    max_calls = preset.max_calls if study.max_calls is None else study.max_calls
    if preset.algorithm:
        algorithm = _build_algorithm(study, name, preset.algorithm)
        return DirectMethod(name, label, max_calls, algorithm.model_dump(mode="json"), algorithm)

    keys = ["name", "label", *PARTS]
    for key in study.method:
        if key not in keys:
            raise study.error(("method", key), f"unknown key {key!r}.{suggest(key, keys)}")

    choices = {role: _merge(study, role, preset.parts[role]) for role in PARTS}
    parts: dict[str, Any] = {
        role: _build_part(study, role, choices[role], import_own) for role in PARTS
    }
    settings = {
        role: {"name": choices[role]["name"], **part.model_dump(mode="json")}
        for role, part in parts.items()
    }
    if import_own:
        _check_capabilities(study, parts, settings)
    return LearningMethod(name, label, max_calls, settings, **parts)


def _known_name(study: Study, field: tuple[str, ...], name: object, known: Collection[str]) -> str:
    if found := known_spelling(name, known):
        return found
    raise study.error(field, f"unknown {field[-1]} {name!r:.60}.{suggest(str(name), known)}")


def _build_algorithm(study: Study, name: str, kind: type[Algorithm]) -> Algorithm:
    for role in PARTS:
        if role in study.method:
            raise study.error(
                ("method", role),
                f"{name} works on g itself and has no {role!r} part. Remove it, or choose a "
                f"method with a surrogate, such as {DEFAULT_METHOD!r}.",
            )
    options = {key: value for key, value in study.method.items() if key not in ("name", "label")}
    return _with_options(study, ("method",), name, kind, options)


def _merge(study: Study, role: str, preset_choice: str | dict[str, Any]) -> dict[str, Any]:
    """Amend the preset's part by the study's options. Another name replaces it, options and all."""
    base = {"name": preset_choice} if isinstance(preset_choice, str) else preset_choice
    change = study.method.get(role, {})
    if isinstance(change, str):
        change = {"name": change}
    if not isinstance(change, Mapping):
        raise study.error(("method", role), "give a part's name, or a mapping of name and options.")
    name = change.get("name", base["name"])
    if not is_reference(name):
        name = _known_name(study, ("method", role), name, PARTS[role])
    return {**(base if name == base["name"] else {}), **change, "name": name}


def _build_part(study: Study, role: str, choice: dict[str, Any], import_own: bool) -> Part:
    options = dict(choice)
    name = options.pop("name")
    if not is_reference(name):
        kind = part_class(role, name)
    elif not import_own:
        kind = NotImported
    else:
        try:
            kind = own_part_class(role, name, study.folder)
        except FieldError as error:
            raise study.error(("method", role), str(error)) from error.__cause__
    return _with_options(study, ("method", role), name, kind, options)


def _with_options(
    study: Study, field: tuple[str, ...], name: str, kind: type[AnyPart], options: dict[str, Any]
) -> AnyPart:
    types = {key: item.annotation for key, item in kind.model_fields.items()}
    options = {known_spelling(key, types) or key: value for key, value in options.items()}
    try:
        return kind(**{key: _read_option(key, options[key], types.get(key)) for key in options})
    except FieldError as error:
        raise study.error((*field, *error.field), str(error)) from None
    except ValidationError as error:
        fault = error.errors()[0]
        option = tuple(str(step) for step in fault["loc"][:1])
        message = f"{fault['msg']}, not {fault['input']!r:.60}."
        if fault["type"] == "value_error":
            message = f"{fault['ctx']['error']}."
        elif fault["type"] == "missing":
            message = f"{name} needs the option {option[0]!r}."
        elif fault["type"] == "extra_forbidden":
            message = f"{name} has no option {option[0]!r}."
            if kind.model_fields:
                message += suggest(option[0], kind.model_fields)
        raise study.error((*field, *option), message) from None


def _read_option(key: str, value: Any, annotation: Any) -> Any:
    """Read an option like the rest of the file: any letter case, 5%, and true is not 1."""
    if get_origin(annotation) is Literal:
        return (isinstance(value, str) and known_spelling(value, get_args(annotation))) or value
    if isinstance(value, str | bool) and {int, float} & {annotation, *get_args(annotation)}:
        with inside(key):
            return read_fraction(value)
    return value


def _check_capabilities(
    study: Study, parts: dict[str, Part], settings: dict[str, dict[str, Any]]
) -> None:
    offered = {capability for part in parts.values() for capability in part.offers}
    for role, part in parts.items():
        subject = f"the {role} {settings[role]['name']!r}"
        for need in part.needs:
            if need in offered or (need == LOW_FIDELITY and study.low_fidelity):
                continue
            if need == LOW_FIDELITY:
                raise study.error(
                    ("method",),
                    f"{subject} of {study.method.get('name')} needs {need}. Add one with its cost, "
                    "or choose a single-fidelity method.",
                )
            providers = [
                (other, name)
                for other, names in PARTS.items()
                for name in names
                if need in part_class(other, name).offers
            ]
            if not providers:
                raise study.error(("method", role), f"{subject} needs {need}, which no part gives.")
            lacking = providers[0][0]
            raise study.error(
                ("method", role),
                f"{subject} needs {need}, which the {lacking} "
                f"{settings[lacking]['name']!r} does not give. Choose another {role}, or the "
                f"{lacking} {' or '.join(repr(name) for _, name in providers)}.",
            )
