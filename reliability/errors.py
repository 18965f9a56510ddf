"""The error that bad input raises, and the hint that goes with a misspelt name."""

import difflib
from collections.abc import Iterable

_MOST_NAMES_LISTED = 30


class StudyError(ValueError):
    """Bad input. The one message names the file, the line, the field and the cure."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """A sentence to append to an error: the nearest valid name, or else the valid names."""
    names = list(valid)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    if nearest := difflib.get_close_matches(name.lower(), by_lower_case, n=1):
        return f" Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return ""
    more = ", ..." if len(names) > _MOST_NAMES_LISTED else "."
    return f" Valid names: {', '.join(names[:_MOST_NAMES_LISTED])}{more}"


def check_format_version(source: object, found: int, newest: int) -> None:
    """Refuse a stored file that a later rareflow has written."""
    if found > newest:
        raise StudyError(
            f"{source}: written in format {found}, and this rareflow reads up to {newest}. "
            "Upgrade rareflow."
        )


def with_notes(message: str, error: BaseException) -> str:
    """The notes of an error that ends a run say how to go on."""
    return " ".join([message, *getattr(error, "__notes__", [])])
