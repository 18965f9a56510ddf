"""Start a run in the home, tracked or plain."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from flows.home import new_run, writable_home
from flows.server import prefect_server
from reliability.loop import Observer, run_loop
from reliability.result import Result
from reliability.state import State
from reliability.steps import Steps
from reliability.study import Study
from tracking.store import tracking_uri


def run_study(
    study: str | Path | Mapping[str, Any] | Study,
    *,
    method: str | Mapping[str, Any] | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    max_calls: int | None = None,
) -> Result:
    """``reliability.analyze`` as a Prefect flow, with a run folder and an MLflow record.

    All of it goes to ``RAREFLOW_HOME`` unless ``PREFECT_API_URL`` or ``MLFLOW_TRACKING_URI``
    names a server. Bad input raises ``StudyError`` before anything is started or written.
    """
    study = Study.load(study, method=method, seed=seed, batch_size=batch_size, max_calls=max_calls)
    return run_tracked(State.prepare(study))


def run_tracked(state: State, observers: Sequence[Observer] = ()) -> Result:
    home = writable_home()
    with prefect_server(home, meanwhile=lambda: _open_mlflow(home)), new_run(state, home) as state:
        # Late, because Prefect reads its settings on import.
        from flows.flow import run_flow

        return run_flow(state, home, observers)


def run_plain(state: State, observers: Sequence[Observer] = ()) -> Result:
    """Keep the run folder, and use neither Prefect nor MLflow."""
    with new_run(state, writable_home()) as state:
        return run_loop(state, Steps(), observers)


def _open_mlflow(home: Path) -> None:
    """Do the recorder's slow first steps ahead. If they fail, it will meet and report that."""
    import_module("tracking.recorder")
    with suppress(Exception):
        tracking_uri(home)
