"""The one reader of YAML and JSON files, which remembers the line of every field."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from reliability.errors import StudyError
from reliability.parsing.fields import FieldError, FieldPath, fold_key
from reliability.tables.text import decode, is_garbled

MAX_BYTES = 2_000_000
MAX_DEPTH = 32
MAX_VALUES = 500_000  # with aliases expanded, so that nested aliases cannot multiply without end

# The scalars of YAML 1.2. PyYAML's own are those of 1.1, where 2.1e11 is text and `no` is false.
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
# Text from a web page has no-break spaces where YAML needs plain ones.
_LAYOUT = re.compile(r"(?:^|(?<=[:,-]))[ \u00a0]+", re.MULTILINE)


@dataclass(frozen=True)
class Document:
    """Plain data, with the name of its source and the line of each field where there is one."""

    data: Any
    source: str = ""
    lines: Mapping[FieldPath, int] = field(default_factory=dict)

    def error(self, path: FieldPath, message: str) -> StudyError:
        """An error that reads `file, line 3: variables.R.std: message`."""
        line = self._line(path)
        place = f"{self.source}, line {line}" if line else self.source
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path)
        return StudyError(": ".join(filter(None, [place, name.removeprefix("."), message])))

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Turn a FieldError, or the first fault that pydantic finds, into a StudyError."""
        try:
            yield
        except (FieldError, ValidationError) as error:
            raise self.error(*first_fault(error)) from None

    def _line(self, path: FieldPath) -> int | None:
        """The line of the field, or of the nearest block around it that the file has."""
        found: FieldPath = ()
        for key in path:
            if (*found, key) in self.lines:
                found = (*found, key)
                continue
            siblings = (other for other in self.lines if other[:-1] == found)
            spelt = next((other for other in siblings if fold_key(other[-1]) == key), None)
            if spelt is None:
                break
            found = spelt
        return self.lines.get(found)


def first_fault(error: FieldError | ValidationError) -> tuple[FieldPath, str]:
    if isinstance(error, FieldError):
        return error.field, str(error)
    fault = error.errors()[0]
    path = tuple(key for key in fault["loc"] if key != "[key]")
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, FieldError):
        return (*path, *cause.field), str(cause)
    if fault["type"] == "missing":
        return path, f"missing. Add '{path[-1]}'."
    message = str(cause or fault["msg"]).replace("Input should", "must")
    message = message.replace("a valid dictionary", "'name: value' entries")
    return path, f"{message}; got {fault['input']!r:.60}."


def read_document(path: Path) -> Document:
    """Read a YAML or JSON file. Raises StudyError for any fault in it."""
    text, garbled = _read_text(path)
    text = _LAYOUT.sub(lambda spaces: " " * len(spaces[0]), text)
    if text.lstrip().startswith("{"):
        text = text.replace("\t", " ")  # JSON may be indented with tabs, which YAML forbids
    try:
        builder = _Builder(text, str(path), garbled)
        return Document(builder.document(), str(path), builder.lines)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        cure = "Check the indentation (spaces, not tabs), brackets and quotes up to this line."
        raise StudyError(f"{path}, line {line}: {error.problem}. {cure}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise StudyError(f"{path}, line {line}: a control character. Save as plain text.") from None


def read_value(text: str, source: str) -> Any:
    """One value as a study file would have it, such as 0.04, 10% or [1, 2]. Raises StudyError."""
    try:
        return _Builder(text, source, garbled=False).document()
    except yaml.YAMLError:
        raise StudyError(f"{source}: cannot read {text!r:.60}. Check its brackets.") from None


def _read_text(path: Path) -> tuple[str, bool]:
    """The text, and whether its letters beyond ASCII seem to be misread."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if len(raw) > MAX_BYTES:
            raise StudyError(f"{path}: larger than the limit of {MAX_BYTES:,} bytes.")
        return decode(raw, path), is_garbled(raw, path)
    except OSError as error:
        raise StudyError(f"{path}: cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise StudyError(f"{path}: not a text file. Save it as UTF-8.") from None


def _text(event: yaml.ScalarEvent) -> str:
    """The scalar as written, with the surrogate pairs of JSON escapes joined."""
    return event.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


class _Written:
    """A number whose `str` is its text in the file, so that a solver's argument 007 is not 7."""

    text: str

    def __str__(self) -> str:
        return self.text


class _WrittenInteger(_Written, int): ...


class _WrittenFloat(_Written, float): ...


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = _text(event)
    if event.style:  # quoted
        return text
    if not _FLOAT.fullmatch(text):
        return _WORDS.get(text.lower(), text)
    number = _WrittenInteger(text) if _INTEGER.fullmatch(text) else _WrittenFloat(text)
    number.text = text
    return number


class _Builder:
    """Builds plain data from parser events, so that the limits apply before the work is done."""

    def __init__(self, text: str, source: str, garbled: bool) -> None:
        self.lines: dict[FieldPath, int] = {}
        self._events = yaml.parse(text, Loader=yaml.SafeLoader)
        self._source, self._garbled = source, garbled
        self._anchors: dict[str | None, Any] = {}
        self._values = 0

    def document(self) -> Any:
        next(self._events)
        if not isinstance(next(self._events), yaml.DocumentStartEvent):
            raise StudyError(f"{self._source}: the file is empty.")
        data = self._value(next(self._events), ())
        next(self._events)
        if isinstance(event := next(self._events), yaml.DocumentStartEvent):
            raise self._error(event, "a second document starts here. Remove the '---'.")
        return data

    def _value(self, event: Any, path: FieldPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"*{event.anchor} needs a complete &{event.anchor} above.")
            self._count(event, self._anchors[event.anchor], len(path))
            return self._anchors[event.anchor]
        self._count(event, None, len(path))
        if event.tag:
            raise self._error(event, f"tags are not supported. Remove '{event.tag}'.")
        if isinstance(event, yaml.ScalarEvent):
            self._check_script(event)
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = self._mapping(path)
        self._anchors[event.anchor] = value
        return value

    def _sequence(self, path: FieldPath) -> list[Any]:
        items: list[Any] = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            self.lines[*path, len(items)] = self._line(event)
            items.append(self._value(event, (*path, len(items))))
        return items

    def _mapping(self, path: FieldPath) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name.")
            self._check_script(event)
            key = _text(event)
            if key in entries:
                first = self.lines[*path, key]
                raise self._error(
                    event, f"'{key}' is given twice, first on line {first}. Keep one."
                )
            self.lines[*path, key] = self._line(event)
            entries[key] = self._value(next(self._events), (*path, key))
            if key == "<<" and not isinstance(entries[key], dict):
                raise self._error(event, "'<<' takes one mapping, as in '<<: *defaults'.")
        merged: dict[str, Any] = entries.pop("<<", {})
        return merged | entries

    def _check_script(self, event: yaml.ScalarEvent) -> None:
        """Refuse a misread key or value, which, unlike a comment, would go into every record."""
        if self._garbled and not event.value.isascii():
            raise self._error(
                event,
                "this text seems to be in a code page such as Windows-1251 or GBK, which cannot "
                "be told apart. Save the file as UTF-8.",
            )

    def _count(self, event: yaml.Event, value: Any, depth: int) -> None:
        self._values += 1
        if self._values > MAX_VALUES:
            raise self._error(event, f"over the limit of {MAX_VALUES:,} values, aliases expanded.")
        if depth > MAX_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {MAX_DEPTH} levels.")
        if isinstance(value, dict | list):
            for child in value.values() if isinstance(value, dict) else value:
                self._count(event, child, depth + 1)

    @staticmethod
    def _line(event: Any) -> int:
        return int(event.start_mark.line) + 1

    def _error(self, event: yaml.Event, message: str) -> StudyError:
        return StudyError(f"{self._source}, line {self._line(event)}: {message}")
