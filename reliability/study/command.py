"""The keys of a limit state that runs an external solver."""

import re
from collections.abc import Collection, Sequence
from numbers import Integral
from pathlib import Path, PurePath
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from reliability.parsing.fields import (
    LABEL_KEYS,
    FieldError,
    Label,
    Section,
    compose,
    read_words,
)
from reliability.parsing.paths import locate, with_slashes

_SCRIPT_SUFFIXES = {".py", ".sh", ".bash", ".pl", ".rb", ".r", ".jl", ".m", ".js", ".tcl", ".jar"}
_SCRIPT_SUFFIXES |= {".bat", ".cmd", ".ps1", ".vbs"}
ONE_SOURCE = "give exactly one of 'regex', for text, 'key', for JSON, and 'column', for a table."


def _read_command(value: Any) -> Any:
    if not isinstance(value, list | tuple) or not value:
        raise FieldError(
            "expected the program and its arguments as a list, such as [ccx, beam]. "
            "No shell is involved; put pipes and redirections in a script."
        )
    return read_words(value)


def _read_column(value: Any) -> int | str:
    if isinstance(value, str) and value.strip():
        return compose(value).strip()
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise FieldError(f"expected a number from 1, or a header's name; got {value!r:.60}.")
    return int(value)


_Column = Annotated[
    int | str,
    PlainValidator(_read_column, json_schema_input_type=Annotated[int, Field(ge=1)] | str),
]
Command = Annotated[list[str], BeforeValidator(_read_command)]
Paths = Annotated[list[str], BeforeValidator(read_words, json_schema_input_type=str | list[str])]


class Output(Section):
    """A number or an array that a model gives. A solver writes it to `file`, or else prints it."""

    file: Annotated[str, Field(min_length=1)] | None = None
    regex: str | None = None
    all: bool = False
    key: str | None = None
    column: _Column | None = None
    unit: Label | None = None
    description: Label | None = None

    @property
    def has_source(self) -> bool:
        """Whether it says where to read the output, and does not only describe it."""
        return bool(self.model_fields_set.difference(LABEL_KEYS))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.has_source and [self.regex, self.key, self.column].count(None) != 2:
            raise FieldError(ONE_SOURCE)
        if self.all and self.regex is None:
            raise FieldError("belongs to 'regex'. A column or a JSON list is read whole.", "all")
        path = PurePath(self.file or "")
        if path.anchor or ".." in path.parts:
            raise FieldError(
                "name a file inside the call's folder; elsewhere it could be another call's.",
                "file",
            )
        try:
            groups = re.compile(self.regex or "").groups
        except (re.error, OverflowError, RecursionError) as error:
            raise FieldError(f"not a regular expression: {error}.", "regex") from None
        if groups > 1:
            raise FieldError(
                f"it has {groups} groups. Put the number in (...), and write (?:...) for the rest.",
                "regex",
            )
        return self


def check_output_names(outputs: Collection[str], variables: Collection[str]) -> None:
    for name in outputs:
        if not name.isidentifier():
            raise FieldError("use letters, digits and _, with no digit first.", "outputs", name)
        if name in variables:
            raise FieldError(f"'{name}' is also a variable. Rename one.", "outputs", name)


def locate_command(command: Sequence[str], folder: Path, local: Collection[str]) -> list[str]:
    """The command with full paths for its program and scripts, as it runs in another folder.

    `local` names the files of the call's folder. Any other argument stays as it is, even if a
    file beside the study has its name: it may be one that the solver writes.
    """

    def is_script(argument: str) -> bool:
        argument = with_slashes(argument, folder)
        path = locate(argument, folder)
        try:
            if str(PurePath(argument)) in local or not path.is_file():
                return False
        except OSError:  # too long for a path
            return False
        is_program = path.suffix.lower() in _SCRIPT_SUFFIXES or path.stat().st_mode & 0o100
        return bool(is_program) or argument.startswith(("./", "../", "~/"))

    program, *arguments = command
    return [
        str(locate(program, folder)) if "/" in program or "\\" in program else program,
        *(str(locate(word, folder)) if is_script(word) else word for word in arguments),
    ]
