"""Units in a table's header. They are text: compared, and never converted."""

import re
import unicodedata

from reliability.tables.numbers import starts_as_number

_TITLE = re.compile(
    # Digits in square brackets number an element.
    r"(?P<name>.+?)\s*(?:\[(?!\s*\d+\s*\])(?P<square>[^\[\]]*)\]|\((?P<round>.*)\)|\s/(?P<slash>.+))"
)
_NO_VALUE = "failed", "nan", "inf", "infinity", "n/a"
# A number inside text, as in ~97 or ca. 12. A unit's digits are powers, and follow its letters.
_LOOSE_NUMBER = re.compile(r"(^\W+|\s)\d")
_PRODUCT_SIGNS = dict.fromkeys(map(ord, " ^*.\N{MIDDLE DOT}\N{DOT OPERATOR}"))


def split_title(title: str) -> tuple[str, str]:
    """The name and the unit of `fy [MPa]`, `fy (MPa)` or `fy / MPa`."""
    if not (parts := _TITLE.fullmatch(title)):
        return title, ""
    return parts["name"], (parts["square"] or parts["round"] or parts["slash"] or "").strip()


def may_be_unit(cell: str) -> bool:
    is_missing_value = cell.startswith("#") or cell.lower().lstrip("+-") in _NO_VALUE
    is_number = starts_as_number(cell) or _LOOSE_NUMBER.search(cell)
    return not is_missing_value and (cell.startswith("1/") or not is_number)


def without_brackets(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell


def same_unit(first: str, second: str) -> bool:
    """Whether two units are spelt alike: `kN m^2` is `kNm²`, but mPa is not MPa."""
    one, other = (
        unicodedata.normalize("NFKC", unit).translate(_PRODUCT_SIGNS) for unit in (first, second)
    )
    return one == other


def with_unit(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name
