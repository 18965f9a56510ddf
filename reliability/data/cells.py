"""A CSV file as text cells: its encoding, its separator, its header and its rows."""

import csv
import io
import unicodedata
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from reliability.errors import StudyError
from reliability.study.document import decode

MAX_BYTES = 20_000_000
MAX_ROWS = 10_000
_SEPARATORS = ",;\t|"
_MOST_TITLE_LINES = 50
_WORKBOOK_MARKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\x1a"))


@dataclass(frozen=True)
class Table:
    """``rows`` are by line number, and as wide as the header."""

    path: Path
    separator: str
    header_line: int
    header: list[str]
    rows: dict[int, list[str]]

    def error(self, line: int, message: str) -> StudyError:
        return StudyError(f"{self.path}, line {line}: {message}")


def read_table(path: Path, names: Collection[str]) -> Table:
    """The header is the line that holds most of ``names``. Raises StudyError."""
    text = _read_text(path)
    separator, header_line, start = _find_header(text, names, path)
    (_, header), *records = _records(text[start:], separator, header_line, path)
    # Tables that were joined end to end repeat their header.
    rows = {line: cells for line, cells in records if cells != header}
    table = Table(path, separator, header_line, header, rows)
    is_ragged = len({len(cells) for cells in rows.values()}) > 1
    for line, cells in rows.items():
        _check_width(table, line, is_ragged)
        rows[line] = (cells + [""] * len(header))[: len(header)]
    return table


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise StudyError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    if len(raw) > MAX_BYTES:
        raise StudyError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes.")
    if raw.startswith(_WORKBOOK_MARKS):
        raise StudyError(f"{path}: this is a workbook or an archive. Save the sheet as CSV.")
    try:
        text = decode(raw, path)
    except UnicodeDecodeError:
        raise StudyError(f"{path}: not text in a known encoding. Save it as UTF-8 CSV.") from None
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _find_header(text: str, names: Collection[str], path: Path) -> tuple[str, int, int]:
    """The separator, and the header's line number and place in the text."""
    wanted = {name.casefold() for name in names}
    lines = list(islice(io.StringIO(text), _MOST_TITLE_LINES + 1))

    def cells(index: int, separator: str) -> set[str]:
        return {
            cell.strip().strip('"').strip().casefold() for cell in lines[index].split(separator)
        }

    choices = [(index, separator) for index in range(len(lines)) for separator in _SEPARATORS]
    best = max(choices, key=lambda choice: len(cells(*choice) & wanted), default=None)
    if best is None or not cells(*best) & wanted:
        raise StudyError(
            f"{path}: no header found. A line must name the columns (the variables, and g), with "
            "commas, semicolons or tabs between them."
        )
    index, separator = best
    for above in range(index):
        is_as_wide = lines[above].count(separator) >= lines[index].count(separator)
        if is_as_wide and sum(_starts_as_number(cell) for cell in cells(above, separator)) > 1:
            raise StudyError(
                f"{path}, line {above + 1}: numbers above the header of line {index + 1}. "
                "Move them below it, or delete them."
            )
    return separator, index + 1, sum(map(len, lines[:index]))


def _starts_as_number(cell: str) -> bool:
    return cell.lstrip("+-.,")[:1].isdigit()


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
    """A cell too many or too few would move numbers into the wrong columns."""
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
