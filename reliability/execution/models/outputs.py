"""Numbers from what a solver wrote."""

import json
import math
import re
from collections import deque
from collections.abc import Mapping
from pathlib import Path

from reliability.errors import suggest
from reliability.execution.models.encoding import read_leniently
from reliability.execution.models.model import ModelError
from reliability.study.command import Output

STANDARD_OUTPUT = "stdout.txt"
MOST_BYTES = 200_000_000

# Fortran writes D or Q for E, and drops the letter to make room for a third digit.
_NUMBER = re.compile(
    r"(?P<mantissa>[+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[EDQ](?P<marked>[+-]?\d+)|(?P<bare>[+-]\d{3}))?",
    re.IGNORECASE | re.ASCII,
)


def read_outputs(outputs: Mapping[str, Output], folder: Path) -> dict[str, float]:
    """The finite value of each output in a call's folder. Raises ModelError."""
    texts: dict[str, str] = {}
    values = {}
    for name, output in outputs.items():
        file = output.file or STANDARD_OUTPUT
        try:
            if file not in texts:
                texts[file] = _read_text(folder / file)
            if output.regex is not None:
                values[name] = _read_number(_last_match(output.regex, texts[file]))
            else:
                values[name] = _read_number(_json_entry(output.key or "", texts[file]))
        except ModelError as error:
            raise ModelError(f"cannot read '{name}' from {file}: {error}") from None
    return values


def _read_text(path: Path) -> str:
    if not path.is_file():
        raise ModelError("the solver wrote no such file")
    if (size := path.stat().st_size) > MOST_BYTES:
        raise ModelError(
            f"its {size:,} bytes exceed the limit of {MOST_BYTES:,}; "
            "have the solver write this result to a smaller file"
        )
    return read_leniently(path.read_bytes())


def _last_match(regex: str, text: str) -> str:
    matches = deque(re.finditer(regex, text, re.MULTILINE), maxlen=1)
    if not matches or matches[0][matches[0].re.groups] is None:
        raise ModelError(f"nothing matches '{regex}'")
    group = matches[0].re.groups
    found, start = matches[0][group].strip(), matches[0].start(group)
    whole = _NUMBER.match(text, text.index(found, start))
    # Digits that follow may be the next column of a fixed-width table, but an exponent is ours.
    if whole and whole["mantissa"] == found != whole[0] and not text.startswith(".", whole.end()):
        raise ModelError(f"'{regex}' cuts the exponent off {whole[0]}; capture it with (\\S+)")
    return found


def _json_entry(key: str, text: str) -> str:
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
    return entry.strip() if isinstance(entry, str) else json.dumps(entry)


def _read_number(text: str) -> float:
    if number := _NUMBER.fullmatch(text):
        value = float(f"{number['mantissa']}e{number['marked'] or number['bare'] or 0}")
        if math.isfinite(value):
            return value
    raise ModelError(f"{text!r:.60} is not a finite number")
