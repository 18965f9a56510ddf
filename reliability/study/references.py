"""References to a user's code: ``file.py:name`` or ``package.module:name``."""

from pathlib import Path


def is_reference(name: object) -> bool:
    """Whether a name refers to a user's code. No built-in name holds a colon."""
    return isinstance(name, str) and ":" in name


def is_file_reference(source: str) -> bool:
    """Whether the part before the colon is a path rather than a module's name."""
    return source.lower().endswith(".py")


def source_files(reference: str, folder: Path) -> list[Path]:
    """The files that a reference names, where these are the user's and not an installed package."""
    source = reference.rpartition(":")[0]
    module = folder.joinpath(*source.split("."))
    is_file = is_file_reference(source)
    paths = [folder / source] if is_file else [Path(f"{module}.py"), module / "__init__.py"]
    return [path for path in paths if path.is_file()]
