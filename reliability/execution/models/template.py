"""A solver's input file with `{{ name }}` or `{{ name:format }}` where the variables go.

An array goes in as one element, `{{ name[0] }}`, or whole, as in `{{ name:format | lines }}`.
"""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from reliability.errors import suggest
from reliability.execution.models.encoding import detect_encoding
from reliability.execution.models.model import ModelError
from reliability.parsing.fields import FieldError, compose

_PLACEHOLDER = re.compile(r"\{\{(?P<name>[^{}:\r\n]*)(?::(?P<format>[^{}\r\n]*))?(?P<end>\}\})?")
_FORMAT = re.compile(r"[<>]?\+?#?0?(?P<width>[1-9][0-9]?)?(\.[0-9]{1,2})?[eEfFgG]?")
_ELEMENT = re.compile(r"(?P<name>.*?)\s*\[\s*(?P<position>-?[0-9]{1,9})\s*\]")
_SEPARATORS = {"spaces": " ", "commas": ", ", "lines": "\n"}


class Template:
    """A solver's input file with placeholders. It is read once, so no edit changes a run midway."""

    def __init__(
        self, path: Path, sizes: Mapping[str, int | None], inputs: Collection[str]
    ) -> None:
        """Read and check it. `sizes` has every variable (None: a number); it may use `inputs`."""
        self.name = path.name
        content = path.read_bytes()
        if not content:
            raise FieldError(f"{path} is empty. Save it again.")
        self._mode = path.stat().st_mode & 0o777
        self._encoding = detect_encoding(content)
        try:
            self._text = content.decode(self._encoding, errors="surrogateescape")
        except UnicodeDecodeError:
            raise FieldError(f"{path} is damaged {self._encoding} text. Save it again.") from None
        for placeholder in _PLACEHOLDER.finditer(self._text):
            if fault := _fault(placeholder, sizes, inputs):
                line = self._text.count("\n", 0, placeholder.start()) + 1
                raise FieldError(f"{path}, line {line}: {fault}")

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        """Write the filled file. Raises ModelError for a number so wide that it shifts columns."""
        line_end = "\r\n" if "\r\n" in self._text else "\n"

        def fill(placeholder: re.Match[str]) -> str:
            name, position, style, separator = _parts(placeholder)
            value = values[name] if position is None else values[name][position]
            numbers = value if isinstance(value, list) else [value]
            # A count stays whole in a field that has only a width.
            texts = [format(float(x) if "." in style else x, style) for x in numbers]
            parsed, text = _FORMAT.fullmatch(style), max(texts, key=len)
            if parsed and parsed["width"] and len(text) > int(parsed["width"]):
                raise ModelError(f"{name} = {text} is too wide for {placeholder[0]} in {self.name}")
            return _SEPARATORS[separator or "spaces"].replace("\n", line_end).join(texts)

        filled = _PLACEHOLDER.sub(fill, self._text)
        (folder / self.name).write_bytes(filled.encode(self._encoding, errors="surrogateescape"))
        (folder / self.name).chmod(self._mode | 0o600)


def _parts(placeholder: re.Match[str]) -> tuple[str, int | None, str, str | None]:
    """The name, position, format and separator of `{{ name[position]:format | separator }}`."""
    text, bar, separator = f"{placeholder['name']}:{placeholder['format'] or ''}".partition("|")
    name, _, style = compose(text).partition(":")
    element = _ELEMENT.fullmatch(name.strip())
    return (
        element["name"] if element else name.strip(),
        int(element["position"]) if element else None,
        style.strip(),
        separator.strip(": \t") if bar else None,
    )


def _fault(
    placeholder: re.Match[str], sizes: Mapping[str, int | None], inputs: Collection[str]
) -> str | None:
    name, position, style, separator = _parts(placeholder)
    if not placeholder["end"]:
        # Nested braces of the solver's own language are none of our business.
        return f"close '{{{{ {name}' with '}}}}'." if name in sizes and not separator else None
    if name not in sizes:
        return f"{name!r:.60} is not a variable.{suggest(name, sizes)}"
    if name not in inputs:
        return f"'{name}' is not among 'inputs'. Add it there."
    if (size := sizes[name]) is None and (position, separator) != (None, None):
        return f"'{name}' is a number, and has no elements."
    if size and position is not None and not -size <= position < size:
        return f"[{position}] is asked of {size} elements, of which the first is [0]."
    if separator is not None and separator not in _SEPARATORS:
        return (
            f"{separator!r:.60} is not a way to separate elements.{suggest(separator, _SEPARATORS)}"
        )
    if not _FORMAT.fullmatch(style):
        return f"{style!r:.60} is not a number format. Write one like 10.3e, 8.2f or .12g."
    return None
