"""Imports a user's model or part, and the files beside it, without touching `sys.path`.

Each import gets a private package that stands for the model's folder, and the modules in it get
an `__import__` that looks there first. So a user's `flows.py` never meets ours, two studies never
share a `model.py` or its neighbours, and an edited file is read afresh.
"""

import builtins
import importlib
import importlib.util
import itertools
import sys
import sysconfig
import traceback
from collections.abc import Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from reliability.errors import suggest
from reliability.parsing.fields import FieldError
from reliability.study.references import is_file_reference

_numbers = itertools.count()


def import_file(path: Path) -> ModuleType:
    """Run a Python file as a new module that can import its neighbours."""
    folder = _Folder(path.parent)
    name = f"{folder.package}.{path.stem.replace('.', '_')}"
    loader = _Loader(name, str(path), folder)
    spec = ModuleSpec(name, loader, origin=str(path))
    spec.has_location = True
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    loader.exec_module(module)
    return module


def import_module(name: str, beside: Path) -> ModuleType:
    """Import a dotted name from the folder `beside` if it is there, and else as installed."""
    folder = _Folder(beside)
    return importlib.import_module(f"{folder.package}.{name}" if folder.holds(name) else name)


class _Folder:
    """A folder as a private package, and the finder of its modules."""

    def __init__(self, path: Path) -> None:
        # The brackets keep the name from being stored as one that another process could import.
        self.package = f"<model {next(_numbers)}>"
        self._path = str(path)
        spec = ModuleSpec(self.package, None, is_package=True)
        spec.submodule_search_locations = [self._path]
        sys.modules[self.package] = importlib.util.module_from_spec(spec)
        _Finder.folders[self.package] = self
        if _Finder not in sys.meta_path:
            sys.meta_path.insert(0, _Finder)
        importlib.invalidate_caches()

    def holds(self, name: str) -> bool:
        top = name.partition(".")[0]
        spec = None if top == "reliability" else PathFinder.find_spec(top, [self._path])
        if spec is None or spec.origin:
            return spec is not None
        # As in Python itself, a bare directory gives way to an installed package of its name.
        installed = importlib.util.find_spec(top)
        return installed is None or installed.origin is None

    def import_(
        self,
        name: str,
        globals: Mapping[str, Any] | None = None,
        locals: Mapping[str, Any] | None = None,
        fromlist: Sequence[str] = (),
        level: int = 0,
    ) -> ModuleType:
        if level > 0 or not self.holds(name):
            return builtins.__import__(name, globals, locals, fromlist, level)
        module = builtins.__import__(f"{self.package}.{name}", globals, locals, fromlist)
        return module if fromlist else sys.modules[f"{self.package}.{name.partition('.')[0]}"]


class _Finder:
    folders: dict[str, _Folder] = {}  # noqa: RUF012 (one registry for the process)

    @classmethod
    def find_spec(
        cls, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        folder = cls.folders.get(name.partition(".")[0])
        if folder is None:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Loader(name, spec.loader.path, folder)
        return spec


class _Loader(SourceFileLoader):
    def __init__(self, name: str, path: str, folder: _Folder) -> None:
        super().__init__(name, path)
        self._folder = folder

    def get_code(self, fullname: str) -> CodeType:
        # Cached bytecode would miss an edit that keeps the size within the same second.
        return compile(self.get_data(self.path), self.path, "exec", dont_inherit=True)

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = vars(builtins) | {"__import__": self._folder.import_}
        super().exec_module(module)


_LIBRARY_CODE = (
    "<frozen",
    str(Path(__file__).parent),
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
)


def describe_error(error: BaseException) -> str:
    """The exception with the innermost line of the user's own code that led to it."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    if isinstance(error, SyntaxError) and error.filename:
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno})"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_LIBRARY_CODE)]
    if not own and frames[-1].filename.startswith(_LIBRARY_CODE[:2]):
        return text
    frame = (own or frames)[-1]
    return f"{text} ({frame.filename}, line {frame.lineno})"


def load_reference(reference: str, folder: Path) -> Any:
    """What ``file.py:name`` or ``package.module:name`` stands for. Raises FieldError."""
    source, _, name = reference.rpartition(":")
    is_file = is_file_reference(source)
    if is_file and not (folder / source).is_file():
        beside = sorted(file.name for file in (folder / source).parent.glob("*.py"))
        hint = suggest(Path(source).name, beside)
        raise FieldError(f"no file {source}. Paths start from the study file's folder.{hint}")
    try:
        found: Any = import_file(folder / source) if is_file else import_module(source, folder)
    except (Exception, SystemExit) as error:
        raise FieldError(f"importing {source} raised {describe_error(error)}.") from error
    for part in name.split("."):
        if not hasattr(found, part):
            public = [key for key in dir(found) if key[0] != "_" and callable(getattr(found, key))]
            raise FieldError(f"{source} has no '{part}'.{suggest(part, public)}")
        found = getattr(found, part)
    return found
