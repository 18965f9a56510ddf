"""What a command prints: tables for people, JSON for programs."""

import json
import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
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
    """The number of columns, or None for a file, a pipe or a terminal that does not tell."""
    if output.isatty():
        # Windows tells only for the standard descriptors, and a reserved output is none of them.
        for descriptor in (output.fileno(), 2):
            with suppress(OSError, ValueError):
                return os.get_terminal_size(descriptor).columns or None
    return None


def print_text(text: str) -> None:
    """Print, with escapes for what the encoding lacks: on Windows a pipe gets a code page."""
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding))


def command_line(words: Sequence[str]) -> str:
    """The words joined and quoted as one would type them on this system."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


def print_json(value: Any, output: TextIO | None = None) -> None:
    print(json.dumps(value, indent=2), file=output, flush=True)


def format_table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns. Nothing is cut or wrapped, so that names and paths can be copied."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
