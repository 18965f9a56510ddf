"""Numbers as spreadsheets and solvers write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

_SPELLINGS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019'dDE", "--     eee")
_THREE_DECIMALS = re.compile(r"\.\d{3}(?!\d)")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([ {other}]\d{{3}})+)([{mark}]\d*)?"
        r"(e[+-]?\d{1,3})?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal: 0,5 proves one, and 1,234 does not."""
    readings = (_readings(cell) for cell in cells)
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def parse_number(cell: str, marks: set[str]) -> float:
    """The cell's number, given the decimal ``marks`` in use around it. Raises ValueError."""
    readings = _readings(cell)
    values = set(readings.values())
    if not values or not all(map(math.isfinite, values)):
        raise ValueError(
            f"{cell!r:.60} is not a number. Write it like 1.5 or 2.1e11, with no unit."
        )
    if len(values) == 1:
        return values.pop()
    mark = "," if "," in cell else "."
    # If only the other mark is in use, this one need not group thousands: cells get typed by hand.
    if marks == {mark}:
        return readings[mark]
    small, large = sorted(values, key=abs)
    raise ValueError(
        f"'{cell}' may mean {small:g} or {large:.0f}. Write {cell}0 for the first, or "
        f"{large:.0f} for the second."
    )


def is_rounded_from(shown: float, exact: float) -> bool:
    """Whether ``exact`` gives ``shown`` when it is cut to as many digits."""
    last_digit = 10.0 ** int(Decimal(repr(shown)).normalize().as_tuple().exponent)
    return abs(shown - exact) <= 0.5 * last_digit + 1e-14 * abs(exact)


def starts_as_number(cell: str) -> bool:
    return cell.translate(_SPELLINGS).lstrip("+-.,")[:1].isdigit()


def as_cell(value: object) -> str:
    """The text of a typed value. A float reads back the same under either decimal mark."""
    text = "" if value is None else str(value).strip()
    return _THREE_DECIMALS.sub(r"\g<0>0", text) if isinstance(value, float) else text


def _readings(cell: str) -> dict[str, float]:
    """The value under each decimal mark that makes sense of the cell."""
    text = cell.translate(_SPELLINGS).strip()
    return {
        mark: float(re.sub(f"[ {other}]", "", text).replace(mark, "."))
        for mark, other in (".,", ",.")
        if _FORMS[mark].fullmatch(text)
    }
