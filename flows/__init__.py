"""Tracked runs: the Prefect flows, their server and the command line.

The names in ``__all__`` are the public interface. Submodules are internal.
"""

import sys
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flows.comparison.flow import comparison_flow
    from flows.flow import analysis_flow
    from flows.launch import resume_run, run_study

__all__ = ["analysis_flow", "comparison_flow", "resume_run", "run_study"]
_FLOWS = {"analysis_flow": "flows.flow", "comparison_flow": "flows.comparison.flow"}


def _import_own_packages() -> None:
    """Import our two other packages, which are light, before a user's folder can shadow them."""
    sys.path.insert(0, str(Path(__file__).parents[1]))
    try:
        import_module("reliability")
        import_module("tracking")
    finally:
        del sys.path[0]


_import_own_packages()


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `rareflow --help` loads no heavy package.
    if name not in __all__:
        raise AttributeError(f"module 'flows' has no attribute {name!r}")
    if name in _FLOWS:
        import_module("flows.server.own").switch_off_telemetry()
    return getattr(import_module(_FLOWS.get(name, "flows.launch")), name)
