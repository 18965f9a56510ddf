"""The numerical core of rareflow: studies, methods and the loop that runs them.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reliability.analysis import analyze
    from reliability.errors import StudyError
    from reliability.result import Result
    from reliability.session import Session
    from reliability.study import Study
    from reliability.surrogates.storage import load_surrogate

__all__ = ["Result", "Session", "Study", "StudyError", "analyze", "load_surrogate"]

# Imported on first use, so that `rareflow --help` loads no numerical package.
_HOMES = {
    "Result": "result",
    "Session": "session",
    "Study": "study",
    "StudyError": "errors",
    "analyze": "analysis",
    "load_surrogate": "surrogates.storage",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'reliability' has no attribute {name!r}")
    return getattr(import_module(f"reliability.{_HOMES[name]}"), name)
