"""Numbers and arrays from what a solver wrote."""

import json
import re
from collections import deque
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from reliability.arrays import MOST_ELEMENTS, Outputs, too_many_elements
from reliability.errors import suggest
from reliability.execution.models.encoding import read_leniently
from reliability.execution.models.fortran import NUMBER, read_number
from reliability.execution.models.model import Answer, ModelError
from reliability.execution.models.table import read_column
from reliability.parsing.fields import FieldError, inside
from reliability.study.command import Output

STANDARD_OUTPUT = "stdout.txt"
MOST_BYTES = 200_000_000


def read_outputs(outputs: Mapping[str, Output], folder: Path) -> Answer:
    """The finite value of each output in a call's folder.

    Raises ModelError, or FieldError for more numbers than a call may have.
    """
    texts: dict[str, str] = {}
    values: dict[str, float | list[float]] = {}
    matches: dict[str, int] = {}
    total = 0
    for name, output in outputs.items():
        file = output.file or STANDARD_OUTPUT
        try:
            if file not in texts:
                texts[file] = _read_text(folder / file)
            with inside("outputs", name):
                if output.regex is not None and not output.all:
                    values[name], matches[name] = _last_match(output.regex, texts[file])
                else:
                    values[name] = _read_whole(output, texts[file])
                if (total := total + np.size(values[name])) > MOST_ELEMENTS:
                    raise FieldError(too_many_elements(f"the outputs reach {total:,} numbers"))
        except ModelError as error:
            raise ModelError(f"cannot read '{name}' from {file}: {error}") from None
    return Answer(Outputs(values), {name: count for name, count in matches.items() if count > 1})


def _read_whole(output: Output, text: str) -> float | list[float]:
    if output.regex is not None:
        return _every_match(output.regex, text)
    if output.column is not None:
        return read_column(text, output.column)
    return _json_numbers(_json_entry(output.key or "", text))


def _read_text(path: Path) -> str:
    if not path.is_file():
        raise ModelError("the solver wrote no such file")
    if (size := path.stat().st_size) > MOST_BYTES:
        raise ModelError(
            f"its {size:,} bytes exceed the limit of {MOST_BYTES:,}; "
            "have the solver write this result to a smaller file"
        )
    return read_leniently(path.read_bytes())


def _last_match(regex: str, text: str) -> tuple[float, int]:
    """The number in the last match, and how many matches there are."""
    last = deque(enumerate(re.finditer(regex, text, re.MULTILINE), start=1), maxlen=1)
    if not last:
        raise ModelError(f"nothing matches '{regex}'")
    count, match = last[0]
    return _captured(match), count


def _every_match(regex: str, text: str) -> list[float]:
    matches = list(islice(re.finditer(regex, text, re.MULTILINE), MOST_ELEMENTS + 1))
    if not matches:
        raise ModelError(f"nothing matches '{regex}'")
    if len(matches) > MOST_ELEMENTS:
        raise FieldError(too_many_elements(f"the pattern has over {MOST_ELEMENTS:,} matches"))
    values = []
    for match in matches:
        try:
            values.append(_captured(match))
        except ModelError as error:
            line = text.count("\n", 0, match.start()) + 1
            raise ModelError(f"line {line}: {error}") from None
    return values


def _captured(match: re.Match[str]) -> float:
    regex, text, group = match.re.pattern, match.string, match.re.groups
    if match[group] is None:
        raise ModelError(f"nothing matches the group of '{regex}'")
    found = match[group].strip()
    whole = NUMBER.match(text, text.index(found, match.start(group)))
    # Digits after the capture may be the next fixed-width column, but an exponent belongs to it.
    if whole and whole["mantissa"] == found != whole[0] and not text.startswith(".", whole.end()):
        raise ModelError(f"'{regex}' cuts the exponent off {whole[0]}; capture it with (\\S+)")
    return read_number(found)


def _json_entry(key: str, text: str) -> Any:
    try:
        entry = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ModelError(f"it is not JSON ({error})") from None
    for part in [key] if isinstance(entry, dict) and key in entry else key.split("."):
        if isinstance(entry, list):
            entry = {str(index): item for index, item in enumerate(entry)}
        if not isinstance(entry, dict) or part not in entry:
            hint = suggest(part, entry if isinstance(entry, dict) else ())
            raise ModelError(f"it has no '{part}'.{hint}".removesuffix("."))
        entry = entry[part]
    return entry


def _json_numbers(entry: Any) -> float | list[float]:
    if not isinstance(entry, list):
        return _json_number(entry)
    if not entry:
        raise ModelError("the list is empty")
    if len(entry) > MOST_ELEMENTS:
        raise FieldError(too_many_elements(f"the list has {len(entry):,} elements"))
    values = []
    for position, item in enumerate(entry):
        try:
            values.append(_json_number(item))
        except ModelError as error:
            raise ModelError(f"element [{position}]: {error}") from None
    return values


def _json_number(entry: Any) -> float:
    return read_number(entry.strip() if isinstance(entry, str) else json.dumps(entry))
