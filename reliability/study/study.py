"""A study: the inputs, the limit state and the settings of one analysis."""

import copy
import os
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from reliability.benchmarks import CATALOGUE
from reliability.errors import StudyError, suggest
from reliability.inputs.changes import inputs_with, number_at, split_path
from reliability.inputs.model import InputModel
from reliability.parsing.document import Document, read_document
from reliability.parsing.fields import FieldError, FieldPath, inside
from reliability.study.executor import ExecutorSpec
from reliability.study.limit_state import Fidelity, LimitState
from reliability.study.manual import ManualLimitState
from reliability.study.spec import QuestionKeys, Settings, StudySpec, Target
from reliability.study.sweep import Sweep, read_sweep
from reliability.tables.frame import Frame

_SUFFIXES = ".yaml", ".yml", ".json"
# The keys of a study file that become fields of a `Study` unchanged.
_AS_WRITTEN = (
    *Settings.model_fields,
    *("description", "author", "reuse", "executor", "device", "accuracy", "stop_when_decided"),
)


@dataclass(frozen=True)
class Study:
    """A validated study, made by `Study.load`.

    `method` is `{}` and `max_calls` None where the study leaves them to the default. `audit` is
    a number of calls, False, or None for the default. `folder` is what relative paths start from.

    `stated` are the inputs as written. `space` gives the coordinates of the calls and of the
    surrogate, and no probability: it is wider than `stated` if a question varies the inputs.
    """

    name: str
    stated: InputModel
    limit_state: LimitState
    low_fidelity: LimitState | None
    data: Path | Frame | None
    reuse: bool
    executor: ExecutorSpec
    method: dict[str, Any]
    batch_size: int
    workers: int
    max_calls: int | None
    seed: int
    device: str
    accuracy: float
    target_pf: float | None
    stop_when_decided: bool
    folder: Path
    _workers_follow_batch: bool = field(repr=False, compare=False)
    _document: Document = field(repr=False, compare=False)
    audit: int | None = None
    description: str | None = None
    author: str | None = None
    _overridden: frozenset[str] = field(default=frozenset(), repr=False, compare=False)
    sweep: Sweep | None = None

    @classmethod
    def load(
        cls,
        source: "str | os.PathLike[str] | Mapping[str, Any] | Study",
        *,
        method: str | Mapping[str, Any] | None = None,
        seed: int | None = None,
        batch_size: int | None = None,
        max_calls: int | None = None,
        audit: int | None = None,
        set: Mapping[str, Any] | None = None,
    ) -> "Study":
        """Read a file, a mapping, a catalogue name or a Study; a keyword replaces its setting.

        `set` changes variables, as in ``{"limit": 0.04, "pga.mean": 0.165}``. Runs none of the
        user's code. Raises StudyError.
        """
        study = source if isinstance(source, Study) else _read(source)
        if set is not None:
            study = study.with_changes(set)
        keywords = {
            "method": method,
            "seed": seed,
            "batch_size": batch_size,
            "max_calls": max_calls,
            "audit": audit,
        }
        given = {key: value for key, value in keywords.items() if value is not None}
        with Document(given).locating_errors():
            settings = Settings.model_validate(given)
        changes = {key: getattr(settings, key) for key in given}
        if "batch_size" in given and study._workers_follow_batch:
            changes["workers"] = settings.batch_size
        return replace(study, **changes, _overridden=study._overridden.union(given))

    @property
    def space(self) -> InputModel:
        return self.sweep.common if self.sweep else self.stated

    inputs = space  # its name in the released interface

    def with_changes(self, changes: object, *, keep_range: bool = False) -> "Study":
        """A copy of the study with other variables, or another target. Raises StudyError.

        To set the number that is solved for is to ask for Pf there. With `keep_range` that holds
        for a sweep too, and a constant stays an input of the surrogate.
        """
        if not isinstance(changes, Mapping):
            raise StudyError(
                f"set: expected changes such as {{'R.mean': 310}}, got {changes!r:.60}."
            )
        sweep, specs = self.sweep, self.stated.specs
        targets = {
            key: changes[key] for key in Target.model_fields.keys() & changes.keys() - specs.keys()
        }
        changes = {path: value for path, value in changes.items() if path not in targets}
        with Document(None, "set").locating_errors():
            stated, target_pf = inputs_with(self.stated, changes), Target.model_validate(targets).pf
            question = sweep.to_mapping() if sweep else None
            paths = [split_path(path, specs) for path in changes]
            if sweep and (sweep.solves or keep_range) and split_path(sweep.path, specs) in paths:
                question = None
                if keep_range and sweep.is_constant:
                    value = number_at(stated.to_mapping()["variables"], sweep.path)
                    swept = {"values": [value], "range": list(sweep.span)}
                    question = {"sweep": {sweep.path: swept}}
            return replace(
                self.with_inputs(stated, question), target_pf=target_pf or self.target_pf
            )

    def model_reads(self, name: str) -> bool:
        """Whether a model gets this variable or constant. A formula alone is no model."""
        return any(spec.reads([name]) for spec in self.limit_states.values() if not spec.is_formula)

    @property
    def swept_input(self) -> str | None:
        """The swept constant, if a model reads it: a call then holds at one value only."""
        sweep = self.sweep
        return sweep.name if sweep and sweep.is_constant and self.model_reads(sweep.name) else None

    @property
    def varied_constants(self) -> list[str]:
        """The constants that are variables of the `space`."""
        return [name for name in self.stated.constants if name in self.space.variables]

    def with_inputs(self, stated: InputModel, question: Mapping[str, Any] | None = None) -> "Study":
        """The same model on other inputs. `question` holds a `sweep` or a `solve_for`, if any.

        Raises FieldError or pydantic's ValidationError.
        """
        asked = QuestionKeys.model_validate(question or {})
        sweep = read_sweep(asked.sweep, asked.solve_for, stated)
        for spec in self.limit_states.values():
            with inside(self.block_of(spec)):
                spec.resolved(stated, self.folder)
        return replace(self, stated=stated, sweep=sweep)

    @property
    def limit_states(self) -> dict[Fidelity, LimitState]:
        if self.low_fidelity:
            return {"high": self.limit_state, "low": self.low_fidelity}
        return {"high": self.limit_state}

    def block_of(self, spec: LimitState) -> str:
        """The key under which one of the study's limit states stands."""
        return "low_fidelity" if spec is self.low_fidelity else "limit_state"

    def model_inputs(self, fidelity: Fidelity) -> tuple[str, ...]:
        """The random variables that a model gets, in the study's order."""
        return self.limit_states[fidelity].reads(self.space.names)

    def call_key(self, fidelity: Fidelity, values: Mapping[str, Any]) -> tuple[Hashable, ...]:
        """A key for a call. Points that differ only in what the model does not read share it."""
        return fidelity, *self.space.key(values, self.model_inputs(fidelity))

    @property
    def units(self) -> dict[str, str]:
        """The unit of each variable, constant and output that has one, by name."""
        entries: dict[str, Any] = {}
        for spec in reversed(self.limit_states.values()):
            entries |= spec.outputs
        entries = entries | self.space.specs
        return {name: entry.unit for name, entry in entries.items() if entry.unit}

    @property
    def source(self) -> str:
        """The file that the study was read from, or else its name."""
        return self._document.source or self.name

    @property
    def is_manual(self) -> bool:
        """Whether a model is left to a person, through ask and tell."""
        return any(isinstance(spec, ManualLimitState) for spec in self.limit_states.values())

    def to_mapping(self) -> dict[str, Any]:
        """The study as JSON values, which `load` reads back from any working directory."""
        follows = self._workers_follow_batch and self.workers == self.batch_size
        # These appear only where given, since the keys of stored comparisons cover this mapping.
        optional = {"audit": self.audit, "description": self.description, "author": self.author}
        return {
            "name": self.name,
            **self.stated.to_mapping(),
            "limit_state": self.limit_state.to_mapping(),
            "low_fidelity": self.low_fidelity.to_mapping() if self.low_fidelity else None,
            "data": str(self.data) if self.data else None,
            "reuse": self.reuse,
            "executor": self.executor.to_mapping(),
            "method": copy.deepcopy(self.method),
            "batch_size": self.batch_size,
            "workers": None if follows else self.workers,
            "max_calls": self.max_calls,
            "seed": self.seed,
            "device": self.device,
            "accuracy": self.accuracy,
            "target_pf": self.target_pf,
            "stop_when_decided": self.stop_when_decided,
            "folder": str(self.folder),
            **{key: value for key, value in optional.items() if value is not None},
            **(self.sweep.to_mapping() if self.sweep else {}),
        }

    def error(self, field: FieldPath, message: str) -> StudyError:
        """An error about a field, with its file and line unless a keyword of `load` set it."""
        from_keyword = self._overridden.intersection(field[:1])
        return (Document(None) if from_keyword else self._document).error(field, message)


def _read(source: object) -> Study:
    if isinstance(source, Mapping):
        return _build(Document(source), "study", Path.cwd())
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise StudyError(f"a study is a path, a dict, a catalogue name or a Study; got {kind}.")
    path = Path(source).expanduser()
    if path.exists() and not path.is_dir():
        return _build(read_document(path), path.stem, path.absolute().parent)

    name = str(source).lower()
    if name in CATALOGUE:
        return _build(Document(CATALOGUE[name].study, name), name, Path.cwd())
    if path.is_dir():
        raise StudyError(f"{source}: this is a folder. Name the study file in it.")
    files = sorted(file.name for file in path.parent.glob("*") if file.suffix.lower() in _SUFFIXES)
    hint = suggest(path.name, [*CATALOGUE, *files])
    raise StudyError(f"{source}: no such study file or catalogue problem.{hint}")


def _build(document: Document, default_name: str, base: Path) -> Study:
    with document.locating_errors():
        spec = StudySpec.model_validate(document.data)
        folder = (base / spec.folder).resolve()
        inputs = InputModel(spec, folder)
        with inside("limit_state"):
            limit_state = spec.limit_state.resolved(inputs, folder)
        with inside("low_fidelity"):
            low_fidelity = _resolve_low_fidelity(spec, inputs, folder)
        sweep = read_sweep(spec.sweep, spec.solve_for, inputs)
    data = spec.data
    return Study(
        name=spec.name or default_name,
        stated=inputs,
        sweep=sweep,
        limit_state=limit_state,
        low_fidelity=low_fidelity,
        data=(folder / data.expanduser()).resolve() if isinstance(data, Path) else data,
        workers=spec.workers or spec.batch_size,
        target_pf=spec.pf,
        folder=folder,
        _workers_follow_batch=spec.workers is None,
        _document=document,
        **{key: getattr(spec, key) for key in _AS_WRITTEN},
    )


def _resolve_low_fidelity(spec: StudySpec, inputs: InputModel, folder: Path) -> LimitState | None:
    low = spec.low_fidelity
    if low is None:
        return None
    if "cost" not in low.model_fields_set:
        raise FieldError("add 'cost': that of one call, where limit_state's is 1 by default.")
    if "system" not in low.model_fields_set and isinstance(spec.limit_state.system.structure, str):
        low = low.model_copy(update={"system": spec.limit_state.system})
    return low.resolved(inputs, folder)
