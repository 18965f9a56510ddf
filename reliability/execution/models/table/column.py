"""Choose the separator, find the column, and read its numbers."""

import re
from collections.abc import Callable
from itertools import product

from reliability.arrays import MOST_ELEMENTS, too_many_elements
from reliability.errors import suggest
from reliability.execution.models.fortran import read_number
from reliability.execution.models.model import ModelError
from reliability.execution.models.table.lines import (
    NO_VALUE,
    NUMERIC,
    SEPARATORS,
    Line,
    plain,
    split,
    split_lines,
    uncommented,
)
from reliability.execution.models.table.rows import Splitting
from reliability.parsing.fields import FieldError, compose

_MOST_OTHER_LINES = 10_000
_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))$")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def read_column(text: str, column: int | str) -> list[float]:
    """The numbers of a column, given by its number from 1 or by its name in the header.

    Raises ModelError, or FieldError for more rows than an array may have.
    """
    most = MOST_ELEMENTS + _MOST_OTHER_LINES
    for count, _ in enumerate(re.finditer(r"\S.*", text)):
        if count >= most:
            raise FieldError(too_many_elements(f"the table has over {most:,} lines"))
    texts = plain(compose(text))
    start = _first_mention(column, texts) if isinstance(column, str) else 0
    layout = _layout(texts, start, column)
    rows = layout.rows()
    _check_commas(layout, rows)
    position = column - 1 if isinstance(column, int) else _position(column, layout)
    if position >= len(layout.pattern):
        raise ModelError(
            f"there is no column {column}: rows such as {rows[0]} have {len(layout.pattern)}"
        )
    if rows[-1].number == len(texts):
        _check_last_cell(rows)
    _check_decimal_mark(rows, position, layout.separator)
    return [_read_cell(row, position) for row in rows]


def _first_mention(name: str, texts: list[str]) -> int:
    """The index of the first line that holds the column's name; the table cannot start earlier."""
    word = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)", re.IGNORECASE)
    return next((at for at, text in enumerate(texts) if word.search(text)), 0)


def _layout(texts: list[str], start: int, column: int | str) -> Splitting:
    texts = texts[start:]
    layouts = {
        separator: Splitting.of(split_lines(texts, separator, start + 1), separator)
        for separator in SEPARATORS
        if separator == " " or any(separator in text for text in texts)
    }
    most = max(layout.count for layout in layouts.values())
    if not most:
        raise ModelError("it holds no rows of numbers")
    likely = [layout for layout in layouts.values() if 2 * layout.count > most]
    if [layout.separator for layout in likely[:2]] == [",", " "]:
        return _comma_or_space(layouts[","], layouts[" "], column)
    return likely[0]


def _comma_or_space(comma: Splitting, space: Splitting, column: int | str) -> Splitting:
    """Decide if ``1,25`` is two cells or one number: by the header, or by the column asked for."""
    sample = next(line for line in space.lines if line.kinds == space.pattern)
    cells = zip(sample.cells, sample.kinds, strict=True)
    if any("," in cell and kind != NUMERIC for cell, kind in cells):
        return comma
    headers = [uncommented(line.text) for line in comma.above()[:1]]
    fitting = [
        layout
        for layout in (comma, space)
        if any(len(split(header, layout.separator)) == len(layout.pattern) for header in headers)
    ]
    if not fitting and isinstance(column, int) and column > len(space.pattern):
        return comma
    if not fitting:
        raise ModelError(
            f"the comma in {sample} may separate two cells, or be a decimal one. Have the solver "
            "write a header, or decimal points"
        )
    return fitting[0]


def _check_commas(layout: Splitting, rows: list[Line]) -> None:
    """Refuse rows with more cells than the header has names, as decimal commas would make them."""
    if layout.separator != "," or any("." in row.text for row in rows):
        return
    for header in layout.above()[:1]:
        if 1 < (names := len(split(header.text, ","))) < len(layout.pattern.rstrip("E")):
            raise ModelError(
                f"{header} has {names} names, but {rows[0]} has more cells. With decimal commas, "
                "put semicolons or spaces between the cells"
            )


def _position(name: str, layout: Splitting) -> int:
    headers = [titles for line in layout.above() if (titles := _titles(line, layout))]
    folds: tuple[Callable[[str], str], ...] = str, str.casefold
    trims: tuple[Callable[[str], str], ...] = str, _without_unit
    for fold, trim in product(folds, trims):
        for titles in headers:
            found = [at for at, title in enumerate(titles) if fold(trim(title)) == fold(name)]
            if len(found) > 1:
                raise ModelError(f"{len(found)} columns are named '{name}'. Give its number")
            if found:
                return found[0]
    if not headers:
        raise ModelError(
            f"no header above the rows has a name for each of their {len(layout.pattern)} "
            f"columns, and '{name}' among them. Give the column's number"
        )
    hint = suggest(name, [title for titles in headers for title in titles if title])
    raise ModelError(f"no column is named '{name}'.{hint}".removesuffix("."))


def _without_unit(title: str) -> str:
    return _UNIT.sub("", title)


def _titles(line: Line, layout: Splitting) -> list[str] | None:
    """A name for each column, if the line can be split so."""
    text, width = uncommented(line.text), len(layout.pattern)
    readings = [split(text, layout.separator)]
    if layout.separator == " ":
        readings = [
            re.findall(r"\S+(?:\s+(?:\[[^\]]*\]|\([^)]*\)))?", text) if '"' not in text else [],
            re.split(r"\s{2,}|\t", text.strip()) if '"' not in text else [],
            *readings,
        ]
    # Rows may end with a separator that the header lacks.
    widths = width, len(layout.pattern.rstrip("E"))
    return next((titles for titles in readings if len(titles) in widths), None)


def _check_last_cell(rows: list[Line]) -> None:
    """Refuse a last number that is shorter than its column's fixed format: the file was cut off."""
    *cells, last = (row.cells[-1] for row in rows)
    forms = {_decimals(cell) for cell in cells}
    is_fixed = (
        len(cells) > 3
        and len(forms) == 1
        and any(re.search(r"[.,]\d*(0$|\d[EDed])", cell) for cell in cells)
    )
    if is_fixed and len(_decimals(last)) < len(forms.pop()):
        raise ModelError(f"the file stops within a number, in {rows[-1]}")


def _decimals(cell: str) -> str:
    """The form of what follows the whole part: ``.00E00`` for ``-12.35E+02``."""
    return re.sub(r"[-+\d]", "0", cell.lstrip("+-0123456789"))


def _check_decimal_mark(rows: list[Line], position: int, separator: str) -> None:
    """Refuse a cell such as ``1,234`` or ``1.234`` if its mark may group thousands."""

    def proven(cells: list[str]) -> set[str]:
        clear = [cell for cell in cells if not _THOUSANDS.fullmatch(cell)]
        return {mark for mark in ".," if any(mark in cell for cell in clear)}

    own = [row.cells[position] for row in rows if row.kinds[position] == NUMERIC]
    marks = proven(own) or proven([cell for row in rows for cell in row.cells_of(NUMERIC)])
    if not marks:
        has_point = any("." in cell for cell in own)
        marks = {","} if separator == ";" and not has_point else {"."}
    for row in rows:
        cell = row.cells[position]
        mark = "," if "," in cell else "."
        is_doubtful = row.kinds[position] == NUMERIC and _THOUSANDS.fullmatch(cell)
        if is_doubtful and marks != {mark}:
            raise ModelError(
                f"the '{mark}' of {cell} in {row} may mark decimals or thousands. Have the solver "
                "write decimal points alone"
            )


def _read_cell(row: Line, position: int) -> float:
    cell = row.cells[position]
    if NO_VALUE in row.kinds:
        cell = row.cells[row.kinds.index(NO_VALUE)]
    try:
        return read_number(cell.replace(",", ".") if row.kinds[position] == NUMERIC else cell)
    except ModelError as error:
        raise ModelError(f"line {row.number}: {error}") from None
