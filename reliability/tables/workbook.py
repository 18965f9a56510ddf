"""Excel workbooks: their sheets as text cells, and a table as a new one."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from reliability.errors import StudyError
from reliability.tables.numbers import as_cell

MARK = b"PK\x03\x04"
_SHEET = re.compile(r"xl/(work|chart)sheets/[^/]+\.xml")
MAX_UNPACKED_BYTES = 200_000_000
# The text of a cell whose formula no spreadsheet program has computed yet.
_UNCOMPUTED = "={}: a formula without its value; open the workbook and save it"

Rows = dict[int, list[str]]


def read_sheets(raw: bytes, path: Path, most_rows: int) -> dict[str, Rows]:
    """The visible sheets: the first `most_rows` rows that hold something, by their number."""
    # Imported late, since most runs meet no workbook.
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size <= MAX_UNPACKED_BYTES:
            # openpyxl warns of styles and extensions that it would not write back.
            with warnings.catch_warnings(action="ignore"):
                values, formulas = (
                    load_workbook(io.BytesIO(raw), read_only=True, data_only=computed)
                    for computed in (True, False)
                )
                return {
                    sheet.title: dict(islice(_rows(sheet, formulas[sheet.title]), most_rows))
                    for sheet in values.worksheets
                    if sheet.sheet_state == "visible"
                }
    except Exception as error:  # a damaged part raises whatever its parser does
        raise StudyError(
            f"{path}: not a readable .xlsx workbook ({error}). Save the sheet as CSV or .xlsx."
        ) from None
    raise StudyError(f"{path}: larger than the limit of {MAX_UNPACKED_BYTES:,} bytes, unpacked.")


def _rows(values: Any, formulas: Any) -> Iterable[tuple[int, list[str]]]:
    # Some programs store a wrong extent, which would cut the table short.
    values.reset_dimensions()
    formulas.reset_dimensions()
    for number, (row, typed) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells = list(map(_text, row, typed))
        if any(cells):
            yield number, cells


def _text(computed: Any, typed: Any) -> str:
    if typed.data_type == "f" and computed.value is None and computed.data_type == "n":
        return _UNCOMPUTED.format(typed.coordinate)
    return as_cell(computed.value)


def has_further_sheets(path: Path) -> bool:
    """Whether the file is a workbook of more than one sheet."""
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return sum(bool(_SHEET.fullmatch(name)) for name in archive.namelist()) > 1


def write_workbook(path: Path, rows: Sequence[Sequence[Any]]) -> None:
    """Write a workbook of one sheet, whose first row is the header."""
    from openpyxl import Workbook

    workbook = Workbook()
    for row in rows:
        workbook.active.append(list(row))
    workbook.active.freeze_panes = "B2"
    workbook.save(path)
