"""The lines of a text as cells, and what kind of thing each cell holds."""

import csv
import re
from collections.abc import Iterable
from typing import NamedTuple

from reliability.execution.models.fortran import NUMBER

# The separators, most trusted first. A space stands for any run of white space.
SEPARATORS = ";|\t, "
NUMERIC, NO_VALUE, TEXT, EMPTY = "NXTE"

_NO_VALUE = re.compile(
    r"[+-]?(?:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?|1[.,]#\w+)|[-+.\dE]*\*{2,}[-+.\dE*]*|"
    r"#{3,}|#(?:N/A|DIV/0!|NUM!|VALUE!|REF!)",
    re.IGNORECASE,
)
_COMMENT = re.compile(
    r"\s*(?!#(?:N/A|DIV/0!|NUM!|VALUE!|REF!)|#{3,}[\s,;]+[-+.\d]+\b[^a-z]*$)(?:[#!%$]+|//)"
)
_REMARK = re.compile(r"(?<=[\d.])\s+(?:#(?!#|[A-Z][A-Z/0]+\b)|!|//).*")
# Fixed-width columns leave no room before a minus sign.
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)")
_NUMBERS_ONLY = re.compile(r"[-+.,]?\d[-+.,;|\d\seEdD]*")
_SPELLINGS = {0x2212: "-", 0x2013: "-", 0xA0: " ", 0x200B: None, 0xFEFF: None, 0x1A: None}


class Line(NamedTuple):
    """A line split into cells, with a letter in ``kinds`` for each. A comment has no cells."""

    number: int
    text: str
    cells: list[str]
    kinds: str

    @property
    def is_blank(self) -> bool:
        """Whether it holds nothing but separators, a rule such as ``-----``, or a comment."""
        return not self.cells or not self.text.strip(' \t;|,"-=_+:~')

    def cells_of(self, kind: str) -> list[str]:
        return [cell for cell, own in zip(self.cells, self.kinds, strict=True) if own == kind]

    def __str__(self) -> str:
        return f"line {self.number} ({' '.join(self.text.split())!r:.60})"


def plain(text: str) -> list[str]:
    return [line.rstrip(" \f") for line in text.translate(_SPELLINGS).split("\n")]


def uncommented(text: str) -> str:
    """The text without a leading comment mark, since a header is often written as a comment."""
    mark = _COMMENT.match(text)
    return text[mark.end() :] if mark else text


def split_lines(texts: Iterable[str], separator: str, first: int) -> list[Line]:
    lines = []
    for number, text in enumerate(texts, start=first):
        cells = [] if _COMMENT.match(text) else split(_REMARK.sub("", text), separator)
        lines.append(Line(number, text, cells, "".join(map(_kind, cells))))
    return lines


def split(text: str, separator: str) -> list[str]:
    if separator == " ":
        text = " ".join(text.split())
    elif separator == "|":
        text = text.strip().removeprefix("|").removesuffix("|")
    cells = text.split(separator)
    if '"' in text and len(text) < csv.field_size_limit():
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    if separator == " " and _TOUCHING.search(text):
        return [part for cell in cells for part in _parted(cell)]
    return [cell.strip() for cell in cells]


def is_split_by(line: Line, separator: str) -> bool:
    """Whether it could be a row with this separator, and shows no trace of another one."""
    if NUMERIC not in line.kinds or "=" in line.cells:
        return False
    words = line.cells_of(TEXT)
    if separator == " ":
        return not any(word in ",;|" or word[-1] in ",;" for word in words)
    return len(line.cells) > 1 and not any(map(_is_several_numbers, words))


def _is_several_numbers(cell: str) -> bool:
    return bool(_NUMBERS_ONLY.fullmatch(cell) and re.search(r"[\s;|]", cell))


def _parted(cell: str) -> list[str]:
    parts = _TOUCHING.split(cell)
    return parts if all(NUMBER.fullmatch(part) for part in parts) else [cell]


def _kind(cell: str) -> str:
    if not cell:
        return EMPTY
    if NUMBER.fullmatch(cell.replace(",", ".")) and cell[-1] != ",":
        return NUMERIC
    return NO_VALUE if _NO_VALUE.fullmatch(cell) else TEXT
