"""The comparison file."""

import hashlib
import json
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from reliability.benchmarks import CATALOGUE, Problem
from reliability.drivers.opening import prepare
from reliability.errors import StudyError, suggest
from reliability.methods.method import LearningMethod
from reliability.methods.register import PARTS
from reliability.parsing.document import Document, read_document
from reliability.parsing.fields import (
    FieldError,
    Fraction,
    Label,
    Natural,
    Positive,
    Section,
    compose,
    fold_key,
    fold_keys,
)
from reliability.run.state import State
from reliability.storage.fingerprint import file_digests, fingerprint
from reliability.study import Study
from reliability.study.references import is_reference, source_files

# Keys of a method's entry that set the study, not a part.
_RUN_SETTINGS = ("batch_size", "max_calls")
MAX_SEEDS = 10_000


def _read_seeds(value: Any) -> Any:
    """Read a list of seeds, or a count, which stands for that many seeds from 0."""
    if isinstance(value, list):
        return value
    if not re.fullmatch("[0-9]{1,9}", str(value).strip()) or not 1 <= int(value) <= MAX_SEEDS:
        raise FieldError(
            f"expected a count from 1 to {MAX_SEEDS:,}, or a list of seeds; got {value!r:.60}."
        )
    return list(range(int(value)))


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | dict) else value


class Published(Section):
    """A paper's means over its runs; ``scatter`` is the coefficient of variation of Pf."""

    calls: Positive | None = None
    cost: Positive | None = None
    iterations: Positive | None = None
    pf: Positive | None = None
    scatter: Fraction | None = None


class ComparisonSpec(Section):
    name: Label | None = None
    studies: Annotated[list[str], Field(min_length=1), BeforeValidator(_as_list)]
    methods: Annotated[list[str | dict[str, Any]], Field(min_length=1), BeforeValidator(_as_list)]
    seeds: Annotated[
        list[Natural], Field([0], min_length=1, max_length=MAX_SEEDS), BeforeValidator(_read_seeds)
    ]
    published: dict[str, dict[str, Published]] = Field({}, description="by study, then method")


@dataclass(frozen=True)
class Cell:
    """One run. ``key`` changes with anything in its study or method that could change its end."""

    study: Study
    label: str
    key: str
    problem: Problem | None
    published: Published | None

    @property
    def title(self) -> str:
        return f"{self.study.name}: {self.label}, seed {self.study.seed}"


@dataclass(frozen=True)
class Comparison:
    name: str
    cells: list[Cell]


def load_comparison(path: Path) -> Comparison:
    """Read the file, and check every study with every method before any call of g."""
    document = read_document(path)
    with document.locating_errors():
        spec = ComparisonSpec.model_validate(document.data)
    seeds = dict.fromkeys(spec.seeds)
    cells: dict[tuple[str, str], list[Cell]] = {}
    for study_index, source in enumerate(spec.studies):
        beside = path.parent / Path(source).expanduser()
        problem = None if beside.is_file() else CATALOGUE.get(source.lower())
        try:
            study = Study.load(problem.name if problem else beside)
        except StudyError as error:
            raise document.error(("studies", study_index), str(error)) from None
        # Cells that borrowed each other's evaluations would flatter whichever ran last.
        # And an audit would answer for the method that is to be measured.
        study = replace(study, reuse=False, audit=False)
        for index, choice in enumerate(spec.methods):
            state = _prepare(study, choice, document, index, path.absolute().parent)
            label = state.method.label
            if (study.name, label) in cells:
                raise document.error(
                    ("methods", index),
                    f"{label!r} runs on {study.name!r} twice. Give each study a name and each "
                    "variant a label of its own.",
                )
            cells[study.name, label] = [
                Cell(
                    Study.load(state.study, seed=seed), label, cell_key(state, seed), problem, None
                )
                for seed in seeds
            ]
    for name, figures in spec.published.items():
        for label, published in figures.items():
            alike = [pair for pair in cells if _folded(pair) == _folded((name, label))]
            meant = alike[0] if len(alike) == 1 else (name, label)
            if meant not in cells:
                hint = suggest(f"{name}.{label}", [".".join(pair) for pair in cells])
                raise document.error(("published", name, label), f"is not compared here.{hint}")
            if cells[meant][0].published:
                raise document.error(("published", name, label), "is given twice. Keep one.")
            cells[meant] = [replace(cell, published=published) for cell in cells[meant]]
    return Comparison(spec.name or path.stem, [cell for row in cells.values() for cell in row])


def _folded(names: tuple[str, str]) -> list[str]:
    return [fold_key(compose(name)) for name in names]


def _prepare(
    study: Study, choice: str | dict[str, Any], document: Document, index: int, folder: Path
) -> State:
    try:
        method = {"name": choice} if isinstance(choice, str) else fold_keys(choice)
        settings: dict[str, Any] = {key: method.pop(key) for key in _RUN_SETTINGS if key in method}
        method |= {role: _located(method[role], folder) for role in PARTS if role in method}
        return prepare(Study.load(study, method=method, **settings))
    except ValueError as error:
        raise document.error(("methods", index), f"with {study.name}: {error}") from None


def _located(part: Any, folder: Path) -> Any:
    """Give a team's own part a full path if it is beside this file. Else each study seeks it."""
    options = fold_keys(part) if isinstance(part, dict) else {"name": part}
    name = options.get("name", "")
    if is_reference(name) and (files := source_files(name, folder)):
        return options | {"name": f"{files[0].resolve()}:{name.rpartition(':')[2]}"}
    return part


def cell_key(state: State, seed: int) -> str:
    identity = state.resolved_study() | {"seed": seed, "folder": None}
    identity.pop("audit", None)  # No cell is audited.
    identity["model"] = fingerprint(state.study)["signatures"]
    identity["data"] = [done.model_dump() for done in state.journal.prior]
    if isinstance(state.method, LearningMethod) and (own := state.method.own_parts):
        folder = state.study.folder
        identity["parts"] = [file_digests(source_files(name, folder)) for name in own.values()]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:20]
