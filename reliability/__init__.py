"""The numerical core of rareflow: studies, methods and the loop that runs them.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from reliability.core.progress import Progress
    from reliability.core.protocols import Batch, Context, Decision, Estimate, Part, Sample
    from reliability.core.status import Status
    from reliability.errors import StudyError
    from reliability.explain.explanation import FailurePoint
    from reliability.interface.analysis import analyze
    from reliability.interface.result import Result
    from reliability.interface.session import Session
    from reliability.methods.saved_surrogate import SavedSurrogate, load_surrogate
    from reliability.storage.records import Evaluation, Request
    from reliability.study import Study

__all__ = [
    "Batch",
    "Context",
    "Decision",
    "Estimate",
    "Evaluation",
    "FailurePoint",
    "Part",
    "Progress",
    "Request",
    "Result",
    "Sample",
    "SavedSurrogate",
    "Session",
    "Status",
    "Study",
    "StudyError",
    "analyze",
    "load_surrogate",
]

# Imported on first use, so that `rareflow --help` loads no numerical package.
_HOMES = {
    **dict.fromkeys(
        ["Batch", "Context", "Decision", "Estimate", "Part", "Sample"], "core.protocols"
    ),
    "Evaluation": "storage.records",
    "FailurePoint": "explain.explanation",
    "Progress": "core.progress",
    "Request": "storage.records",
    "Result": "interface.result",
    "SavedSurrogate": "methods.saved_surrogate",
    "Session": "interface.session",
    "Status": "core.status",
    "Study": "study",
    "StudyError": "errors",
    "analyze": "interface.analysis",
    "load_surrogate": "methods.saved_surrogate",
}


def __dir__() -> list[str]:
    """So that a notebook completes the names, and ``help`` lists them."""
    return sorted({*globals(), *__all__})


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'reliability' has no attribute {name!r}")
    return getattr(import_module(f"reliability.{_HOMES[name]}"), name)
