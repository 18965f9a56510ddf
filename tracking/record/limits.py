"""Names, keys and values, cut to what every MLflow store takes."""

import hashlib
import json
import re
from collections.abc import Iterator, Mapping

# A parameter that has changed is a tag, whose key has this in front.
CHANGED_PREFIX = "latest."
LONGEST_NAME = 250
LONGEST_KEY = 250 - len(CHANGED_PREFIX)
LONGEST_PARAMETER = 6000
LONGEST_TAG = 8000

# A server refuses a request of over 1 MB. The client itself keeps to the limit of 100 entries.
_REQUEST_BYTES = 500_000
# `\w` lacks the combining marks of many scripts. A slash would be read as part of a path.
_REFUSED_IN_KEY = re.compile(r"[^\w.\- ]")


def digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]


def shortened(text: str, longest: int) -> str:
    """Cut a long text and end it in a digest, so that texts which differ still do."""
    if len(text) <= longest:
        return text
    ending = f" ... {digest(text)}"
    return text[: longest - len(ending)] + ending


def as_parameters(values: Mapping[str, str]) -> dict[str, str]:
    """Fit keys and values to MLflow's limits.

    A key gains a digest, and is spelt out in its value, if MLflow would refuse it or if it differs
    from an earlier key only in case, which MySQL takes for the same.
    """
    fitted, taken = {}, set()
    for name, value in values.items():
        key = _REFUSED_IN_KEY.sub("_", name)
        if key != name or len(key) > LONGEST_KEY or key.casefold() in taken:
            ending = f"-{digest(name)}"
            key = key[: LONGEST_KEY - len(ending)] + ending
            value = f"{shortened(name, LONGEST_NAME)} = {value}"
        taken.add(key.casefold())
        fitted[key] = shortened(value, LONGEST_PARAMETER)
    return fitted


def in_requests(values: Mapping[str, str]) -> Iterator[list[tuple[str, str]]]:
    """The items, in parts that each fit a request."""
    part: list[tuple[str, str]] = []
    size = 0
    for item in values.items():
        part.append(item)
        size += len(json.dumps(item))
        if size > _REQUEST_BYTES:
            yield part
            part, size = [], 0
    if part:
        yield part
