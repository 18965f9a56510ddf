"""A table as text cells: its header, its units and its rows, from CSV, a workbook or a frame."""

import csv
import io
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path

from reliability.errors import StudyError, suggest
from reliability.tables import workbook
from reliability.tables.frame import Frame
from reliability.tables.numbers import decimal_marks, parse_number, starts_as_number
from reliability.tables.text import decode
from reliability.tables.units import may_be_unit, same_unit, split_title, without_brackets

MAX_BYTES = 20_000_000
MAX_ROWS = 10_000
_SEPARATORS = ",;\t|"
# The separator of a lone column, in which a comma belongs to a number.
_ONE_COLUMN = "\t"
_ABOVE = "numbers above the header of {}. Move them below it, or delete them."
_MOST_TITLE_LINES = 50
_OLD_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


@dataclass(frozen=True)
class Table:
    """A table of text cells: ``rows`` by line number, as wide as the header; ``units`` by column.

    ``separator`` is empty where the cells did not come as text.
    """

    source: str
    separator: str
    header_line: int
    header: list[str]
    rows: dict[int, list[str]]
    units: dict[int, str] = field(default_factory=dict)

    def place(self, line: int) -> str:
        if line < 0:
            return self.source
        return f"{self.source}, {'line' if self.separator else 'row'} {line}"

    def error(self, line: int, message: str) -> StudyError:
        return StudyError(f"{self.place(line)}: {message}")

    def decimal_marks(self, columns: Collection[int]) -> dict[int, set[str]]:
        """Each column's decimal marks: those that it proves, or the table's, or the separator's."""
        marks = {at: decimal_marks(row[at] for row in self.rows.values()) for at in columns}
        shared = set().union(*marks.values()) or {"," if self.separator == ";" else "."}
        return {at: proven or shared for at, proven in marks.items()}

    def number(self, line: int, column: int, marks: set[str]) -> float:
        try:
            return parse_number(self.rows[line][column], marks)
        except ValueError as error:
            raise self.error(line, f"{self.header[column]}: {error}") from None

    def check_unit(self, column: int, expected: str | None) -> None:
        given = self.units.get(column)
        if given and expected and not same_unit(given, expected):
            raise self.error(
                self.header_line,
                f"{self.header[column]} is in {given!r:.40} here, but in {expected!r:.40} in the "
                "study. Units are never converted: convert the column, or spell both alike.",
            )


def read_table(
    source: Path | Frame,
    quantities: Collection[str],
    labels: Collection[str] = (),
    sheet: str | None = None,
) -> Table:
    """Read the table whose header names most ``quantities``, which may have units, and ``labels``.

    Raises StudyError.
    """
    measured = {name.casefold() for name in quantities}
    wanted = measured | {name.casefold() for name in labels}
    if isinstance(source, Frame):
        # The header is line -1, so that the rows count from 0 as in pandas.
        table = _from_rows(str(source), dict(enumerate(source.rows, -1)), -1)
    elif (raw := _read_bytes(source)).startswith(workbook.MARK):
        table = _from_workbook(raw, source, wanted, sheet)
    elif sheet is not None:
        raise StudyError(f"{source}: this is no workbook, and has no sheets. Remove 'sheet'.")
    else:
        table = _from_text(_as_text(raw, source), source, wanted)
    with_units = _with_units(table, measured, wanted)
    _refuse_lookalikes(table, with_units.header, {*quantities, *labels})
    return with_units


def _refuse_lookalikes(table: Table, names: list[str], known: set[str]) -> None:
    """Refuse two titles such as `G` and `g (old)`, either of which alone would pass for g."""
    strays = {title.casefold(): title for title in table.header if title not in known}
    for title, name in zip(table.header, names, strict=True):
        if name != title and (other := strays.get(name.casefold())):
            message = f"either '{other}' or '{title}' may be {name}. Rename the one that is not."
            raise table.error(table.header_line, message)


def _stem(title: str) -> str:
    """The name in a title, without a unit or an element's number."""
    return split_title(title)[0].partition("[")[0].strip().casefold()


def _named(cells: Collection[str], wanted: set[str]) -> int:
    return len(wanted & {name for cell in cells for name in (cell.casefold(), _stem(cell))})


def _with_units(table: Table, measured: set[str], wanted: set[str]) -> Table:
    """Move the units out of the titles, and out of a row of units, into ``units``."""
    header, rows, units = list(table.header), dict(table.rows), {}
    for at, title in enumerate(table.header):
        name, unit = split_title(title)
        # Beside a column R, one that is called 'R (old)' is a note.
        if _stem(title) in measured and title.casefold() not in wanted and name not in table.header:
            header[at], units[at] = name, unit
    read = [at for at, title in enumerate(header) if _named([title], wanted)]
    for line, cells in islice(table.rows.items(), 1):
        found = {at: without_brackets(cells[at]) for at in read if _stem(header[at]) in measured}
        if any(found.values()) and all(may_be_unit(cells[at]) for at in read):
            rows = {other: row for other, row in rows.items() if row != cells}
            for at, unit in found.items():
                if unit and units.get(at) and not same_unit(unit, units[at]):
                    raise table.error(
                        line,
                        f"{header[at]} has two units, {units[at]!r} and {unit!r:.40}. Keep one.",
                    )
                units[at] = unit or units.get(at, "")
    return replace(table, header=header, rows=rows, units=units)


def _from_workbook(raw: bytes, path: Path, wanted: set[str], sheet: str | None) -> Table:
    sheets = workbook.read_sheets(raw, path, MAX_ROWS + _MOST_TITLE_LINES + 2)
    if sheet is not None and sheet not in sheets:
        raise StudyError(f"{path}: no sheet '{sheet}'.{suggest(sheet, sheets)}")
    scores = {
        (name, line): _named(list(map(_plain, cells)), wanted)
        for name, rows in sheets.items()
        if sheet in (None, name)
        for line, cells in islice(rows.items(), _MOST_TITLE_LINES + 1)
    }
    best = max(scores.values(), default=0)
    if not best:
        raise StudyError(f"{path}: no header found. {_expected(wanted)}.")
    places = [place for place, score in scores.items() if score == best]
    if len(names := list(dict.fromkeys(name for name, _ in places))) > 1:
        raise StudyError(
            f"{path}: the sheets {' and '.join(names)} have such columns alike. Hide or delete "
            "all but one."
        )
    name, line = places[0]
    return _from_rows(f"{path}, sheet {name}", sheets[name], line)


def _from_rows(source: str, rows: Mapping[int, list[str]], header_line: int) -> Table:
    header = list(map(_plain, rows.get(header_line, [])))
    table = Table(source, "", header_line, header, {})
    for line, cells in rows.items():
        cells = (list(map(_plain, cells)) + [""] * len(header))[: len(header)]
        if line < header_line and sum(map(starts_as_number, cells)) > len(header) / 2:
            raise table.error(line, _ABOVE.format(f"row {header_line}"))
        if line > header_line and any(cells) and cells != header:
            table.rows[line] = cells
    if len(table.rows) > MAX_ROWS:
        raise StudyError(f"{source}: more than the limit of {MAX_ROWS:,} rows.")
    return table


def _from_text(text: str, path: Path, wanted: set[str]) -> Table:
    separator, header_line, start = _find_header(text, wanted, path)
    (_, header), *records = _records(text[start:], separator, header_line, path)
    # Tables that were joined end to end repeat their header.
    rows = {line: cells for line, cells in records if cells != header}
    table = Table(str(path), separator, header_line, header, rows)
    is_ragged = len({len(cells) for cells in rows.values()}) > 1
    for line, cells in rows.items():
        _check_width(table, line, is_ragged)
        rows[line] = (cells + [""] * len(header))[: len(header)]
    return table


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise StudyError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes.")
    if raw.startswith(_OLD_WORKBOOK_MARK):
        raise StudyError(
            f"{path}: an .xls workbook, or one with a password. Save the sheet as CSV or .xlsx."
        )
    return raw


def _as_text(raw: bytes, path: Path) -> str:
    try:
        text = decode(raw, path)
    except UnicodeDecodeError:
        raise StudyError(f"{path}: not text in a known encoding. Save it as UTF-8 CSV.") from None
    return _plain(text).replace("\r\n", "\n").replace("\r", "\n")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", text).translate(_INVISIBLE)


def _expected(wanted: set[str]) -> str:
    return f"A line must name the columns, such as {', '.join(sorted(wanted)[:6])}"


def _find_header(text: str, wanted: set[str], path: Path) -> tuple[str, int, int]:
    """The separator, and the header's line number and place in the text."""
    lines = list(islice(io.StringIO(text), _MOST_TITLE_LINES + 1))

    def cells(index: int, separator: str) -> set[str]:
        return {cell.strip().strip('"').strip() for cell in lines[index].split(separator)}

    def score(choice: tuple[int, str]) -> tuple[int, bool, int]:
        """Rank a line and a separator as the header: first by the wanted names that they give.

        Then a separator that occurs wins, since a whole line may pass for one title with a unit.
        Then bare names win over a line above them that gives their units.
        """
        titles = cells(*choice)
        bare = len(wanted & {title.casefold() for title in titles})
        return _named(titles, wanted), choice[1] in lines[choice[0]], bare

    choices = [(index, separator) for index in range(len(lines)) for separator in _SEPARATORS]
    best = max(choices, key=score, default=None)
    if best is None or not score(best)[0]:
        raise StudyError(
            f"{path}: no header found. {_expected(wanted)}, with commas, semicolons or tabs "
            "between them."
        )
    index, separator = best
    if separator not in lines[index]:
        separator = _ONE_COLUMN
    for above in range(index):
        is_as_wide = lines[above].count(separator) >= lines[index].count(separator)
        numbers = sum(map(starts_as_number, cells(above, separator)))
        if is_as_wide and numbers > (separator != _ONE_COLUMN):
            raise StudyError(f"{path}, line {above + 1}: {_ABOVE.format(f'line {index + 1}')}")
    return separator, index + 1, sum(map(len, lines[:index]))


def _records(text: str, separator: str, first: int, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with the line on which it starts."""
    # Strict, or a quote that is never closed would swallow the rows after it.
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line, count = first, 0
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                if count > MAX_ROWS:
                    raise StudyError(f"{path}: more than the limit of {MAX_ROWS:,} rows.")
                count += 1
                yield line, cells
            line = first + reader.line_num
    except csv.Error as error:
        raise StudyError(f"{path}, line {line}: {error}. Check the quotes in this row.") from None


def _check_width(table: Table, line: int, is_ragged: bool) -> None:
    """Refuse a row with a cell too many or too few, whose numbers would be in the wrong columns."""
    cells, header = table.rows[line], table.header
    named = max(index for index, name in enumerate(header) if name) + 1
    may_be_split = table.separator == "," and is_ragged and len(cells) > len(header)
    if any(cells[named:]) or may_be_split:
        raise table.error(
            line,
            f"more cells than the header's {named} names. Name every column; where numbers have "
            "decimal commas, put semicolons between the cells.",
        )
    if len(cells) < named:
        raise table.error(
            line,
            f"only {len(cells)} of the header's {named} cells. Complete the row, with a "
            f"{table.separator!r} for each empty cell, or delete it.",
        )
