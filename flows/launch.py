"""Start or resume a run in the home, tracked or plain."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from flows.home import find_run, home_path, new_run, writable_home
from flows.recovery.dead_runs import mark_dead_in_mlflow, mark_dead_in_prefect
from flows.recovery.resume_hint import resumable
from flows.server import prefect_server
from reliability.errors import StudyError
from reliability.run.audit import Audit
from reliability.run.loop import Observer, run_loop
from reliability.run.result import Result
from reliability.run.state import State
from reliability.run.steps import Steps
from reliability.study import Study
from tracking.record.open_records import MLFLOW
from tracking.record.store import tracking_uri


def run_study(
    study: str | Path | Mapping[str, Any] | Study,
    *,
    method: str | Mapping[str, Any] | None = None,
    seed: int | None = None,
    batch_size: int | None = None,
    max_calls: int | None = None,
    audit: int | None = None,
) -> Result:
    """``reliability.analyze`` as a Prefect flow, with a run folder and an MLflow record.

    All of it goes to ``RAREFLOW_HOME`` unless ``PREFECT_API_URL`` or ``MLFLOW_TRACKING_URI``
    names a server. Bad input raises ``StudyError`` before anything is started or written.
    """
    study = Study.load(
        study, method=method, seed=seed, batch_size=batch_size, max_calls=max_calls, audit=audit
    )
    return run_tracked(new_run(State.prepare(study), writable_home()))


def resume_run(
    run_id: str,
    *,
    max_calls: int | None = None,
    study: str | Path | Mapping[str, Any] | Study | None = None,
) -> Result:
    """Go on with a run in the home, as if it had never stopped. No journalled call is repeated.

    A unique start of ``run_id`` will do. Give ``study`` again if its limit state was a function
    object, which a run folder cannot hold. Raises ``StudyError`` if another process has the run,
    or if its model has changed.
    """
    again = None if study is None else Study.load(study)
    with reopened(run_id, max_calls=max_calls, study=again) as state:
        return run_tracked(nullcontext(state))


@contextmanager
def reopened(run_id: str, **changes: Any) -> Iterator[State]:
    """The state of a run in the home, which no other process can take meanwhile."""
    folder = find_run(home_path(), run_id)
    if folder.read("manual") is not None:
        raise StudyError(
            f"Run {folder.run_id} is evaluated by hand. Go on with rareflow ask and rareflow tell."
        )
    with folder.lock():
        yield State.reopen(folder, **changes)


def run_tracked(
    run: AbstractContextManager[State],
    observers: Sequence[Observer] = (),
    audit: Audit | None = None,
) -> Result:
    """``run`` gives a stored state and holds its lock. It is entered once Prefect answers.

    With an ``audit``, that is all that is done.
    """
    home = writable_home()
    with (
        prefect_server(home, meanwhile=lambda: open_mlflow(home)),
        run as state,
        resumable(state, command="audit" if audit else "resume") as state,
    ):
        # Late, because Prefect reads its settings on import.
        from flows.flow import run_flow

        assert state.folder
        mark_dead_in_prefect(home, held=state.folder)
        result = run_flow(state, home, observers, audit)
        if MLFLOW.is_open(state.folder):
            warning = (
                "The MLflow record is incomplete. Once MLflow works again, complete it with: "
                f"rareflow resume {result.run_id}"
            )
            result = replace(result, warnings=[*result.warnings, warning])
        return result


def run_plain(
    run: AbstractContextManager[State],
    observers: Sequence[Observer] = (),
    audit: Audit | None = None,
) -> Result:
    """Keep the run folder, and use neither Prefect nor MLflow."""
    command = "audit" if audit else "resume"
    with run as state, resumable(state, "--plain", command=command) as state:
        return run_loop(state, Steps(), observers, audit)


def open_mlflow(home: Path) -> None:
    """Do the recorder's slow first steps ahead. If they fail, it will meet and report that."""
    import_module("tracking.record.recorder")
    with suppress(Exception):
        tracking_uri(home)
    mark_dead_in_mlflow(home)
