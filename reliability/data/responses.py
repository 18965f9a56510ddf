"""Responses as columns of a table of calls: ``tip`` for a number, ``stress[0]``... for an array."""

import re
from collections.abc import Collection, Mapping, Sequence

from reliability.study import Study
from reliability.study.limit_state import SCALAR_COMPONENT, LimitState
from reliability.tables.cells import Table

# Titles that a table of calls uses for itself.
OWN_COLUMNS = "call", "fidelity", SCALAR_COMPONENT, "error", "seconds"
_ELEMENT = re.compile(r"(.+?)\s*\[\s*(\d{1,6})\s*\]")


def response_names(spec: LimitState, study: Study) -> tuple[str, ...]:
    """The outputs that the study names: those it declares, or else those its formula uses."""
    if not spec.has_responses:
        return ()
    return tuple(spec.outputs) or spec.responses(study.space.all_names)


def prefers_g(spec: LimitState) -> bool:
    """Whether the study could be one of the first release, whose tables had no responses.

    Such a table may hold notes under an output's name, and a component may share that name.
    """
    if not spec.command:
        return not spec.has_responses
    reads_array = any(output.all or output.column for output in spec.outputs.values())
    return spec.inputs is None and not reads_array


def number_title(name: str, study: Study) -> str:
    """The title of a scalar response's column: its name, with underscores until that is free."""
    taken = {*OWN_COLUMNS, *study.space.names}
    taken |= {f"{own}_" for own in OWN_COLUMNS if own in study.space.names}
    while name in taken:
        name += "_"
    return name


def response_titles(study: Study) -> dict[str, str]:
    """The ``number_title`` of each response of either fidelity, by the response's name."""
    names = (name for spec in study.limit_states.values() for name in response_names(spec, study))
    return {name: number_title(name, study) for name in names}


def find_arrays(table: Table, names: Collection[str]) -> dict[str, list[int]]:
    """The columns of each array's elements, in their order."""
    folded = [name.casefold() for name in names]
    by_case = {name.casefold(): name for name in names if folded.count(name.casefold()) == 1}
    found: dict[str, dict[int, int]] = {}
    for index, title in enumerate(table.header):
        if not (element := _ELEMENT.fullmatch(title)):
            continue
        name = element[1] if element[1] in names else by_case.get(element[1].casefold())
        if name and found.setdefault(name, {}).setdefault(int(element[2]), index) != index:
            raise table.error(table.header_line, f"two columns for {title}. Keep one.")
    for name, columns in found.items():
        if lacking := set(range(len(columns))) - columns.keys():
            raise table.error(
                table.header_line,
                f"no column {name}[{min(lacking)}]. Number an array's columns from 0, with no gap.",
            )
    return {name: [columns[at] for at in sorted(columns)] for name, columns in found.items()}


def filled_columns(
    table: Table, line: int, numbers: Mapping[str, int], arrays: Mapping[str, Sequence[int]]
) -> dict[str, int | list[int]]:
    """Where the row holds each response. An array ends at its last cell that is not empty."""
    cells = table.rows[line]
    filled: dict[str, int | list[int]] = {name: at for name, at in numbers.items() if cells[at]}
    for name, columns in arrays.items():
        elements = [index for index in columns if cells[index]]
        if elements != list(columns[: len(elements)]):
            gap = next(index for index in columns if not cells[index])
            raise table.error(
                line, f"{table.header[gap]} is empty. Only an array's last cells may be."
            )
        if elements and name in filled:
            raise table.error(line, f"{name} is given as a number and as an array. Keep one.")
        if elements:
            filled[name] = elements
    return filled
