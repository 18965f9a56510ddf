"""The program of a command, checked before any call: a fault here is none of the solver's."""

import re
import shutil
import sys
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath

from reliability.parsing.fields import FieldError

_IS_WINDOWS = sys.platform == "win32"
_BATCH_ENDINGS = (".bat", ".cmd")
_WINDOWS_ENDINGS = (".exe", ".com", *_BATCH_ENDINGS)
# What cmd.exe acts on even in quotes, and what it acts on in a word that gets none.
_ALWAYS_SYNTAX = re.compile(r'["\r\n]|%.+%')
_UNQUOTED_SYNTAX = re.compile(r"[&|<>^]")


def runnable_command(command: Sequence[str], folder: Path, calls_folder: Path | None) -> list[str]:
    """The located ``command`` with its program's full path. Raises FieldError."""
    program, *arguments = command
    found = [_find_program(program, folder), *arguments]
    if _IS_WINDOWS and found[0].lower().endswith(_BATCH_ENDINGS):
        _check_batch_file(found, calls_folder)
    return found


def _find_program(program: str, folder: Path) -> str:
    path = Path(program)
    is_bare = path.name == program
    # Windows calls every file executable, and only some versions of Python add an ending to a path.
    found = shutil.which(program) if is_bare or not _IS_WINDOWS else path.is_file() and program
    if found and _IS_WINDOWS and not found.lower().endswith(_WINDOWS_ENDINGS):
        raise FieldError(
            f"Windows cannot start {found} by itself. Put its interpreter first, as in "
            "[python, solve.py]."
        )
    if found:
        return str(Path(found).absolute())
    if re.search(r"[\x00-\x1f]", program):
        raise FieldError(
            f"no program {program!r}. In double quotes a backslash starts an escape, such as \\t: "
            "use single quotes or none."
        )
    if is_bare:
        if (folder / program).is_file():
            raise FieldError(f"'{program}' is not on PATH. For the file here, write ./{program}.")
        cure = "Make each argument an item of the list." if " " in program else "Install it."
        raise FieldError(f"no program '{program}' on PATH. {cure} A path to it also serves.")
    if path.is_file():
        raise FieldError(
            f"{program} is not executable. Use chmod +x, or put its interpreter first."
        )
    for ending in _WINDOWS_ENDINGS:
        if Path(program + ending).is_file():
            raise FieldError(f"no program {program}. Write its ending too: {path.name}{ending}.")
    raise FieldError(f"no program {program}. Paths start from the study file's folder.")


def _check_batch_file(command: Sequence[str], calls_folder: Path | None) -> None:
    """Refuse a batch file's command if cmd.exe, which runs it, would alter it or its folder."""
    for word in command:
        is_quoted = " " in word or "\t" in word
        if sign := _ALWAYS_SYNTAX.search(word) or (not is_quoted and _UNQUOTED_SYNTAX.search(word)):
            raise FieldError(
                f"cmd.exe, which runs a batch file, would act on the {sign[0]!r} in {word}. "
                "Rename a file or folder so named, or move such an argument into the batch file."
            )
    if calls_folder and PureWindowsPath(calls_folder).drive.startswith("\\\\"):
        raise FieldError(
            f"cmd.exe cannot run a batch file in the network folder {calls_folder}. "
            "Set RAREFLOW_HOME to a folder on a local drive."
        )
