"""A solver's input file with `{{ name }}` or `{{ name:format }}` where the variables go."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

from reliability.errors import suggest
from reliability.execution.models.encoding import detect_encoding
from reliability.execution.models.model import ModelError
from reliability.study.fields import FieldError, compose

_PLACEHOLDER = re.compile(r"\{\{(?P<name>[^{}:\r\n]*)(?::(?P<format>[^{}\r\n]*))?(?P<end>\}\})?")
_FORMAT = re.compile(r"[<>]?\+?#?0?(?P<width>[1-9][0-9]?)?(\.[0-9]{1,2})?[eEfFgG]?")


class Template:
    """Read once, so that an edit cannot change a run midway. Only the placeholders change."""

    def __init__(self, path: Path, names: Collection[str], inputs: Collection[str]) -> None:
        """Of the variables' `names`, it may use those that are the model's `inputs`."""
        self.name = path.name
        self._names = {compose(name): name for name in names}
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
            if fault := _fault(placeholder, self._names, inputs):
                line = self._text.count("\n", 0, placeholder.start()) + 1
                raise FieldError(f"{path}, line {line}: {fault}")

    def write(self, folder: Path, values: Mapping[str, float]) -> None:
        """Raises ModelError for a number that overflows its width, and would shift the columns."""

        def fill(placeholder: re.Match[str]) -> str:
            name, style = _parts(placeholder)
            text = format(values[self._names[name]], style)
            parsed = _FORMAT.fullmatch(style)
            if parsed and parsed["width"] and len(text) > int(parsed["width"]):
                raise ModelError(f"{name} = {text} is too wide for {placeholder[0]} in {self.name}")
            return text

        filled = _PLACEHOLDER.sub(fill, self._text)
        (folder / self.name).write_bytes(filled.encode(self._encoding, errors="surrogateescape"))
        (folder / self.name).chmod(self._mode | 0o600)


def _parts(placeholder: re.Match[str]) -> tuple[str, str]:
    return compose(placeholder["name"].strip()), (placeholder["format"] or "").strip()


def _fault(
    placeholder: re.Match[str], names: Mapping[str, str], inputs: Collection[str]
) -> str | None:
    name, style = _parts(placeholder)
    if not placeholder["end"]:
        # Nested braces of the solver's own language are none of our business.
        return f"close '{{{{ {name}' with '}}}}'." if name in names else None
    if name not in names:
        return f"{name!r:.60} is not a variable.{suggest(name, names)}"
    if names[name] not in inputs:
        return f"'{name}' is not among 'inputs'. Add it there."
    if not _FORMAT.fullmatch(style):
        return f"{style!r:.60} is not a number format. Write one like 10.3e, 8.2f or .12g."
    return None
