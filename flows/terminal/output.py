"""What a command prints: tables for people, JSON for programs."""

import json
import os
import sys
from collections.abc import Sequence
from typing import Any, TextIO


def reserve_stdout() -> TextIO:
    """Return standard output, and send all else that is written there to standard error.

    That covers a model's compiled code and child processes. It lasts for the life of the
    process, because C and Fortran may flush their buffers only at exit.
    """
    sys.stdout.flush()
    output = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors="backslashreplace")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return output


def terminal_width(output: TextIO) -> int | None:
    """None for a file or a pipe, and for a terminal that does not tell."""
    if not output.isatty():
        return None
    return os.get_terminal_size(output.fileno()).columns or None


def print_json(value: Any, output: TextIO | None = None) -> None:
    print(json.dumps(value, indent=2), file=output, flush=True)


def format_table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns. Nothing is cut or wrapped, so that names and paths can be copied."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
