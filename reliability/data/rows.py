"""What the columns of a table of calls mean, and what each row says."""

import logging
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from reliability.arrays import Outputs
from reliability.data.responses import filled_columns, find_arrays, prefers_g, response_titles
from reliability.errors import StudyError
from reliability.inputs.values import flattened
from reliability.storage.records import Evaluation
from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, Fidelity
from reliability.tables.cells import Table, read_table
from reliability.tables.frame import Frame
from reliability.tables.numbers import is_rounded_from

Components = dict[Fidelity, tuple[str, ...]]

_PREFIX = f"{SCALAR_COMPONENT}."
_OWN_COLUMNS = "call", "fidelity", SCALAR_COMPONENT, "error"
# A spreadsheet's signs of no value and of undefined arithmetic, but not of its own broken links.
_FAILURE = re.compile(r"failed|[+-]?(nan|inf|infinity)|#(N/A|NV|N/D|NUM!|DIV/0!)", re.IGNORECASE)
_FIDELITIES: dict[str, Fidelity] = {"high": "high", "low": "low"}

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CallRow:
    """A row of a table of calls. With no ``values``, ``outputs`` or ``error``, it is still open."""

    place: str  # how an error names the row
    call: int | None
    fidelity: Fidelity | None = None
    inputs: dict[str, float] = field(default_factory=dict)  # by title, such as R and E[0]
    values: dict[str, float] | None = None
    error: str | None = None
    has_notes: bool = False  # in columns that are not read
    outputs: Outputs = field(default_factory=Outputs)

    @property
    def is_done(self) -> bool:
        return self.values is not None or self.error is not None or bool(self.outputs)

    def refusal(self, message: str) -> StudyError:
        return StudyError(f"{self.place}: {message}")


@dataclass(frozen=True)
class _Columns:
    """The position of each column, by name; for variables and constants, by an element's title."""

    variables: dict[str, int]
    constants: dict[str, int]
    components: dict[str, int]
    own: dict[str, int]
    numbers: dict[str, int]
    arrays: dict[str, list[int]]

    @property
    def numeric(self) -> list[int]:
        own = (index for name, index in self.own.items() if name in ("call", SCALAR_COMPONENT))
        groups = self.variables, self.constants, self.components, self.numbers
        elements = (index for columns in self.arrays.values() for index in columns)
        return [*(index for group in groups for index in group.values()), *own, *elements]


def column_name(name: str, study: Study) -> str:
    """The title of one of the table's own columns. It gains underscores if a variable has it."""
    return column_name(f"{name}_", study) if name in study.space.names else name


def known_components(study: Study, earlier: Iterable[Evaluation] = ()) -> Components:
    """The names of the components, where formulas or earlier calls show them."""
    known = {done.request.fidelity: tuple(done.values) for done in earlier if done.values}
    for fidelity, spec in study.limit_states.items():
        if isinstance(spec.expression, dict):
            known[fidelity] = tuple(spec.expression)
        elif spec.expression is not None:
            known[fidelity] = (SCALAR_COMPONENT,)
    return known


def likely_components(study: Study, known: Components, fidelity: Fidelity) -> tuple[str, ...]:
    """The known components, or else those that the cut sets name, or else g alone."""
    structure = study.limit_states[fidelity].system.structure
    named = [name for names in structure for name in names] if isinstance(structure, tuple) else []
    return known.get(fidelity) or tuple(dict.fromkeys(named)) or (SCALAR_COMPONENT,)


def read_rows(
    source: Path | Frame, study: Study, known: Components, *, by_call: bool = False
) -> list[CallRow]:
    """Every row of a table. If ``by_call``, a call's number may stand for its inputs."""
    components = [
        name
        for fidelity in study.limit_states
        for name in likely_components(study, known, fidelity)
        if name != SCALAR_COMPONENT
    ]
    own = {name: column_name(name, study) for name in _OWN_COLUMNS}
    responses = response_titles(study)
    results = [own[SCALAR_COMPONENT], *components, *responses, *responses.values()]
    results += [_PREFIX + name for name in components]
    table = read_table(source, [*study.space.all_names, *results], own.values())
    columns = _find_columns(table, study, own, components, responses)
    if not by_call:
        columns.own.pop("call", None)
    _check_units(table, columns, study)
    missing = lacking(study.model_inputs("high"), columns.variables, study)
    if missing and "call" not in columns.own:
        cure = f"Add it, or a column {own['call']}." if by_call else "Name it as the study does."
        raise table.error(table.header_line, f"no column for {', '.join(missing)}. {cure}")
    if not (
        columns.components or columns.numbers or columns.arrays or SCALAR_COMPONENT in columns.own
    ):
        by_response = (
            f" Or give the responses ({', '.join(responses.values())}), an array's as NAME[0], "
            "NAME[1] and so on."
        )
        raise table.error(
            table.header_line,
            f"no column of results. Name it {own[SCALAR_COMPONENT]}, or give each component a "
            f"column {_PREFIX}NAME.{by_response if responses else ''}",
        )
    marks = table.decimal_marks(columns.numeric)
    constants = flattened(study.space.constants)
    return [_read_row(table, line, columns, marks, constants, study) for line in table.rows]


def lacking(names: Iterable[str], titles: Collection[str], study: Study) -> list[str]:
    """The title of each of these variables, or of its first element, that is not among `titles`."""
    firsts = (f"{name}[0]" if study.space.sizes[name] else name for name in names)
    return [title for title in firsts if title not in titles]


def _check_units(table: Table, columns: _Columns, study: Study) -> None:
    units, named = study.units, columns.variables | columns.constants | columns.numbers
    if study.limit_state.expression is None:
        # Without a formula, each output is a component.
        named |= {name: at for name, at in columns.components.items() if name not in named}
    elements = [(name, at) for name, indices in columns.arrays.items() for at in indices]
    for title, index in (*named.items(), *elements):
        table.check_unit(index, units.get(title.partition("[")[0]))


def _array_columns(table: Table, study: Study, responses: Collection[str]) -> _Columns:
    """The columns of the elements of all arrays: variables, constants and responses."""
    inputs = study.space
    sizes = {name: size for name, size in inputs.sizes.items() if size}
    columns = _Columns({}, {}, {}, {}, {}, find_arrays(table, [*responses, *sizes]))
    for name in [name for name in sizes if name in columns.arrays]:
        if len(found := columns.arrays.pop(name)) != sizes[name]:
            message = f"{len(found)} columns for {name}, which has {sizes[name]} elements."
            raise table.error(table.header_line, message)
        group = columns.variables if name in inputs.variables else columns.constants
        group.update(zip(inputs.titles_of(name), found, strict=True))
    return columns


def _find_columns(
    table: Table,
    study: Study,
    own: Mapping[str, str],
    components: Sequence[str],
    responses: Mapping[str, str],
) -> _Columns:
    """Match the header's titles. Exact names come first: G may be a variable and g the result."""
    # A model with no formula may give an array of margins.
    margins = [SCALAR_COMPONENT] * any(
        spec.expression is None for spec in study.limit_states.values()
    )
    columns = _array_columns(table, study, [*responses, *margins])
    prefixed = [
        title[len(_PREFIX) :] for title in table.header if title.lower().startswith(_PREFIX)
    ]
    if all(map(prefers_g, study.limit_states.values())):
        shadowed = {name for name in components if name not in prefixed}
        responses = {name: title for name, title in responses.items() if name not in shadowed}
    constants = study.space.constants
    numbers = [name for name, size in study.space.sizes.items() if not size]
    # Of two meanings of one title, the later holds.
    meanings = {
        **{name: (columns.constants, name) for name in numbers if name in constants},
        **{name: (columns.components, name) for name in components},
        **{title: (columns.numbers, name) for name, title in responses.items()},
        **{title: (columns.own, name) for name, title in own.items()},
        **{name: (columns.variables, name) for name in numbers if name not in constants},
        **{_PREFIX + name: (columns.components, name) for name in components},
    }
    folded = {title.casefold() for title in meanings}
    for name in prefixed:
        if (_PREFIX + name).casefold() not in folded:
            meanings[_PREFIX + name] = columns.components, name
    unmatched = [title for title in meanings if title not in table.header]
    for index, title in enumerate(table.header):
        alike = [other for other in unmatched if other.casefold() == title.casefold()]
        matches = [title] if title in meanings else alike
        if len(matches) > 1:
            message = f"'{title}' may be {' or '.join(matches)}. Spell it exactly."
            raise table.error(table.header_line, message)
        if matches:
            group, name = meanings[matches[0]]
            if group.setdefault(name, index) != index:
                raise table.error(table.header_line, f"two columns for {name}. Keep one.")
    return columns


def _read_row(
    table: Table,
    line: int,
    columns: _Columns,
    marks: Mapping[int, set[str]],
    constants: Mapping[str, float],
    study: Study,
) -> CallRow:
    cells = table.rows[line]
    own = {name: cells[index] for name, index in columns.own.items() if cells[index]}

    def number(index: int) -> float:
        return table.number(line, index, marks[index])

    for name, index in columns.constants.items():
        shown, constant = number(index), constants[name]
        if not is_rounded_from(shown, constant) or abs(shown - constant) > 1e-3 * abs(constant):
            message = (
                f"{name} is {shown}, but {constant} in the study. The row is of another model."
            )
            raise table.error(line, message)
    call = number(columns.own["call"]) if "call" in own else None
    if call is not None and not call.is_integer():
        raise table.error(line, f"call {own['call']} is not a whole number. Use that from ask.")
    fidelity = _FIDELITIES.get(own.get("fidelity", "").lower())
    if "fidelity" in own and fidelity not in study.limit_states:
        valid = "high or low" if study.low_fidelity else "high: the study has no low_fidelity"
        raise table.error(line, f"the fidelity is {own['fidelity']!r:.60}, and must be {valid}.")

    outputs = {name: index for name, index in columns.components.items() if cells[index]}
    if not outputs and SCALAR_COMPONENT in own:
        outputs = {SCALAR_COMPONENT: columns.own[SCALAR_COMPONENT]}
    results = [*(cells[index] for index in outputs.values()), own.get(SCALAR_COMPONENT, "")]
    has_g = bool(outputs) or "error" in own
    may_be_notes = has_g and all(map(prefers_g, study.limit_states.values()))
    responses = Outputs()
    try:
        filled = filled_columns(table, line, columns.numbers, columns.arrays)
        if not may_be_notes:
            results += [cells[index] for at in filled.values() for index in np.atleast_1d(at)]
        if not any(map(_FAILURE.fullmatch, results)) and not (may_be_notes and "error" in own):
            responses = Outputs(
                {
                    name: number(at) if isinstance(at, int) else list(map(number, at))
                    for name, at in filled.items()
                }
            )
    except StudyError as fault:
        if not may_be_notes:
            raise
        _log.warning("%s The row's g is used, and its responses are not.", fault)
    failures = [cell for cell in results if _FAILURE.fullmatch(cell)]
    values, error = None, own.get("error")
    if failures:
        error = error or f"given as '{failures[0]}'"
    elif (outputs or responses) and error:
        raise table.error(line, f"both a result and the error {error!r:.60}. Keep one.")
    elif outputs:
        values = {name: number(index) for name, index in outputs.items()}
        empty = [name for name in columns.components if name not in values]
        # Two fidelities may differ in their components.
        if empty and not study.low_fidelity:
            raise table.error(line, f"no value for {', '.join(empty)}. Give every component.")
        if SCALAR_COMPONENT in own and SCALAR_COMPONENT not in values:
            system = study.limit_states[fidelity or "high"].system
            try:
                combined = system.value(values)
            except StudyError as fault:
                raise table.error(line, str(fault)) from None
            shown = number(columns.own[SCALAR_COMPONENT])
            if not np.isclose(shown, combined, rtol=1e-2, atol=0):
                raise table.error(
                    line,
                    f"g is {shown}, but the components give {combined} in the study's system. "
                    "Correct the system, or delete the column g.",
                )
    # An array is given whole, or not at all.
    wanted = {title.partition("[")[0] for title, at in columns.variables.items() if cells[at]}
    wanted.update(study.model_inputs(fidelity or "high"))
    inputs = {
        title: number(at)
        for title, at in columns.variables.items()
        if title.partition("[")[0] in wanted
    }
    used = {*columns.numeric, *columns.own.values()}
    has_notes = any(cell for index, cell in enumerate(cells) if index not in used)
    return CallRow(
        table.place(line),
        None if call is None else int(call),
        fidelity,
        inputs,
        values,
        error,
        has_notes,
        responses,
    )
