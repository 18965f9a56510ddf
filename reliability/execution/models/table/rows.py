"""Which lines are the table's rows, and which are its title, header and footer."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from reliability.execution.models.model import ModelError
from reliability.execution.models.table.lines import (
    EMPTY,
    NO_VALUE,
    NUMERIC,
    TEXT,
    Line,
    is_split_by,
)

_SUMMARY = re.compile(r"(total|sum|max(imum)?|min(imum)?|mean|average)s?:?", re.IGNORECASE)
_STARTS_AS_NUMBER = re.compile(r"[-+]?[.,]?\d")
_MISSING = re.compile(r"n/?a|none|null|missing|error|failed", re.IGNORECASE)
_CURE = "For a file with several tables or irregular rows, use a regex with 'all: true'"


@dataclass(frozen=True)
class Splitting:
    """The text as one separator splits it. ``pattern`` is the kinds of a typical row's cells."""

    separator: str
    lines: list[Line]
    pattern: str
    count: int

    @classmethod
    def of(cls, lines: list[Line], separator: str) -> "Splitting":
        counts = Counter(line.kinds for line in lines if is_split_by(line, separator))

        def weight(kinds: str) -> tuple[bool, int]:
            # A short table of plain numbers outweighs a long preamble of names and values.
            is_plain = TEXT not in kinds and counts[kinds] > 2
            return is_plain, counts[kinds] * kinds.count(NUMERIC)

        pattern = max(counts, key=weight, default="")
        return cls(separator, lines, pattern, counts[pattern])

    @property
    def lead(self) -> int:
        """The first column that is not empty."""
        return len(self.pattern) - len(self.pattern.lstrip(EMPTY))

    def above(self) -> list[Line]:
        """The lines before the first row that hold something, comments too, nearest first."""
        first = next(at for at, line in enumerate(self.lines) if self._is_row(line))
        return [line for line in self.lines[:first][::-1] if re.search(r"\w", line.text)]

    def rows(self) -> list[Line]:
        """The table's rows. Raises ModelError if another line may be a damaged or cut-off row."""
        rows = [line for line in self.lines if self._is_row(line)]
        # A header may be repeated on each page. A title may not: it would start another table.
        headers = {tuple(line.cells) for line in self.above()[:2]}
        numbers = {row.number for row in rows}
        for line in self.lines:
            if line.number in numbers or line.is_blank:
                continue
            if self._is_broken_row(line, rows):
                raise ModelError(
                    f"{line} looks like a row that is damaged or cut off, beside rows of "
                    f"{len(self.pattern)} cells such as {rows[0]}. {_CURE}"
                )
            if rows[0].number < line.number < rows[-1].number and tuple(line.cells) not in headers:
                raise ModelError(f"{line} interrupts the table. {_CURE}")
        return rows

    def _is_row(self, line: Line) -> bool:
        if len(line.kinds) != len(self.pattern):
            return False
        lead, kind = line.cells[self.lead], line.kinds[self.lead]
        if self.pattern[self.lead] == TEXT and _SUMMARY.fullmatch(lead):
            return False
        if line.kinds == self.pattern:
            return True
        if NUMERIC not in line.kinds:
            # Not the banner ``*** END ***``, and not a rule of stars.
            is_rule = len(line.cells) == 1 and not lead.strip("*")
            if self.pattern[self.lead] == TEXT:
                return NO_VALUE in line.kinds[1:] and NO_VALUE not in line.kinds[0]
            return NO_VALUE in line.kinds and TEXT not in line.kinds and not is_rule
        if self.pattern[self.lead] == TEXT:
            return (NUMERIC, NUMERIC) in zip(line.kinds, self.pattern, strict=True)
        return kind != TEXT or bool(_STARTS_AS_NUMBER.match(lead))

    def _is_broken_row(self, line: Line, rows: list[Line]) -> bool:
        first, last = rows[0], rows[-1]
        kinds = line.kinds.replace(EMPTY, "")
        touches = line.number in (first.number - 1, last.number + 1)
        if not line.text.strip(" *"):
            width, lengths = len(line.text), [len(row.text) for row in rows]
            return touches and (width in lengths or (len(self.pattern) == 1 and width <= 25))
        is_wordless = TEXT not in kinds and re.search(r"\d", line.text)
        if is_wordless or kinds.startswith((NUMERIC + NUMERIC, NUMERIC + NO_VALUE)):
            is_count = line.number < first.number and line.text.strip(" \t,;") == str(len(rows))
            return not is_count
        if touches and self._has_words_for_numbers(line):
            return True
        lead = next(filter(None, line.cells), "")
        if self.pattern[self.lead] == TEXT:
            is_near = touches or line.number > last.number
            return is_near and _label(lead) in {_label(row.cells[self.lead]) for row in rows}
        if line.number <= last.number:
            return False
        is_fragment = len(kinds) == 1 and re.fullmatch(r"[-+.,\d][-+.,\dEeDd]*", lead)
        return bool(is_fragment) or (kinds[:1] == NUMERIC and self._continues(lead, rows))

    def _has_words_for_numbers(self, line: Line) -> bool:
        """Whether words replace numbers, as in ``n/a 1.5`` or ``about 1, 2`` but not ``Step 1``."""
        if len(line.kinds) != len(self.pattern) or _SUMMARY.fullmatch(line.cells[self.lead]):
            return False
        cells = list(zip(line.cells, line.kinds, self.pattern, strict=True))
        words = [cell for cell, kind, usual in cells if (kind, usual) == (TEXT, NUMERIC)]
        numbers = line.kinds.count(NUMERIC)
        has_digits = numbers and any(re.search(r"\d", word) for word in words)
        return bool(any(map(_MISSING.fullmatch, words)) or has_digits or (words and numbers > 1))

    def _continues(self, cell: str, rows: list[Line]) -> bool:
        """Whether the cell is the next of a rising first column, as in ``5.05 diverged``."""
        try:
            ends = [*(row.cells[self.lead] for row in rows[-3:]), cell]
            *steps, step = (b - a for a, b in pairwise(float(x.replace(",", ".")) for x in ends))
        except ValueError:
            return False
        return bool(steps) and min(steps) > 0 and 0 < step <= 2 * max(steps)


def _label(cell: str) -> str:
    return re.sub(r"\d+", "0", cell)
